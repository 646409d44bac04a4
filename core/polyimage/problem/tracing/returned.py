"""Read what the user's functions return, whether on stand-ins or on floats."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from polyimage.problem.syntax.faults import InputError, quote


def outputs_in(returned: Any) -> list[Any]:
    if not isinstance(returned, Mapping):
        return list(entries_in(returned))
    outputs = []
    for name, value in returned.items():
        entries = list(entries_in(value))
        if len(entries) != 1:
            raise InputError(f"the output {quote(name)} must be one number, not {len(entries)}")
        outputs += entries
    return outputs


def entries_in(returned: Any) -> Iterator[Any]:
    if isinstance(returned, np.ndarray) and returned.dtype != object:
        yield from returned.flat
    elif isinstance(returned, np.ndarray | list | tuple | Iterator):
        for part in returned.flat if isinstance(returned, np.ndarray) else returned:
            yield from entries_in(part)
    else:
        yield returned
