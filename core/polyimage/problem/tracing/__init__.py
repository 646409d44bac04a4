"""Problems from NumPy code.

In come functions that compute with an array. They are run once, on stand-ins that record each
operation. Out come the arguments of a `Problem`, as text.
"""
