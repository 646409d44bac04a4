"""Numbers as a result file writes them."""

import re
from typing import Any

from flint import fmpq


def rational(text: Any) -> fmpq:
    """Read "p" or "p/q"."""
    if not isinstance(text, str) or not re.fullmatch(r"-?[0-9]+(/0*[1-9][0-9]*)?", text):
        raise ValueError(f"{text!r:.40} is not a rational number")
    return fmpq(text)
