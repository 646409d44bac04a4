"""The files of each group of configs, in the folders that Hydra searches."""

from importlib import resources
from pathlib import Path
from typing import Any

from polyimage_runner.support import options


class SearchPath:
    """Hydra's loader lists a group without `hydra.searchpath`, and does not say where a file is."""

    def __init__(self, config: Any) -> None:
        self._folders = []
        for source in config.hydra.runtime.config_sources:
            if source.schema == "file":
                self._folders.append(Path(source.path))
            elif source.schema == "pkg" and source.provider != "hydra":
                self._folders.append(Path(str(resources.files(source.path.replace("/", ".")))))

    def files(self, group: str) -> dict[str, Path]:
        """By name. The first folder that has a name wins."""
        found = {
            path.relative_to(folder / group).with_suffix("").as_posix(): path
            for folder in reversed(self._folders)
            for path in (folder / group).rglob("*.yaml")
        }
        return dict(sorted(found.items()))

    def file(self, group: str, name: object) -> Path:
        files = self.files(group)
        return files[options.read_choice(group, str(name).removesuffix(".yaml"), list(files))]
