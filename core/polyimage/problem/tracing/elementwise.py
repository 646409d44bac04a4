"""What each of NumPy's ufuncs does with scalars of each kind."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing import complexes, powers, reals
from polyimage.problem.tracing.conditions import (
    both,
    choose,
    choose_truth,
    compare,
    differ,
    either,
    negate,
)
from polyimage.problem.tracing.kinds import (
    Kind,
    as_complex,
    as_numpy,
    as_real,
    as_truth,
    kind_of,
    promote,
)
from polyimage.problem.tracing.nodes import domain_of, range_of
from polyimage.problem.tracing.reals import call
from polyimage.problem.tracing.refusals import untraceable
from polyimage.problem.tracing.stand_ins import Complex, RealLike, Scalar, Traced, Truth

Operation = Callable[..., Scalar]


class Rule(NamedTuple):
    """Truth values with no operation of their own count as 0 and 1."""

    on_reals: Operation | None
    on_complexes: Operation | None = None
    on_booleans: Operation | None = None


def _same(x: Scalar) -> Scalar:
    return x


def _refuse_minus(*operands: Truth) -> Truth:
    raise InputError("NumPy does not negate or subtract truth values: use ~ or ^, or astype(float)")


def _logical(operation: Callable[..., Truth]) -> Rule:
    def on_any(*operands: Scalar) -> Truth:
        return operation(*map(as_truth, operands))

    return Rule(on_any, on_any, operation)


def _ordering(sign: str) -> Rule:
    def on_complexes(z: Complex, w: Complex) -> Truth:
        return compare(sign, as_real(z, sign), as_real(w, sign))

    return Rule(partial(compare, sign), on_complexes)


def _extremum(operation: Callable[..., RealLike], name: str) -> Rule:
    def on_complexes(z: Complex, w: Complex) -> Complex:
        return Complex(operation(name, as_real(z, name), as_real(w, name)), 0)

    return Rule(partial(operation, name), on_complexes, either if name == "max" else both)


def _are_equal(z: Complex, w: Complex) -> Truth:
    return both(compare("==", z.real, w.real), compare("==", z.imag, w.imag))


def _is_number(z: Complex) -> Truth:
    return both(domain_of(z.real), domain_of(z.imag))


def _is_finite(x: RealLike) -> Truth:
    """The text has no infinity, so it could not follow a guard that catches one."""
    if not all(map(math.isfinite, range_of(x))):
        raise InputError(
            "isfinite cannot be traced for a value that may be infinite. Test its cause instead, "
            "such as a divisor that is 0"
        )
    return domain_of(x)


def _logarithm(base: int) -> Rule:
    return Rule(
        lambda x: reals.divide(call("log", x), reals.exact_log(base)),
        lambda z: complexes.divide(complexes.log(z), Complex(reals.exact_log(base), 0)),
    )


def _hypot(a: RealLike, b: RealLike) -> RealLike:
    return complexes.absolute(Complex(a, b))


def _arcsinh(x: RealLike) -> RealLike:
    return call("log", reals.add(x, _hypot(x, 1)))


def _arccosh(x: RealLike) -> RealLike:
    roots = call("sqrt", reals.subtract(x, 1)), call("sqrt", reals.add(x, 1))
    return call("log", reals.add(x, reals.multiply(*roots)))


def _arctanh(x: RealLike) -> RealLike:
    logs = call("log", reals.add(1, x)), call("log", reals.subtract(1, x))
    return reals.divide(reals.subtract(*logs), 2)


def _clip(x: RealLike, low: RealLike, high: RealLike) -> RealLike:
    return reals.extremum("min", reals.extremum("max", x, low), high)


RULES: dict[str, Rule] = {
    "add": Rule(reals.add, complexes.add, either),
    "subtract": Rule(reals.subtract, complexes.subtract, _refuse_minus),
    "multiply": Rule(reals.multiply, complexes.multiply, both),
    "divide": Rule(reals.divide, complexes.divide),
    "negative": Rule(reals.negative, complexes.negative, _refuse_minus),
    "positive": Rule(_same, _same),
    "conjugate": Rule(_same, complexes.conjugate),
    "reciprocal": Rule(partial(reals.divide, 1), partial(complexes.divide, Complex(1, 0))),
    "absolute": Rule(reals.absolute, complexes.absolute, _same),
    "fabs": Rule(reals.absolute),
    "hypot": Rule(_hypot),
    "power": Rule(powers.power, complexes.power),
    "float_power": Rule(powers.power, complexes.power),
    "square": Rule(lambda x: powers.power(x, 2), lambda z: complexes.multiply(z, z)),
    "sqrt": Rule(partial(call, "sqrt"), complexes.sqrt),
    "cbrt": Rule(powers.cube_root),
    "exp": Rule(partial(call, "exp"), complexes.exp),
    "exp2": Rule(partial(powers.power, 2), partial(complexes.power, Complex(2, 0))),
    "expm1": Rule(
        lambda x: reals.subtract(call("exp", x), 1),
        lambda z: complexes.subtract(complexes.exp(z), Complex(1, 0)),
    ),
    "log": Rule(partial(call, "log"), complexes.log),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "log1p": Rule(
        lambda x: call("log", reals.add(x, 1)),
        lambda z: complexes.log(complexes.add(z, Complex(1, 0))),
    ),
    "logaddexp": Rule(lambda a, b: call("log", reals.add(call("exp", a), call("exp", b)))),
    "expit": Rule(lambda x: reals.divide(1, reals.add(1, call("exp", reals.negative(x))))),
    "sin": Rule(partial(call, "sin"), complexes.sin),
    "cos": Rule(partial(call, "cos"), complexes.cos),
    "tan": Rule(partial(call, "tan"), complexes.tan),
    "sinh": Rule(partial(call, "sinh"), complexes.sinh),
    "cosh": Rule(partial(call, "cosh"), complexes.cosh),
    "tanh": Rule(partial(call, "tanh"), complexes.tanh),
    "arcsin": Rule(partial(call, "asin")),
    "arccos": Rule(partial(call, "acos")),
    "arctan": Rule(partial(call, "atan")),
    "arctan2": Rule(reals.atan2),
    "arcsinh": Rule(_arcsinh),
    "arccosh": Rule(_arccosh),
    "arctanh": Rule(_arctanh),
    "deg2rad": Rule(partial(reals.multiply, math.pi / 180)),
    "radians": Rule(partial(reals.multiply, math.pi / 180)),
    "rad2deg": Rule(partial(reals.multiply, 180 / math.pi)),
    "degrees": Rule(partial(reals.multiply, 180 / math.pi)),
    "maximum": _extremum(reals.extremum, "max"),
    "minimum": _extremum(reals.extremum, "min"),
    "fmax": _extremum(reals.extremum_ignoring_nan, "max"),
    "fmin": _extremum(reals.extremum_ignoring_nan, "min"),
    "clip": Rule(_clip),
    "sign": Rule(lambda x: reals.step(x, -1, 0, 1)),
    "heaviside": Rule(lambda x, at_zero: reals.step(x, 0, at_zero, 1)),
    "less": _ordering("<"),
    "less_equal": _ordering("<="),
    "greater": _ordering(">"),
    "greater_equal": _ordering(">="),
    "equal": Rule(partial(compare, "=="), _are_equal, lambda a, b: negate(differ(a, b))),
    "not_equal": Rule(
        lambda a, b: negate(compare("==", a, b)), lambda z, w: negate(_are_equal(z, w)), differ
    ),
    "isnan": Rule(lambda x: negate(domain_of(x)), lambda z: negate(_is_number(z))),
    "isfinite": Rule(_is_finite),
    "logical_and": _logical(both),
    "logical_or": _logical(either),
    "logical_xor": _logical(differ),
    "logical_not": _logical(negate),
    "bitwise_and": Rule(None, None, both),
    "bitwise_or": Rule(None, None, either),
    "bitwise_xor": Rule(None, None, differ),
    "invert": Rule(None, None, negate),
}


def apply(ufunc: np.ufunc, *operands: Any) -> Any:
    if not any(isinstance(operand, Traced) for operand in operands):
        return ufunc(*operands)
    return as_numpy(_apply_rule(ufunc.__name__, operands))


def _apply_rule(name: str, operands: tuple[Any, ...]) -> Scalar:
    if name not in RULES:
        raise untraceable(f"np.{name}" if hasattr(np, name) else name)
    rule, kind = RULES[name], max(map(kind_of, operands))
    if kind is Kind.BOOLEAN and rule.on_booleans:
        return rule.on_booleans(*map(as_truth, operands))
    if kind is Kind.COMPLEX and rule.on_complexes:
        return rule.on_complexes(*map(as_complex, operands))
    if kind is not Kind.COMPLEX and rule.on_reals:
        return rule.on_reals(*(as_real(operand, name) for operand in operands))
    raise InputError(f"np.{name} cannot be traced for {kind.name.lower()} values")


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    return as_numpy(_choose(condition, then, otherwise))


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    truth, kind = as_truth(condition), max(kind_of(then), kind_of(otherwise))
    if isinstance(truth, bool):
        return promote(then if truth else otherwise, kind)
    if kind is Kind.BOOLEAN:
        return choose_truth(truth, as_truth(then), as_truth(otherwise))
    z, w = as_complex(then), as_complex(otherwise)
    real = reals.chosen(truth, z.real, w.real)
    return real if kind is Kind.REAL else Complex(real, choose(truth, z.imag, w.imag))
