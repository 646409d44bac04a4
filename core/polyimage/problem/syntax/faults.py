"""An input error that knows its place, and the wording shared by its messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from polyimage.errors import ProblemError

KeyPath = tuple[str | int, ...]


class InputError(ProblemError):
    """A fault under the keys `path`, at character `offset` of the expression `text`."""

    def __init__(self, cause: str, text: str = "", offset: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.text = text
        self.offset = offset
        self.path: KeyPath = ()
        self.is_about_key = False

    def __str__(self) -> str:
        keys = (f"[{key}]" if isinstance(key, int) else f".{shorten(key)}" for key in self.path)
        place = ["".join(keys).lstrip(".")] if self.path else []
        if self.offset is not None:
            place.append(f"column {self.offset + 1} of {quote(self.text)}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Place any InputError raised inside under these keys."""
    try:
        yield
    except InputError as error:
        error.path = (*keys, *error.path)
        raise


def key_error(key: object, cause: str) -> InputError:
    error = InputError(cause)
    error.path, error.is_about_key = (str(key),), True
    return error


def refuse_unknown_keys(keys: Iterable[object], known: Iterable[str], what: str = "key") -> None:
    choices = dict.fromkeys(known)
    for key in keys:
        if key not in choices:
            advice = suggestion(str(key), choices)
            raise key_error(key, f"unknown {what} {quote(key)}; {advice}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question, or else the first few choices."""
    names = sorted(choices)
    by_spelling = {name.casefold()[:30]: name for name in names}
    spelling = word.casefold()[:30]
    # Comparing with thousands of names is slow, so take those that sort next to the word.
    ordered = sorted([*by_spelling, spelling])
    at = ordered.index(spelling)
    nearby = [name for name in ordered[max(0, at - 200) : at + 200] if name in by_spelling]
    if close := get_close_matches(spelling, nearby, n=1):
        return f"did you mean {quote(by_spelling[close[0]])}?"
    listed = ", ".join(map(shorten, names[:10])) + (", ..." if len(names) > 10 else "")
    return f"expected one of: {listed}" if names else "expected a number"


def shorten(text: str) -> str:
    text = "".join(character if character.isprintable() else " " for character in text[:61])
    return text if len(text) <= 60 else text[:57] + "..."


def quote(value: object) -> str:
    return f"'{shorten(str(value))}'"
