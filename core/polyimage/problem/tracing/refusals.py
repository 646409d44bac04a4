"""What to write in place of a function that cannot be traced."""

from polyimage.problem.syntax.faults import InputError

_ADVICE = {
    "floor ceil rint round around trunc floor_divide remainder fmod divmod modf": (
        "Make the whole part an integer variable k, with a constraint such as k <= x <= k + 1"
    ),
    "sort argsort argmax argmin": "Use np.max, np.min or np.where",
    "eig eigh eigvals eigvalsh svd svdvals cond roots": (
        "Make the value s a variable, with an equation such as det(A - s*I) == 0 as a constraint"
    ),
    "pinv lstsq cholesky qr": "Use np.linalg.solve or np.linalg.inv",
    "copysign signbit": "Use np.where or np.sign",
}
_BY_NAME = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_OTHERWISE = "Write its formula with the functions that docs/tracing.md lists"


def untraceable(name: str) -> InputError:
    """For a function's name as the user writes it, such as np.floor."""
    advice = _BY_NAME.get(name.rpartition(".")[2], _OTHERWISE)
    return InputError(f"{name} cannot be traced. {advice}")
