"""The methods and solvers that can be named. They are listed without loading any of them."""

from polyimage.engine.settings import FITTED, SUBDIVISION, Settings, require_choice
from polyimage.provers.sos.methods import method_names
from polyimage.provers.sos.solvers import require_solver


def require_choices(settings: Settings) -> None:
    """Raise unless the method exists, and the solver can run with its options."""
    require_choice("method", settings.method, ["auto", *method_names(), FITTED, SUBDIVISION])
    require_solver(settings.solver, settings.solver_options)


def methods_allowed(settings: Settings) -> list[str]:
    """Of the paper's. `exists` is rarely the tightest, so it is chosen only for a given order."""
    if settings.method in method_names():
        return [settings.method]
    return method_names() if settings.order is not None else ["measure", "lifted"]
