"""MOSEK, the paper's solver. It is an optional extra and needs a licence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from polyimage.errors import SolverUnavailableError
from polyimage.provers.sos.solvers import Limits, Options, bad_option

if TYPE_CHECKING:
    from polyimage.provers.sos.programs.program import Program
    from polyimage.provers.sos.programs.solution import Solution

ALTERNATIVE = "Or use the default solver, 'sampled', which needs no licence."
UNREACHABLE = (
    "MOSEK cannot reach its licence server. Check that it is running, and that "
    "MOSEKLM_LICENSE_FILE or the licence file names its host and port."
)
MISSING = (
    "MOSEK found no licence. Get an academic or trial one from mosek.com, and save it as "
    "~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE."
)
LICENCE_FAULTS = {
    "err_missing_license_file": MISSING,
    "err_license_expired": "MOSEK's licence has expired. Renew it, and replace the licence file.",
    "err_license_cannot_connect": UNREACHABLE,
    "err_license_server": UNREACHABLE,
    "err_license_moseklm_daemon": UNREACHABLE,
}


def require(options: Options) -> None:
    try:
        import mosek
    except ImportError:
        message = f"MOSEK is not installed: install polyimage with its 'mosek' extra. {ALTERNATIVE}"
        raise SolverUnavailableError(message) from None
    for name, value in _parameters(options).items():
        try:
            with mosek.Task() as task:
                task.putparam(name, value)
        except mosek.Error as error:
            raise bad_option("mosek", name, value, _words(error)) from None
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        if error.errno != mosek.rescode.err_license_max:  # all are in use, and the solve will wait
            fault = LICENCE_FAULTS.get(str(error.errno).removeprefix("rescode."))
            fault = fault or f"MOSEK cannot use its licence: {_words(error)}"
            raise SolverUnavailableError(f"{fault} {ALTERNATIVE}") from None


def solve(program: Program, limits: Limits, task_file: str | None = None) -> Solution:
    """With `task_file`, the task is written there before the solve starts."""
    from polyimage.engine.budget import solving_seconds
    from polyimage.provers.sos.programs.solution import SolveError
    from polyimage.provers.sos.solvers._cvxpy import solve_with

    own = {
        "MSK_DPAR_OPTIMIZER_MAX_TIME": solving_seconds(),
        "MSK_IPAR_NUM_THREADS": limits.threads,
        "MSK_IPAR_LICENSE_WAIT": "MSK_ON",
        "MSK_IPAR_CACHE_LICENSE": "MSK_OFF",  # or an idle worker keeps its floating licence
    }
    parameters = _parameters(own) | _parameters(limits.options)
    options = {
        "mosek_params": parameters,
        "save_file": task_file,
        "accept_unknown": True,
        "solver_verbose": _asks_for_a_log(parameters),  # or CVXPY does not listen to MOSEK's log
    }
    try:
        return solve_with(program, "MOSEK", options)
    except SolveError:
        require({})  # a fault in the licence is the plainer one
        raise


def _parameters(options: Options) -> dict[str, str]:
    words = {"True": "MSK_ON", "False": "MSK_OFF"}
    return {name.upper(): words.get(str(value), str(value)) for name, value in options.items()}


def _asks_for_a_log(parameters: dict[str, str]) -> bool:
    """MSK_IPAR_LOG is the master switch, and MSK_IPAR_LOG_INTPNT and the like are its parts."""
    levels = {name: value for name, value in parameters.items() if name.startswith("MSK_IPAR_LOG")}
    return levels.get("MSK_IPAR_LOG") != "0" and any(level != "0" for level in levels.values())


def _words(error: Any) -> str:
    return " ".join(str(error.msg).split())
