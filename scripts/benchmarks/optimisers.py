"""SCIP and MAiNGO on one end of a problem's only output. They work in floats, and prove nothing."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import polyimage

TIME_LIMIT = 10  # seconds, for each end


class Parts(NamedTuple):
    box: dict[str, list[float]]
    rows: list[tuple[str, bool]]  # each is <= 0, or == 0 if it is marked
    objective: str


def value_of(text: str, names: Mapping[str, Any]) -> Any:
    return eval(text.replace("^", "**"), {"pi": math.pi, **names})


def parts_of(problem: polyimage.Problem) -> Parts:
    box, rows = {name: [-math.inf, math.inf] for name in problem.variables}, []
    for smaller, larger, is_equality in _comparisons(problem):
        is_number = [not re.search(r"[a-df-zA-DF-Z]", side) for side in (smaller, larger)]
        if not is_equality and smaller in box and is_number[1]:
            box[smaller][1] = min(box[smaller][1], value_of(larger, {}))
        elif not is_equality and larger in box and is_number[0]:
            box[larger][0] = max(box[larger][0], value_of(smaller, {}))
        else:
            rows.append((f"({smaller}) - ({larger})", is_equality))
    return Parts(box, rows, problem.map["y"])


def _comparisons(problem: polyimage.Problem) -> Iterator[tuple[str, str, bool]]:
    for text in problem.constraints:
        words = [word.strip() for word in re.split("(<=|>=|==)", text)]
        for left, sign, right in zip(words[::2], words[1::2], words[2::2], strict=False):
            yield (right, left, False) if sign == ">=" else (left, right, sign == "==")


def by_scip(parts: Parts, sign: int, gap: float) -> float:
    """A bound on the least value of sign·y."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()

    def atan(slope: Any) -> Any:  # SCIP has none
        angle = model.addVar(lb=-math.pi / 2, ub=math.pi / 2)
        model.addCons(pyscipopt.sin(angle) == slope * pyscipopt.cos(angle))
        return angle

    names = {name: getattr(pyscipopt, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
    names |= {x: model.addVar(lb=low, ub=high) for x, (low, high) in parts.box.items()}
    names["atan"], level = atan, model.addVar(lb=None)
    for text, is_equality in parts.rows:
        row = value_of(text, names)
        model.addCons(row == 0 if is_equality else row <= 0)
    model.addCons(sign * value_of(parts.objective, names) <= level)
    model.setObjective(level)
    model.setParams({"limits/absgap": gap, "limits/time": TIME_LIMIT})
    model.optimize()
    return float(model.getDualbound())


def by_maingo(parts: Parts, sign: int, gap: float) -> float:
    import maingopy

    functions = {name: getattr(maingopy, name) for name in ("exp", "log", "sin", "cos", "atan")}
    functions["sqrt"] = lambda value: maingopy.sqrt(maingopy.pos(value))

    class Model(maingopy.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            bounds = (maingopy.Bounds(*ends) for ends in parts.box.values())
            return [maingopy.OptimizationVariable(each, maingopy.VT_CONTINUOUS) for each in bounds]

        def evaluate(self, values: list[Any]) -> Any:
            names = functions | dict(zip(parts.box, values, strict=True))
            rows = maingopy.EvaluationContainer()
            rows.objective = sign * value_of(parts.objective, names)
            for text, is_equality in parts.rows:
                (rows.eq if is_equality else rows.ineq).push_back(value_of(text, names))
            return rows

    solver = maingopy.MAiNGO(model := Model())
    options = {"epsilonA": gap, "epsilonR": 1e-9, "maxTime": TIME_LIMIT}
    for key, value in (options | {"loggingDestination": 0, "writeResultFile": 0}).items():
        solver.set_option(key, value)
    solver.solve()
    del model  # it had to outlive the solve
    return float(solver.get_final_LBD())


PEERS: dict[str, Callable[[Parts, int, float], float]] = {"SCIP": by_scip, "MAiNGO": by_maingo}
