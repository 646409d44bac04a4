"""Bounds on one box, from a range for every node of the graph and a linear program over them.

This is what global optimisers do, here with every rounding bounded. It is compiled by Numba.

    tape.py        the graph as flat arrays
    bounding.py    the whole way for one box: read this first
    ranges.py      narrowing the ranges, forward and backward
    forms.py       affine forms, with a symbol for each input and each nonlinear node
    cuts.py        the linear program's rows, and the bound that multipliers give
    functions.py   values, ranges and bounding lines of the functions
    advice/        the simplex method, and where to cut. Any choice is sound
    loading.py     compiling once, and calling the compiled code

Only IEEE 754's own operations are used, in a fixed order. So the checker gets the very bits that
the prover got, on any machine, and a proof need store only what was asked of each box.
"""
