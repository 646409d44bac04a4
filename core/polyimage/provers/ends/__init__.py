"""The provers of extremes, for `bounds` and `check`. They look at no other part of the image.

start      lays the problem out
halving    tops from trees of boxes, in `tree`, which are bounded `by_forms` or `by_nodes`
points     values that are attained, found by `ascent`
hulls      tops from the convex hull of each stage of an arm
parts, stages, squares    tops from the provers of images that suit sums, chains and equalities
"""
