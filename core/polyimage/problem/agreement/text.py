"""What the comparison reads of a `Problem`, which itself calls the comparison when it traces."""

from collections.abc import Mapping
from typing import Any, Protocol


class ProblemText(Protocol):
    @property
    def variables(self) -> tuple[str, ...]: ...

    @property
    def integers(self) -> tuple[str, ...]: ...

    @property
    def disturbances(self) -> tuple[str, ...]: ...

    @property
    def parameters(self) -> Mapping[str, str]: ...

    @property
    def let(self) -> Mapping[str, str]: ...

    @property
    def constraints(self) -> tuple[str, ...]: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...

    @property
    def map(self) -> Mapping[str, str]: ...

    @property
    def steps(self) -> int | None: ...

    def _to_data(self) -> dict[str, Any]: ...
