"""A Pyomo model: its active constraints, and the variables that they or the outputs use."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyimage.problem.agreement.source import Source, SourceError, SourceOverflowError
from polyimage.problem.importing.common import Names, library, require_keys
from polyimage.problem.syntax.faults import InputError, quote, under
from polyimage.problem.tracing.recording import Imported, P, traced_problem

# Components that say nothing about which points are feasible, or that are read.
_UNDERSTOOD = (
    "Var Param Expression Constraint Objective Block Set RangeSet SetOf Suffix BuildAction "
    "BuildCheck Port ContinuousSet ExternalFunction"
)
_SIGNS: dict[str, Callable[[Any, Any], Any]] = {"<=": np.less_equal, "==": np.equal}


class Relation(NamedTuple):
    name: str
    left: Any
    sign: str
    right: Any


def from_pyomo(
    problem_class: Callable[..., P], model: Any, outputs: Any, keys: Mapping[str, Any]
) -> P:
    pyomo = library("pyomo.environ", "Pyomo")
    from polyimage.problem.importing.pyomo_expressions import Translator, leaves_of, value_of

    require_keys(keys)
    _require_understood(pyomo, model)
    with under("outputs"):
        outputs = _read_outputs(pyomo, model, outputs)
    relations = list(_relations(pyomo, model))
    leaves = leaves_of(
        [*outputs.values(), *(side for r in relations for side in (r.left, r.right))]
    )
    variables = _in_model_order(pyomo, model, [each for each in leaves if _is_free(each)])
    bounds = [_bounds_of(variable, relations) for variable in variables]
    sides = [side for relation in relations for side in (relation.left, relation.right)]
    constants = [each for each in leaves_of([*outputs.values(), *sides]) if not _is_free(each)]

    names, inputs = Names(), [*variables, *constants]
    box = {names.new(variable.name): own for variable, own in zip(variables, bounds, strict=True)}
    own = {
        "name": None if model.name == "unknown" else model.name.strip("'"),
        "parameters": {names.new(each.name): _value_of_constant(each) for each in constants},
        "integers": [name for name, each in zip(box, variables, strict=True) if each.is_integer()],
    }
    translator = Translator(inputs, names)

    def f(x: Sequence[Any]) -> dict[str, Any]:
        return {name: translator.of(value, x, name) for name, value in outputs.items()}

    def holds(x: Sequence[Any]) -> list[Any]:
        return [
            _SIGNS[sign](translator.of(left, x, name), translator.of(right, x, name))
            for name, left, sign, right in relations
        ]

    def differences(point: np.ndarray) -> np.ndarray:
        return np.reshape(_at(inputs, value_of, sides, point), (-1, 2)) @ [1, -1]

    def truths(point: np.ndarray) -> list[float]:
        pairs = zip(relations, differences(point), strict=True)
        return [float(_SIGNS[relation.sign](difference, 0)) for relation, difference in pairs]

    values = partial(_at, inputs, value_of, list(outputs.values()))
    source = Source(values, truths, lambda point: list(differences(point)))
    with _keeping_values(inputs):
        imported = Imported(source, translator.named)
        return traced_problem(problem_class, f, box, holds, {**own, **keys}, imported)


def _require_understood(pyomo: Any, model: Any) -> None:
    """A constraint of another kind must not be dropped, as S would then be too large."""
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a Pyomo model, not a value of type {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise InputError("the model is abstract: call its create_instance first")
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        is_expanded = kind == "Arc" and component.expanded_block is not None
        if kind not in _UNDERSTOOD.split() and not is_expanded:
            raise InputError(
                f"{quote(component.name)} is a {kind}, which cannot be read. Transform the model "
                "into plain variables and constraints first"
            )


def _read_outputs(pyomo: Any, model: Any, outputs: Any) -> dict[str, Any]:
    if outputs is None:
        objectives = list(model.component_data_objects(pyomo.Objective, active=True))
        if not objectives:
            raise InputError("the model has no active objective, so give a dict of expressions")
        return {objective.name: objective.expr for objective in objectives}
    if not isinstance(outputs, Mapping):
        listed = outputs if isinstance(outputs, list | tuple) else [outputs]
        if not all(hasattr(each, "parent_block") for each in listed):
            raise InputError("expected a dict from names to Pyomo expressions")
        outputs = {each.name: each for each in listed}
    found: dict[str, Any] = {}
    for name, value in outputs.items():
        if getattr(value, "is_indexed", bool)():
            found |= {f"{name}[{index}]": each for index, each in value.items()}
        elif isinstance(value, int | float) or getattr(value, "is_numeric_type", bool)():
            found[name] = value
        else:
            raise InputError(f"{quote(name)} is no numeric expression of Pyomo's")
    return found


def _relations(pyomo: Any, model: Any) -> Iterator[Relation]:
    for constraint in model.component_data_objects(pyomo.Constraint, active=True):
        parts, name = constraint.expr.args, constraint.name
        if constraint.equality and len(parts) == 2:
            yield Relation(name, parts[0], "==", parts[1])
            continue
        for left, right in itertools.pairwise(parts):
            if not (_is_open(left) or _is_open(right)):
                yield Relation(name, left, "<=", right)


def _is_open(side: Any) -> bool:
    if side is None or getattr(side, "is_potentially_variable", bool)():
        return side is None
    return math.isinf(side() if callable(side) else side)


def _is_free(leaf: Any) -> bool:
    return bool(leaf.is_variable_type() and not leaf.fixed)


def _in_model_order(pyomo: Any, model: Any, variables: list[Any]) -> list[Any]:
    places = {id(each): i for i, each in enumerate(model.component_data_objects(pyomo.Var))}
    return sorted(variables, key=lambda each: places.get(id(each), len(places)))


def _bounds_of(variable: Any, relations: list[Relation]) -> tuple[Any, Any]:
    """A bound that holds a parameter becomes one more relation, so that it follows that."""
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"{quote(variable.name)} must range over the reals or the integers")
    ends = [variable.lb, variable.ub]
    for side, bound in enumerate((variable.lower, variable.upper)):
        if ends[side] is not None and not getattr(bound, "is_constant", lambda: True)():
            left, right = (variable, bound) if side else (bound, variable)
            relations.append(Relation(variable.name, left, "<=", right))
            ends[side] = None
    return ends[0], ends[1]


def _value_of_constant(leaf: Any) -> Any:
    """Of a mutable parameter, or a fixed variable."""
    if (value := leaf(exception=False)) is None:
        raise InputError(f"{quote(leaf.name)} has no value")
    return value


def _at(
    inputs: list[Any], value_of: Callable[[Any], Any], expressions: list[Any], point: np.ndarray
) -> list[float]:
    """By Pyomo's own evaluation. The constants keep their values."""
    for leaf, value in zip(inputs, point.tolist(), strict=True):
        if _is_free(leaf):
            leaf.set_value(value, skip_validation=True)
    values = []
    for expression in expressions:
        try:
            value = value_of(expression)
        except OverflowError as error:
            raise SourceOverflowError from error
        except (ArithmeticError, TypeError, ValueError):
            value = math.nan
        except Exception as error:
            raise SourceError(str(error)) from error
        values.append(math.nan if isinstance(value, complex) else float(value))
    return values


@contextmanager
def _keeping_values(inputs: list[Any]) -> Iterator[None]:
    before = [(leaf, leaf.value, leaf.stale) for leaf in inputs if _is_free(leaf)]
    try:
        yield
    finally:
        for leaf, value, is_stale in before:
            leaf.set_value(value, skip_validation=True)
            leaf.stale = is_stale
