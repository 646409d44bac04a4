"""Compare a problem's text with the model that it was written from.

In come a `Problem` and a `Source`, which evaluates the model on floats. The text is read by the
parser, so nothing here depends on how it was written. A difference raises `ProblemError`.

    text         what is read of a `Problem`
    balls        arithmetic with a running bound on rounding errors
    program      the parsed text, evaluated at many points at once
    unfolded     the rounding errors that the parser's exact arithmetic hides
    sampling     the bounds, and seeded points within them
    search       points on each side of each condition
    points       all the points of one check, within a budget
    truths       where the text's constraints hold
    comparison   the verdict
"""
