"""The workspace of one link of a robot."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polyimage.errors import ProblemError
from polyimage.problem.agreement.source import Source
from polyimage.problem.importing.common import Names, require_keys
from polyimage.problem.importing.urdf_file import MOVING, Joint, Robot, Vector, read_robot
from polyimage.problem.syntax.faults import InputError
from polyimage.problem.tracing.recording import Imported, P, traced_problem

COLLISIONS = "Collisions are ignored: only the joints' limits restrict the robot."
MOST_TURNS = 100  # of a joint with no limits, before all that mimic it are back where they were


class Link(NamedTuple):
    joint: Joint
    variable: int | None  # None if the joint is fixed
    factor: float = 1.0
    offset: float = 0.0

    def value(self, variables: Sequence[Any]) -> Any:
        return (
            0.0 if self.variable is None else self.factor * variables[self.variable] + self.offset
        )


def from_urdf(
    problem_class: Callable[..., P],
    path: str | os.PathLike[str],
    tip: str | None,
    keys: Mapping[str, Any],
) -> P:
    require_keys(keys)
    try:
        robot = read_robot(path)
        links, bounds = _links(robot, robot.chain_to(tip))
        name = Path(path).stem + ("" if tip is None else f" {tip}")
        own = {"name": name, "notes": [COLLISIONS], **keys}
        source = Source(partial(_by_transforms, links))
        return traced_problem(
            problem_class, partial(_from_the_tip, links), bounds, None, own, Imported(source, {})
        )
    except InputError as error:
        raise ProblemError(f"{path}: {error}") from None


def _links(robot: Robot, chain: list[Joint]) -> tuple[list[Link], dict[str, Any]]:
    """Also the bounds of the variables, which are the joints that drive the others."""
    links, drivers = [], list[Joint]()
    for joint in chain:
        if joint.kind == "fixed":
            links.append(Link(joint, None))
        elif joint.kind in MOVING:
            driver, factor, offset = robot.driver_of(joint)
            drivers += [] if driver in drivers else [driver]
            links.append(Link(joint, drivers.index(driver), factor, offset))
        else:
            raise joint.fault(
                f"has the type '{joint.kind}'. Only fixed, {', '.join(MOVING)} are read"
            )
    if not drivers:
        raise InputError("no joint moves between the root and that link")
    names, bounds = Names(), {}
    for number, driver in enumerate(drivers):
        turns = _turns(driver, [link for link in links if link.variable == number])
        bounds[names.new(driver.name)] = (
            driver.limits if turns == 1 else (f"-{turns}*pi", f"{turns}*pi")
        )
    return links, bounds


def _turns(driver: Joint, driven: list[Link]) -> int:
    """How many a joint with no limits must make, for the robot to take every pose."""
    if driver.kind != "continuous":
        return 1
    turns = math.lcm(*(Fraction(str(link.factor)).denominator for link in driven))
    if turns > MOST_TURNS or any(link.joint.kind == "prismatic" for link in driven):
        raise driver.fault("drives a joint that does not come back with it, so it needs limits")
    return turns


def _from_the_tip(links: list[Link], variables: Sequence[Any]) -> dict[str, Any]:
    """Only the tip's three coordinates pass from one joint to the next."""
    point: Any = np.zeros(3)
    for link in reversed(links):
        joint, value = link.joint, link.value(variables)
        if joint.kind == "prismatic":
            point = point + value * np.array(joint.axis)
        elif joint.kind != "fixed":
            along = np.outer(joint.axis, joint.axis)
            across, sideways = np.eye(3) - along, np.cross(np.eye(3), joint.axis)
            point = (
                along @ point
                + np.cos(value) * (across @ point)
                + np.sin(value) * (sideways @ point)
            )
        point = _rotation(joint.angles) @ point + joint.offset
    return dict(zip("xyz", point, strict=True))


def _rotation(angles: Vector) -> np.ndarray:
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles), np.sin(angles)
    roll = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    pitch = np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
    yaw = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]])
    return np.asarray(yaw @ pitch @ roll)


def _by_transforms(links: list[Link], variables: np.ndarray) -> list[float]:
    """For the self-check, in another way: from the root outward, with SciPy's rotations."""
    from scipy.spatial.transform import Rotation

    place, turn = np.zeros(3), Rotation.identity()
    for link in links:
        joint = link.joint
        place = place + turn.apply(joint.offset)
        turn = turn * Rotation.from_euler("xyz", joint.angles)
        if joint.kind == "prismatic":
            place = place + turn.apply(link.value(list(variables)) * np.array(joint.axis))
        elif joint.kind != "fixed":
            turn = turn * Rotation.from_rotvec(link.value(list(variables)) * np.array(joint.axis))
    return list(place)
