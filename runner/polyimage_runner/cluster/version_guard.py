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
        from polyimage_runner.store import versions

        # A node with an early release knows only the version of its core.
        found = getattr(versions, "installed_version", versions.code_version)()
    except ImportError:
        found = "none"
    if found != version:
        node = ray.get_runtime_context().get_node_id()
        return {"node": node, "host": platform.node(), "version": found}, None
    function, arguments = pickle.loads(call)
    return None, function(*arguments)


class Board:
    """An actor beside the driver, on which jobs post that they started and how they are doing.

    In return they read the driver's notice: whether to stop, and which nodes are lost.
    """

    def __init__(self) -> None:
        self._posts: dict[str, dict[str, Any]] = {}
        self._stopping = False
        self._lost_nodes: list[str] = []

    def post(self, attempt: str, news: dict[str, Any]) -> None:
        self._posts.setdefault(attempt, {}).update(news)

    def exchange(self, lost_nodes: list[str]) -> dict[str, dict[str, Any]]:
        """The driver's turn. It repeats its news each time, since the board may have restarted."""
        self._lost_nodes = lost_nodes
        posts, self._posts = self._posts, {}
        return posts

    def ask_to_stop(self) -> None:
        self._stopping = True

    def notice(self) -> dict[str, Any]:
        return {"is_stopping": self._stopping, "lost_nodes": self._lost_nodes}
