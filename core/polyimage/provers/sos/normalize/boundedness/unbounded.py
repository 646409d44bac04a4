"""What to tell someone whose problem cannot be shown bounded."""

from polyimage.checker.exact.lifting import Lifting
from polyimage.checker.exact.polynomial import Poly
from polyimage.problem.model import Problem
from polyimage.provers.sos.rounding.derivation import Derivation


def unbounded_message(
    problem: Problem, lifting: Lifting, derivation: Derivation, label: str, unbounded: list[int]
) -> str:
    names = problem.variables
    if unbounded[0] < len(names):
        name, (low, high) = names[unbounded[0]], derivation.branches[label].box[unbounded[0]]
        base = float(low if low is not None else high if high is not None else 0)
        span = 10 * max(1.0, abs(base))
        lower, upper = f"{base - span:.6g}", f"{base + span:.6g}"
        bound = f"{name} <= {upper}" if low is not None else f"{name} >= {lower}"
        bound = f"{lower} <= {name} <= {upper}" if low is None and high is None else bound
        return (
            f"cannot show that {name} is bounded on the set. Add a constraint such as "
            f"'{bound}', with limits that suit your problem"
        )
    sources = {min(variable.variables): key for key, variable in lifting.introduced.items()}

    def involved(poly: Poly) -> set[int]:
        found, pending = set(), list(poly.variables)
        while pending:
            if (variable := pending.pop()) not in found:
                found.add(variable)
                pending += [
                    v for p in sources.get(variable, ()) if isinstance(p, Poly) for v in p.variables
                ]
                pending += lifting.functions.get(variable, ())[1:]
        return found

    for variable in unbounded:
        match sources.get(variable):
            case ("quotient", _, part):
                kind, role = "quotient", "denominator"
            case ("call", "log", argument):
                kind, role, part = "logarithm", "argument", Poly.variable(argument)
            case ("call" | "fresh", *_):
                place = lifting.places[variable]
                return f"{place}: cannot show that this is bounded. Try method subdivision"
            case _:
                continue
        inside = sorted(v for v in involved(part) if v < len(names))
        listed = ", ".join(names[v] for v in inside) or "constants"
        example = f"{names[inside[0]] if len(inside) == 1 else role} >= 0.001"
        return (
            f"{lifting.places[variable]}: cannot show that a {kind} is bounded: its {role}, in "
            f"{listed}, may come arbitrarily close to 0. Add a constraint that keeps it away, "
            f"such as '{example}'"
        )
    return "cannot show that the outputs are bounded. Try method subdivision"
