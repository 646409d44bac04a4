"""Submit a function to Ray so that it runs only under the driver's version of the code."""

from collections.abc import Callable, Collection
from typing import Any

import ray
from ray import cloudpickle

from polyimage_runner.cluster import version_guard
from polyimage_runner.store.versions import installed_version

MOST_ATTEMPTS = 3  # of a task whose worker or node is lost
LOSSES = (
    ray.exceptions.WorkerCrashedError,
    ray.exceptions.NodeDiedError,
    ray.exceptions.LocalRayletDiedError,
    ray.exceptions.ObjectLostError,
)

cloudpickle.register_pickle_by_value(version_guard)
_guarded = ray.remote(version_guard.call_if_same_version)


def submit(
    function: Callable[..., Any], arguments: tuple[Any, ...], avoid: Collection[str], **options: Any
) -> Any:
    """A reference to `(refusal, value)`, from a node other than those to avoid."""
    call = cloudpickle.dumps((function, arguments))
    return _guarded.options(**options, **avoiding(avoid)).remote(installed_version(), call)


def avoiding(nodes: Collection[str]) -> dict[str, Any]:
    selector = {"ray.io/node-id": f"!in({','.join(sorted(nodes))})"}
    return {"label_selector": selector} if nodes else {}


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def describe_refusal(refusal: dict[str, str]) -> str:
    found = refusal["version"]
    has = "no polyimage" if found == "none" else f"polyimage {found}"
    return (
        f"node {refusal['node'][:8]} on {refusal['host']} has {has}, but the driver has "
        f"polyimage {installed_version()}; install the same version there, and change "
        "neither during a sweep"
    )
