"""First-order enclosures of a function on a box, where the function is defined."""

from dataclasses import dataclass

from flint import arb, arb_series

from checker.second.intervals import EVERYTHING, Interval, ball, series

UNIT = arb(0, 1)


@dataclass
class Form:
    """The values lie in `range`, and in constant + Σ slopes[i]·t_i at each t of [−1, 1]^n."""

    constant: arb
    slopes: dict
    range: Interval = EVERYTHING

    def __post_init__(self):
        self.reach = sum(map(abs, self.slopes.values()), arb(0))
        self.range &= Interval.around(self.constant - self.reach, self.constant + self.reach)

    @staticmethod
    def of(number):
        return Form(ball(number), {})

    @staticmethod
    def within(interval):
        return Form(interval.low.union(interval.high), {}, interval)

    @staticmethod
    def axis(index, low, high):
        low, high = arb(low), arb(high)
        return Form((low + high) / 2, {index: (high - low) / 2}, Interval(low, high))

    def is_finite(self):
        return self.constant.is_finite() and self.reach.is_finite()

    def __add__(self, other):
        slopes = blend(1, self, 1, other)
        return Form(self.constant + other.constant, slopes, self.range + other.range)

    def __neg__(self):
        return self * Form.of(-1)

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        a, b = self.constant, other.constant
        constant = a * b + self.reach * other.reach * UNIT
        return Form(constant, blend(b, self, a, other), self.range * other.range)

    def smooth(self, function, image):
        """By Taylor's theorem. `function` takes a power series, and `image` holds its values."""
        if not (self.is_finite() and self.range.is_finite()):
            return Form.within(image)
        span = self.range.low.union(self.range.high)
        try:
            near, far = (function(arb_series([x, 1], prec=3)) for x in (span.mid(), span))
        except (ValueError, ZeroDivisionError):  # a pole
            return Form.within(image)
        rest = far[2] * arb(0).union(span.rad() ** 2)
        constant = near[0] + near[1] * (self.constant - span.mid()) + rest
        if not (constant.is_finite() and constant.rad() < image.high - image.low):
            return Form.within(image)
        return Form(constant, {i: near[1] * a for i, a in self.slopes.items()}, image)

    def power(self, exponent):
        if exponent < 0:
            base = self.power(-exponent)
            return base.smooth(lambda x: 1 / x, base.range.inverse())
        if exponent == 0:
            return Form.of(1)
        image = self.range.power(exponent)
        if exponent.denominator == 1:
            return self.smooth(lambda x: x ** int(exponent), image)
        return self.smooth(lambda x: (x.log() * ball(exponent)).exp(), image)

    def call(self, function):
        return self.smooth(lambda x: series(function, x), self.range.call(function))

    def maximum(self, other):
        gap = self - other
        low, high = gap.range
        if low >= 0 or high <= 0:
            return self if low >= 0 else other
        image = Interval(*map(max, self.range, other.range))
        if not gap.range.is_finite():
            return Form.within(image)
        slope = high / (high - low)  # max(gap, 0) lies between its chord and the parallel through 0
        rest = Form(arb(0).union(-slope * low), {})
        rest += self * Form(slope, {}) + other * Form(1 - slope, {})
        return Form(rest.constant, rest.slopes, image)

    def either(self, other):
        ends = [*self.range, *other.range]
        return Form.within(Interval(min(ends), max(ends)))


def blend(a, first, b, second):
    slopes = {i: a * slope for i, slope in first.slopes.items()}
    for i, slope in second.slopes.items():
        slopes[i] = slopes.get(i, 0) + b * slope
    return slopes
