"""A CasADi function, read from its flat list of instructions."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from polyimage.problem.agreement.source import Source
from polyimage.problem.importing.common import library
from polyimage.problem.syntax.faults import InputError, under
from polyimage.problem.tracing.kinds import as_numpy, as_real
from polyimage.problem.tracing.recording import Imported, P, read_bounds, traced_problem

_SAME_NAME = "sin cos tan sinh cosh tanh exp expm1 log log1p sqrt fabs sign fmin fmax hypot"
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2"]
    },
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "constpow": np.power,
    "sq": np.square,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "twice": lambda x: 2 * x,
    "inv": lambda x: 1 / x,
}
_ON_TRUTHS: dict[str, Callable[..., Any]] = {
    "not": np.logical_not,
    "and": np.logical_and,
    "or": np.logical_or,
    "if_else_zero": lambda condition, value: np.where(condition, value, 0.0),
    "assign": lambda x: x,
}


def from_casadi(
    problem_class: Callable[..., P],
    function: Any,
    bounds: Any,
    constraints: Any,
    keys: Mapping[str, Any],
) -> P:
    casadi = library("casadi", "CasADi")
    with under("bounds"):
        count = len(box := read_bounds(bounds)) + len(keys.get("parameters") or ())
    point = casadi.SX.sym("x", count)
    with under("function"):
        values = _applied(casadi, function, point)
    outputs, names = casadi.Function("outputs", [point], [values]), _output_names(function)

    def f(x: Sequence[Any]) -> Any:
        with under("function"):
            values = _interpreted(casadi, outputs, x)
        return values if names is None else dict(zip(names, values, strict=True))

    source, holds = Source(partial(_evaluated, outputs)), None
    if constraints is not None:
        with under("constraints"):
            truths = _applied(casadi, constraints, point)
        sides = [_difference_of_sides(casadi, truth) for truth in casadi.vertsplit(truths)]
        conditions = casadi.Function("conditions", [point], [truths])
        residuals = casadi.Function("residuals", [point], [casadi.vertcat(*sides)])
        source = Source(
            source.outputs, partial(_evaluated, conditions), partial(_evaluated, residuals)
        )
        holds = partial(_interpreted, casadi, conditions)
    ends = {name: tuple(end or None for end in own) for name, own in box.items()}
    keys = {"name": function.name(), **keys}
    return traced_problem(problem_class, f, ends, holds, keys, Imported(source, {}))


def _applied(casadi: Any, function: Any, point: Any) -> Any:
    """All its outputs as one dense column, where its inputs in turn are this column."""
    if not isinstance(function, casadi.Function):
        raise InputError("expected a casadi.Function, such as casadi.Function('f', [x], [y])")
    if function.has_free():
        raise InputError(
            f"it uses {', '.join(function.get_free())}, which are not among its inputs"
        )
    if function.nnz_in() != point.numel():
        raise InputError(
            f"its inputs have {function.nnz_in()} entries, but there are bounds and parameters for "
            f"{point.numel()}"
        )
    inputs, first = [], 0
    for number in range(function.n_in()):
        last = first + function.nnz_in(number)
        inputs.append(casadi.SX(function.sparsity_in(number), point[first:last, 0]))
        first = last
    try:
        outputs = (function if function.is_a("SXFunction") else function.expand()).call(inputs)
    except RuntimeError:
        raise InputError(_NOT_SCALAR) from None
    return casadi.densify(casadi.vertcat(*map(casadi.vec, outputs)))


_NOT_SCALAR = (
    "it does not expand into scalar operations, as a rootfinder, an integrator or an interpolant "
    "does not. Make each unknown a variable, and each equation a constraint"
)


def _output_names(function: Any) -> list[str] | None:
    """None if they are CasADi's defaults."""
    if function.name_out() == [f"o{number}" for number in range(function.n_out())]:
        return None
    return [
        name if function.numel_out(name) == 1 else f"{name}[{entry}]"
        for name in function.name_out()
        for entry in range(function.numel_out(name))
    ]


def _difference_of_sides(casadi: Any, truth: Any) -> Any:
    return truth.dep(0) - truth.dep(1) if truth.is_op(casadi.OP_EQ) else casadi.SX(np.nan)


def _evaluated(function: Any, point: np.ndarray) -> list[float]:
    return list(function(point).full().ravel())


def _interpreted(casadi: Any, function: Any, x: Sequence[Any]) -> list[Any]:
    names = {
        code: name[3:].lower() for name, code in vars(casadi).items() if name.startswith("OP_")
    }
    registers: dict[int, Any] = {}
    outputs: list[Any] = [None] * function.nnz_out()
    for step in range(function.n_instructions()):
        name = names[function.instruction_id(step)]
        read, written = function.instruction_input(step), function.instruction_output(step)
        if name == "output":
            outputs[written[1]] = registers[read[0]]
        elif name == "input":
            registers[written[0]] = x[read[1]]
        elif name == "const":
            registers[written[0]] = np.float64(function.instruction_constant(step))
        elif name in _ON_TRUTHS:
            registers[written[0]] = _ON_TRUTHS[name](*(registers[i] for i in read))
        elif name in _ON_NUMBERS:  # to CasADi, a comparison is the number 0 or 1
            operands = (as_numpy(as_real(registers[i], name)) for i in read)
            registers[written[0]] = _ON_NUMBERS[name](*operands)
        else:
            raise InputError(_NOT_SCALAR if name == "call" else f"CasADi's {name} is not supported")
    return outputs
