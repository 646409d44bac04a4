"""The checker for partitions, in batches of doubles with every rounding bounded.

In come the problem, and a partition of B with the planes, boxes and patches of its cells. Out come
proved volumes and bounds. It trusts only IEEE 754's +, -, ×, ÷ and square root, and Arb's values
of the functions. docs/partition.md gives the rules. Read the modules in this order:

    arrays          the types of arrays, and how a result stores them
    rounding        the three bounds on rounding errors that all the others use
    forms           affine arithmetic, and how an interval is stored (a `top`)
    taylor_tables   functions at doubles
    quadratic       forms of second order
    graph           the problem as a graph of shared nodes, in exact numbers
    instructions    its nodes in doubles, in an order for evaluation
    slots           which symbols carry errors from one step of a chain to the next
    means           quotients that are bounded though their divisors come near 0
    evaluator       the graph's rows over boxes of the inputs
    partition       the cells
    slabs           the part of a cell between two planes
    verdicts        boxes of the inputs that are kept, cut or dropped
    outer, sums, stages    three proofs that the image lies between the planes
    steps, grids, blocks   for the stages: one step, its cells, and their images
    chains, sections       two ways to take a problem apart into such steps
    hulls           the convex hull of each stage, where the steps are affine
    inner           the proof that the image fills the inner set
    expansions      the volume of an enclosure by polynomials
    bracket         all of these together, and the figures that follow
    pieces, exclusion, seals, selections    that a shape holds the image, or lies within it
"""
