"""The functions of one operand: values, ranges, and parallel lines on either side.

The platform's own functions are not trusted, so these are series. Every value and slope is within
DOUBT/4 of the truth, relative to its size, or absolutely for a sine; or else within TINY/4. An
infinity stands for a value beyond HUGE. Each series' comment gives its worst error, with u = 2^-53.
"""

import math

import numpy as np

from polyimage.checker.rounded.arrays import Array
from polyimage.checker.rounded.nodes.arithmetic import HUGE, TINY, compiled, down, up
from polyimage.checker.rounded.nodes.tape import (
    ATAN,
    EVEN_POWER,
    EXP,
    LOG,
    ODD_POWER,
    RELU,
    ROOT,
    SIN,
)

DOUBT = 2.0**-36  # 131,072 u
LARGEST_ANGLE = 1000.0  # beyond it, a sine is known only to lie in [-1, 1]
HALVINGS = 12  # to find where a slope is attained
LOG_2, PI = 0.6931471805599453, 3.141592653589793
EXP_SERIES = np.array([1 / math.factorial(n) for n in range(15)])
SINE_SERIES = np.array([1 / math.factorial(2 * n + 1) for n in range(11)])
ATANH_SERIES = np.array([1 / (2 * n + 1) for n in range(12)])


@compiled
def _horner(coefficients: Array, x: float) -> float:
    total = 0.0
    for n in range(len(coefficients) - 1, -1, -1):
        total = total * x + coefficients[n]
    return total


@compiled
def _exp(x: float) -> float:
    """x = k·log 2 + r, with |r| <= 0.35. The error of r dominates, at 1,500 u."""
    if x < -700:
        return 0.0
    if not x < 700:
        return x * math.inf
    k = math.floor(x / LOG_2 + 0.5)
    return math.ldexp(_horner(EXP_SERIES, x - k * LOG_2), k)


@compiled
def _log(x: float) -> float:
    """x = m·2^k, and log m = 2·atanh(t) with t = (m - 1)/(m + 1), below 0.18. Within 16 u."""
    if not 0 < x < math.inf:
        return -math.inf if x == 0 else x if x > 0 else math.nan
    m, k = math.frexp(x)
    if m < 0.7071:
        m, k = 2 * m, k - 1
    t = (m - 1) / (m + 1)
    return 2 * t * _horner(ATANH_SERIES, t * t) + k * LOG_2


@compiled
def _sin(x: float) -> float:
    """x = k·π + r, with |r| <= 1.58. The error of r dominates, at 2,100 u."""
    if not abs(x) < LARGEST_ANGLE + 2:
        return math.nan
    k = math.floor(x / PI + 0.5)
    r = x - k * PI
    return (-r if k % 2 else r) * _horner(SINE_SERIES, -r * r)


@compiled
def _atan(x: float) -> float:
    """The angle is halved twice, which brings its tangent below 0.2. Within 40 u."""
    t = abs(x) if abs(x) <= 1 else 1 / abs(x)
    for _ in range(2):
        t = t / (1 + math.sqrt(1 + t * t))
    angle = 4 * t * _horner(ATANH_SERIES, -t * t)
    return math.copysign(angle if abs(x) <= 1 else PI / 2 - angle, x)


@compiled
def power(size: float, p: float) -> float:
    """For size >= 0. p·log(size) is below 700 and within 22 u, with 4 of p's own: so 17,000 u."""
    if p == 2:
        return size * size
    if p == 0.5:
        return math.sqrt(size)
    if abs(p) > 64 or p != math.floor(p):
        return _exp(p * _log(size))
    factor, product = size if p > 0 else 1 / size, 1.0
    for _ in range(int(abs(p))):
        product *= factor
    return product


@compiled
def value(operation: int, p: float, x: float) -> float:
    if operation >= ROOT:
        size = power(abs(x), p)
        return -size if operation == ODD_POWER and x < 0 else size
    if operation == RELU:
        return float(np.maximum(x, 0.0))
    if operation == EXP:
        return _exp(x)
    if operation == LOG:
        return _log(x)
    return _sin(x) if operation == SIN else _atan(x)


@compiled
def slope(operation: int, p: float, x: float) -> float:
    if operation >= ROOT:
        size = p * power(abs(x), p - 1)
        return -size if operation == EVEN_POWER and x < 0 else size
    if operation == RELU:
        return 1.0 if x > 0 else 0.0
    if operation == EXP:
        return _exp(x)
    if operation == LOG:
        return 1 / x
    return _sin(x + PI / 2) if operation == SIN else 1 / (1 + x * x)


