"""Arithmetic and functions of complex values, in their real and imaginary parts.

On the negative real axis, sqrt, log and powers take the upper side of the branch cut.
"""

import math

from polyimage.problem.tracing import powers, reals
from polyimage.problem.tracing.conditions import choose, compare
from polyimage.problem.tracing.nodes import equals, is_whole
from polyimage.problem.tracing.reals import call
from polyimage.problem.tracing.stand_ins import Complex, Real, RealLike


def add(z: Complex, w: Complex) -> Complex:
    return Complex(reals.add(z.real, w.real), reals.add(z.imag, w.imag))


def subtract(z: Complex, w: Complex) -> Complex:
    return Complex(reals.subtract(z.real, w.real), reals.subtract(z.imag, w.imag))


def negative(z: Complex) -> Complex:
    return Complex(reals.negative(z.real), reals.negative(z.imag))


def conjugate(z: Complex) -> Complex:
    return Complex(z.real, reals.negative(z.imag))


def multiply(z: Complex, w: Complex) -> Complex:
    return Complex(
        reals.subtract(reals.multiply(z.real, w.real), reals.multiply(z.imag, w.imag)),
        reals.add(reals.multiply(z.real, w.imag), reals.multiply(z.imag, w.real)),
    )


def divide(z: Complex, w: Complex) -> Complex:
    if equals(w.imag, 0):
        above, below = multiply(z, Complex(1, 0)), w.real  # the product spreads NaN to both parts
    else:
        above, below = multiply(z, conjugate(w)), _squared_modulus(w)
    if equals(above.imag, 0):
        return Complex(reals.divide(above.real, below), reals.multiply(0, below))
    return Complex(reals.divide(above.real, below), reals.divide(above.imag, below))


def _squared_modulus(z: Complex) -> RealLike:
    return reals.add(powers.power(z.real, 2), powers.power(z.imag, 2))


def absolute(z: Complex) -> RealLike:
    return reals.absolute(z.real) if equals(z.imag, 0) else call("sqrt", _squared_modulus(z))


def angle(z: Complex) -> RealLike:
    if equals(z.imag, 0):
        return reals.step(z.real, math.pi, 0, 0)
    return reals.atan2(z.imag, z.real)


def exp(z: Complex) -> Complex:
    modulus = call("exp", z.real)
    imag = 0 if equals(z.imag, 0) else reals.multiply(modulus, call("sin", z.imag))
    return Complex(reals.multiply(modulus, call("cos", z.imag)), imag)


def log(z: Complex) -> Complex:
    return Complex(call("log", absolute(z)), angle(z))


def sqrt(z: Complex) -> Complex:
    def root(square: RealLike) -> RealLike:
        return call("sqrt", reals.extremum("max", square, 0))

    if equals(z.imag, 0):
        return Complex(root(z.real), root(reals.negative(z.real)))
    modulus = absolute(z)
    real = root(reals.divide(reals.add(modulus, z.real), 2))
    imag = root(reals.divide(reals.subtract(modulus, z.real), 2))
    return Complex(real, choose(compare(">=", z.imag, 0), imag, reals.negative(imag)))


def power(z: Complex, w: Complex) -> Complex:
    if isinstance(w.real, Real) or not equals(w.imag, 0):
        return exp(multiply(w, log(z)))
    if w.real == 0.5:
        return sqrt(z)
    if not is_whole(w.real):
        modulus = powers.power(absolute(z), w.real)
        return multiply(Complex(modulus, 0), exp(Complex(0, reals.multiply(w.real, angle(z)))))
    product = _by_squaring(z, abs(int(w.real)))
    return product if w.real >= 0 else divide(Complex(1, 0), product)


def _by_squaring(z: Complex, exponent: int) -> Complex:
    if exponent <= 1:
        return z if exponent else Complex(1, 0)
    half = _by_squaring(z, exponent // 2)
    square = multiply(half, half)
    return multiply(square, z) if exponent % 2 else square


def sinh(z: Complex) -> Complex:
    return Complex(
        reals.multiply(call("sinh", z.real), call("cos", z.imag)),
        reals.multiply(call("cosh", z.real), call("sin", z.imag)),
    )


def cosh(z: Complex) -> Complex:
    return Complex(
        reals.multiply(call("cosh", z.real), call("cos", z.imag)),
        reals.multiply(call("sinh", z.real), call("sin", z.imag)),
    )


def sin(z: Complex) -> Complex:
    swapped = sinh(Complex(z.imag, z.real))
    return Complex(swapped.imag, swapped.real)


def cos(z: Complex) -> Complex:
    return cosh(Complex(reals.negative(z.imag), z.real))


def tan(z: Complex) -> Complex:
    return divide(sin(z), cos(z))


def tanh(z: Complex) -> Complex:
    return divide(sinh(z), cosh(z))
