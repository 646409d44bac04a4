"""Problems from NumPy code.

In come functions that compute with an array. They are run on stand-ins that record each
operation. Out comes a `Problem`, whose text is then compared with the same functions on floats.

    recording    the whole process, from the user's arguments to the checked problem
    running, paths, joining    running the user's code, once for each side of each `if`
    stand_ins    the objects that the user's code computes with
    reals, powers, complexes, conditions    what each operation records
    elementwise, ufuncs, functions, linalg, arrays    how NumPy's calls reach those
    patches, python_functions    the same for calls that ask no hook, such as np.zeros and math.sin
    turning      a product of transforms, from its other end
    writer       the recorded operations as text
    float_run, equalities    the user's functions on floats, for `problem.agreement`
    locations    errors that name the user's line
"""