@compiled
def _doubt(operation: int, size: float) -> float:
    """Of a value or a slope, and of a few more roundings among numbers of this total size."""
    return DOUBT * (size + (operation == SIN)) + TINY


@compiled
def around(operation: int, a: float, b: float) -> tuple[float, float]:
    """The hull of two values, widened by their errors."""
    low, high = np.minimum(np.minimum(a, b), HUGE), np.maximum(np.maximum(a, b), -HUGE)
    return down(low - _doubt(operation, abs(low))), up(high + _doubt(operation, abs(high)))


@compiled
def image(operation: int, p: float, low: float, high: float) -> tuple[float, float]:
    """The function's range on [low, high], apart from a pole at 0."""
    if operation == SIN and not max(-low, high) < LARGEST_ANGLE:
        return -1.0, 1.0
    least, most = around(operation, value(operation, p, low), value(operation, p, high))
    if operation == SIN:  # its extremes lie at (k + 1/2)·π
        first = math.ceil(low / PI - 0.5 - 1e-9)
        for k in range(first, min(math.floor(high / PI - 0.5 + 1e-9), first + 1) + 1):
            least, most = (-1.0, most) if k % 2 else (least, 1.0)
    elif operation == EVEN_POWER and low < 0 < high:
        least, most = (0.0, most) if p > 0 else (least, math.inf)
    elif operation == ODD_POWER and p < 0 and low < 0 <= high:
        return -math.inf, math.inf
    if operation in (RELU, EXP, ROOT, EVEN_POWER) or (operation == ODD_POWER and low >= 0):
        least = np.maximum(least, 0.0)
    return least, most


@compiled
def strip(
    operation: int, p: float, low: float, high: float, s: float, near: float
) -> tuple[float, float]:
    """The range of g(x) - s·x on [low, high]. If s is the slope at some x, that is `near`.

    The interval is cut where g turns from convex to concave. A sine's cuts miss those places by
    under 1e-12, and so little of the wrong curvature is well within the doubt of a slope.
    """
    is_wave = operation == SIN
    if is_wave and not (max(-low, high) < LARGEST_ANGLE and high - low < 4 * PI):
        return math.nan, math.nan
    if not high - low < HUGE or (operation >= ROOT and p < 0 and low <= 0 <= high):
        return math.nan, math.nan
    least, most = math.inf, -math.inf
    turn = math.floor(low / PI) if is_wave else 0
    while True:
        if is_wave:
            end, is_convex = max(low, min(high, (turn + 1) * PI)), turn % 2 == 1
        else:
            end = 0.0 if low < 0 < high else high
            is_convex = operation in (RELU, EXP) or (operation >= ROOT and not 0 < p < 1)
            if low < 0 and operation in (ODD_POWER, ATAN):
                is_convex = not is_convex
        sign = 1.0 if is_convex else -1.0
        below, above = _convex_strip(operation, p, low, end, s, near, sign)
        least = np.minimum(least, below if is_convex else -above)
        most = np.maximum(most, above if is_convex else -below)
        if end >= high:
            return least, most
        low, turn = end, turn + 1


@compiled
def _convex_strip(
    operation: int, p: float, low: float, high: float, s: float, near: float, sign: float
) -> tuple[float, float]:
    """The range of sign·(g(x) - s·x), which is convex: highest at an end, and above a tangent."""
    most = -math.inf
    for end in (low, high):
        g = value(operation, p, end)
        doubt = _doubt(operation, abs(g) + abs(s * end))
        most = np.maximum(most, sign * (g - s * end) + doubt)
    x = near if low < near < high else _touching(operation, p, low, high, s, sign)
    g, own = value(operation, p, x), slope(operation, p, x)
    tilt = sign * (own - s)
    least = sign * (g - s * x) + np.minimum(tilt * (low - x), tilt * (high - x))
    doubt = _doubt(operation, abs(g) + abs(s * x))
    return least - doubt - _doubt(operation, abs(own) + abs(s)) * (high - low), most


@compiled
def _touching(operation: int, p: float, low: float, high: float, s: float, sign: float) -> float:
    """A point of [low, high] at which the slope is about s, if there is one."""
    if p == 2 and low < s / 2 < high:
        return s / 2
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if sign * (slope(operation, p, middle) - s) > 0:
            high = middle
        else:
            low = middle
    return (low + high) / 2
