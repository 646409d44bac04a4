"""Read the joints of a URDF file. Nothing else in it matters for where a link can go."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from polyimage.problem.syntax.faults import InputError, quote, shorten, suggestion

MOST_BYTES = 20 * 10**6
MOVING = ("revolute", "continuous", "prismatic")
XACRO = "this is a xacro file. Expand it first, as in: xacro robot.urdf.xacro > robot.urdf"
Vector = tuple[float, ...]


@dataclass(frozen=True)
class Joint:
    """Its numbers are read only when they are asked for, so a fault on another branch is no bar."""

    name: str
    kind: str
    parent: str
    child: str
    element: Element

    def numbers(self, tag: str, attribute: str, default: Vector) -> Vector:
        part = self.element.find(tag)
        if part is None or (text := part.get(attribute)) is None:
            return default
        if "$" in text:
            raise InputError(XACRO)
        try:
            numbers = tuple(map(float, text.split()))
        except ValueError:
            numbers = ()
        if len(numbers) != len(default) or not all(map(math.isfinite, numbers)):
            wanted = "a number" if len(default) == 1 else f"{len(default)} numbers"
            raise self.fault(f"has {attribute}={quote(text)} in <{tag}>, which must be {wanted}")
        return numbers

    @property
    def offset(self) -> Vector:
        return self.numbers("origin", "xyz", (0.0, 0.0, 0.0))

    @property
    def angles(self) -> Vector:
        """Roll, pitch and yaw, about the parent's fixed axes."""
        return self.numbers("origin", "rpy", (0.0, 0.0, 0.0))

    @property
    def axis(self) -> Vector:
        axis = self.numbers("axis", "xyz", (1.0, 0.0, 0.0))
        if not (length := math.hypot(*axis)):
            raise self.fault("moves, so its axis cannot be 0 0 0")
        return tuple(part / length for part in axis)

    @property
    def limits(self) -> tuple[float | str, float | str]:
        if self.kind == "continuous":
            return "-pi", "pi"
        limit = self.element.find("limit")
        if limit is None or not {"lower", "upper"} & limit.attrib.keys():
            raise self.fault(f"is {self.kind}, so it needs a <limit> with lower and upper")
        (low,), (high,) = (self.numbers("limit", end, (0.0,)) for end in ("lower", "upper"))
        if low > high:
            raise self.fault(f"has a lower limit, {low}, above its upper one, {high}")
        return low, high

    def fault(self, cause: str) -> InputError:
        return InputError(f"the joint {quote(self.name)} {cause}")


@dataclass(frozen=True)
class Robot:
    links: list[str]
    joints: dict[str, Joint]

    def leaves(self) -> list[str]:
        parents = {joint.parent for joint in self.joints.values()}
        return [link for link in self.links if link not in parents]

    def chain_to(self, tip: str | None) -> list[Joint]:
        """From the root link on."""
        above = self._joints_above()
        leaves = self.leaves()
        if tip is None and len(leaves) != 1:
            raise InputError(f"name the tip, as with --tip. The leaves are {_listed(leaves)}")
        if (link := leaves[0] if tip is None else tip) not in self.links:
            raise InputError(f"it has no link {quote(link)}: {suggestion(link, self.links)}")
        chain = []
        while link in above:
            chain.append(above[link])
            link = above[link].parent
        return chain[::-1]

    def _joints_above(self) -> dict[str, Joint]:
        """By link. The links must form a tree."""
        above: dict[str, Joint] = {}
        for joint in self.joints.values():
            if (other := above.setdefault(joint.child, joint)) is not joint:
                raise joint.fault(
                    f"closes a loop, as its child is also that of {quote(other.name)}"
                )
        rooted: set[str] = set()
        for link in above:
            passed: set[str] = set()
            while link in above and link not in rooted:
                if link in passed:
                    raise above[link].fault("closes a loop. A URDF robot must be a tree")
                passed.add(link)
                link = above[link].parent
            rooted |= passed
        return above

    def driver_of(self, joint: Joint) -> tuple[Joint, float, float]:
        """The joint that it mimics, or itself; and a factor and an offset on that one's value."""
        factor, offset, passed = 1.0, 0.0, {joint.name}
        while (mimic := joint.element.find("mimic")) is not None:
            (own_factor,) = joint.numbers("mimic", "multiplier", (1.0,))
            (own_offset,) = joint.numbers("mimic", "offset", (0.0,))
            factor, offset = factor * own_factor, offset + factor * own_offset
            name = mimic.get("joint", "")
            if name in passed:
                raise joint.fault("mimics itself, in a loop")
            if name not in self.joints or self.joints[name].kind not in MOVING:
                raise joint.fault(f"mimics {quote(name)}, which is no joint that moves")
            joint = self.joints[name]
            passed.add(name)
        return joint, factor, offset


def _listed(names: list[str]) -> str:
    return ", ".join(map(shorten, names[:40])) + ", ..." * (len(names) > 40)


def read_robot(path: str | os.PathLike[str]) -> Robot:
    root = _parsed(Path(path))
    if any("xacro" in element.tag for element in root.iter()):
        raise InputError(XACRO)
    if root.tag != "robot":
        raise InputError(f"a URDF file has <robot> at its top, and not <{shorten(root.tag)}>")
    links = list(dict.fromkeys(link.get("name", "") for link in root.findall("link")))
    known, joints = set(links), dict[str, Joint]()
    for element in root.findall("joint"):
        ends = [element.find(tag) for tag in ("parent", "child")]
        parent, child = ("" if end is None else end.get("link", "") for end in ends)
        joint = Joint(element.get("name", ""), element.get("type", ""), parent, child, element)
        if missing := [link for link in (parent, child) if link not in known]:
            raise joint.fault(f"joins the link {quote(missing[0])}, which the file does not have")
        if joints.setdefault(joint.name, joint) is not joint:
            raise joint.fault("is listed twice")
    if not joints:
        raise InputError("the robot has no joint")
    return Robot(links, joints)


def _parsed(path: Path) -> Element:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"it has more than {MOST_BYTES:,} bytes, which is the limit")
    try:
        root: Element = fromstring(content.lstrip())
    except DefusedXmlException:
        raise InputError("it declares XML entities, which could expand without end") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(XACRO if b"<xacro:" in content else f"it is not XML: {error}") from None
    return root
