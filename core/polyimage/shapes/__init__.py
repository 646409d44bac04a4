"""Finding one small shape for a result. Nothing here is trusted: `checker/shape.py` has the rules.

A shape is first fitted to points. Its size, or its constant, is then set so that it is proved.

    image        the result, as points and pieces to fit to
    gauges       fitting a box, a polytope or an ellipsoid to points
    drafts       such a fit in short exact numbers, at any size
    convex       the whole way for those three, from outside
    inscribing   the same from inside, once `sealing` has closed the cracks in the inner set
    polynomial   the whole way for one polynomial
    supremum     how far a fit falls short on the result's pieces
    selecting    inner shapes for more outputs than an inner set can have

Points are in the unit coordinates of the result's B.
"""
