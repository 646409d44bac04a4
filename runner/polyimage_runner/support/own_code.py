"""The code of a user's own method: found where the sweep starts, and imported where it runs."""

import ast
import hashlib
import importlib
import importlib.util
import site
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, reduce
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from polyimage_runner.errors import UsageError

MOST_BYTES = 20 * 10**6


@dataclass(frozen=True)
class OwnCode:
    target: str  # such as package.module.function
    files: tuple[tuple[str, bytes], ...]  # by their paths below the folder that they import from

    @classmethod
    def find(cls, target: str, config: Path) -> "OwnCode":
        """It is sought beside its config file, in the two folders above, and on Python's path."""
        top, *rest = target.split(".")
        if not rest or not all(name.isidentifier() for name in (top, *rest)):
            raise UsageError(f"{config}: _target_ must be module.function, not {target!r}.")
        folders = [*config.absolute().parents[:3], Path.cwd()]
        if (path := _path_of(top, folders)) is None:
            raise UsageError(
                f"{config}: there is no module {top} beside this file, in the working folder or "
                "among the installed ones."
            )
        files = _with_its_imports(path)
        if sum(each.stat().st_size for each in files) > MOST_BYTES:
            raise UsageError(
                f"{config}: {path} is too large to send to the workers. Install it on each, and "
                "name a small module of your own that calls it."
            )
        named = ((each.relative_to(path.parent).as_posix(), each) for each in sorted(files))
        return cls(target, tuple((name, each.read_bytes()) for name, each in named))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.target, self.files)).encode()).hexdigest()[:10]

    @contextmanager
    def imported(self) -> Iterator[Callable[..., Any]]:
        """From a copy of its files. A worker runs many jobs, so none of it stays loaded."""
        tops = {Path(name).parts[0].partition(".")[0] for name, _ in self.files}
        hidden = _unloaded(tops)
        with tempfile.TemporaryDirectory(prefix="polyimage-") as folder:
            for name, content in self.files:
                (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            sys.path.insert(0, folder)
            try:
                yield _located(self.target)
            finally:
                sys.path.remove(folder)
                _unloaded(tops)
                sys.modules.update(hidden)


def _unloaded(tops: set[str]) -> dict[str, Any]:
    return {name: sys.modules.pop(name) for name in [*sys.modules] if name.split(".")[0] in tops}


def _located(target: str) -> Any:
    names = target.split(".")
    found = importlib.import_module(names.pop(0))
    while names[1:] and hasattr(found, "__path__") and not hasattr(found, names[0]):
        found = importlib.import_module(f"{found.__name__}.{names.pop(0)}")
    try:
        return reduce(getattr, names, found)
    except AttributeError:
        raise UsageError(f"_target_: {found.__name__} has no {'.'.join(names)}") from None


def _path_of(top: str, folders: Sequence[Path]) -> Path | None:
    """Of a module's file, or of a package's folder. A bare folder comes last, as in Python."""
    specs: list[ModuleSpec | None] = [PathFinder.find_spec(top, list(map(str, folders)))]
    if top not in sys.modules or sys.modules[top].__spec__:
        specs.append(importlib.util.find_spec(top))
    for spec in sorted(filter(None, specs), key=lambda spec: not spec.has_location):
        if spec.submodule_search_locations:
            return Path(next(iter(spec.submodule_search_locations)))
        if spec.has_location and spec.origin:
            return Path(spec.origin)
    return None


def _with_its_imports(path: Path) -> set[Path]:
    """Its files, and those of the modules beside it that it imports, unless it is installed."""
    libraries = [*site.getsitepackages(), site.getusersitepackages()]
    is_installed = any(path.is_relative_to(folder) for folder in libraries)
    files, waiting, seen = set[Path](), [path], {path}
    while waiting:
        own = _files_in(waiting.pop())
        files.update(own)
        for name in () if is_installed else {name for each in own for name in _imports(each)}:
            beside = _path_of(name, [path.parent])
            is_own = beside and beside.parent == path.parent and not name.startswith("polyimage")
            if beside and is_own and beside not in seen:
                seen.add(beside)
                waiting.append(beside)
    return files


def _files_in(path: Path) -> list[Path]:
    """A package's data goes with it. A bare folder may hold anything, so only its code does."""
    if path.is_file():
        return [path]
    files = path.rglob("*" if (path / "__init__.py").exists() else "*.py")
    return [
        each
        for each in files
        if each.is_file()
        and not any(part.startswith((".", "__pycache__")) for part in each.relative_to(path).parts)
    ]


def _imports(path: Path) -> Iterator[str]:
    try:
        nodes = ast.walk(ast.parse(path.read_bytes())) if path.suffix == ".py" else iter(())
    except (SyntaxError, ValueError):  # its jobs will say so
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
