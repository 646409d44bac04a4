"""The code that must run on a node whatever polyimage it has, or none.

Ray ships this module by value, so it imports nothing of ours at the top, and only plain data
crosses it until the versions are known to agree.
"""

import pickle
import platform
from typing import Any


def call_if_same_version(version: str, call: bytes) -> tuple[dict[str, str] | None, Any]:
    """Run a pickled `(function, arguments)`: `(None, its value)`, or `(who refuses, None)`."""
    import ray

    try:
        from polyimage_runner.store.versions import code_version

        found = code_version()
    except ImportError:
        found = "none"
    if found != version:
        node = ray.get_runtime_context().get_node_id()
        return {"node": node, "host": platform.node(), "version": found}, None
    function, arguments = pickle.loads(call)
    return None, function(*arguments)


class Board:
    """An actor beside the driver, on which jobs post that they started and how they are doing."""

    def __init__(self) -> None:
        self._posts: dict[str, dict[str, Any]] = {}
        self._stopping = False

    def post(self, attempt: str, news: dict[str, Any]) -> None:
        self._posts.setdefault(attempt, {}).update(news)

    def take(self) -> dict[str, dict[str, Any]]:
        posts, self._posts = self._posts, {}
        return posts

    def ask_to_stop(self) -> None:
        self._stopping = True

    def is_stopping(self) -> bool:
        return self._stopping
