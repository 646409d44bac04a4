"""The checker for `bounds` and `check`. docs/extremes.md gives the format and the rules.

Both are about the *ends* of some outputs. End 2j is the greatest value of -y_j, and end 2j + 1 that
of y_j. So every end is a maximum: a *top* bounds it from above, and a point of S from below.
For a check, the outputs are the margins by which the requirements hold.

    subject    from what was asked to a problem with those outputs
    halving    tops, from boxes of the inputs
    tops       tops from all the kinds of proof
    points     values that are attained
    answers    what the report says, against all of these
"""
