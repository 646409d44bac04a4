"""Problems from NumPy code.

In come functions that compute with an array. They are run once, on stand-ins that record each
operation. Out comes a `Problem`, whose text is then compared with the same functions on floats.

    recording    the whole process, from the user's arguments to the checked problem
    stand_ins    the objects that the user's code computes with
    reals, powers, complexes, conditions    what each operation records
    elementwise, ufuncs, functions, linalg, arrays, patches    how NumPy's calls reach those
    writer       the recorded operations as text
    float_run, equalities    the user's functions on floats, for `problem.agreement`
    locations    errors that name the user's line
"""
