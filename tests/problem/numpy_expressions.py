"""NumPy expressions in an array x of three variables, which take both signs.

In the tables, expressions are separated by semicolons and line breaks.
"""

import math
from math import cos as early_cos
from types import SimpleNamespace

import numpy as np
import scipy.optimize
import scipy.special
from numpy import array as early_array
from numpy import zeros as early_zeros


def put(array, index, value):
    array[index] = value
    return array


def fail():
    raise ValueError("out of reach")


BOUNDS = {"a": (-1, 1), "b": (-2, 1.5), "c": (0.5, 3)}
NAMES = {
    "np": np,
    "math": math,
    "scipy": scipy,
    "early_array": early_array,
    "early_zeros": early_zeros,
    "early_cos": early_cos,
    "hidden": SimpleNamespace(array=early_array),  # where tracing cannot replace it
    "put": put,
    "fail": fail,
    "M": np.array([[2.0, -1, 0], [0.5, 3, 1], [0, 1, -4]]),
    "MASK": np.array([True, False, True]),
}


def function_of(expression):
    return eval(f"lambda x: {expression}", dict(NAMES))


def listed(table):
    return [part.strip() for line in table.splitlines() for part in line.split(";") if part.strip()]


UNARY = listed("""
    sin; cos; tan; arcsin; arccos; arctan; sinh; cosh; tanh; arcsinh; arccosh; arctanh; exp; exp2
    expm1; log; log2; log10; log1p; sqrt; cbrt; square; reciprocal; abs; fabs; sign; negative
    positive; conj; deg2rad; rad2deg; radians; degrees; real; imag; angle; nan_to_num; isnan
""")
COMPLEX_UNARY = listed("""
    sin; cos; tan; sinh; cosh; tanh; exp; exp2; expm1; log; log2; log10; log1p; sqrt; square
    reciprocal; abs; conj; angle
""")
MATH = listed("""
    sin; cos; tan; asin; acos; atan; sinh; cosh; tanh; asinh; atanh; exp; exp2; expm1; log; log2
    log10; log1p; sqrt; cbrt; fabs; radians; degrees; isnan
""")
BINARY = listed("""
    add; subtract; multiply; divide; power; float_power; hypot; arctan2; maximum; minimum; fmax
    fmin; logaddexp; heaviside; less; less_equal; greater; greater_equal; equal; not_equal
    logical_and; logical_or; logical_xor
""")

TRACED = [
    *(f"np.{name}(x[1])" for name in UNARY),
    *(f"[(z := np.{name}(x[0] + 1j*x[1])).real, z.imag]" for name in COMPLEX_UNARY),
    *(f"[(z := np.{name}(x[1] + 0j)).real, z.imag]" for name in ("sqrt", "log", "exp", "sin")),
    *(f"np.{name}(x[:2], x[1:])" for name in BINARY),
    *(f"np.{name}(np.sqrt(x[0]), x[1])" for name in BINARY if name != "heaviside"),
    *listed("""
    np.isfinite(x); np.where(np.isfinite(np.sqrt(x)), np.sqrt(x), 7); math.isfinite(x[0])
    scipy.special.expit(x); math.erf(0.5)*x
    x**2; x**-1; x**3; x**0; x**0.5; x**(1/3); x**(2/3); x**-(1/3); x**1.4; x**0.04; x**0.123
    2**x; np.e**x; x[2]**x; x**x; 1**np.sqrt(x); np.sqrt(x)**0; np.maximum(x, 0)**0.123
    np.maximum(x[0], 0)**x[2]; x**np.where(x > 0.5, 3, 2); x**np.where(x > 0, 0.5, 2)
    x**(1 + (x > 0) + (x > 0.5)); (-1.0)**(x > 0); x**np.sign(x[0]); 0.0**x[2]
    0*np.sqrt(x); 0*np.log(x[0]) + x[1]; np.eye(3) @ np.sqrt(x); np.sign(np.sqrt(x))
    np.sqrt(x) > 0.5; ~(np.sqrt(x) > 0.5); np.log(x) != 0; np.where(np.sqrt(x), 1, 2)
    np.where(x > 0, np.sqrt(x), -x); np.where(x > 0, np.log(x), 0) > -1; np.where(x, 1/x, 0)
    np.where(x == 0, 1, np.sin(x)/x); np.fmax(np.sqrt(x[0]), np.log(x[1])); np.fmin(x, np.nan)
    np.fmax.reduce(np.sqrt(x)); np.nan_to_num(np.log(x), nan=7); np.where(np.isnan(x**0.5), 0, x)
    (x > 0) + (x > 0.5); (x > 0)*(x < 0.7); (x[0] > 0) + (x[1] > 0); (x > 0) + True; (x > 0) + 1
    1 - (x[0] > 0); (x > 0)/2; (x > 0) == (x[1] > 0); (x > 0) != MASK; (x > 0) ^ (x > 0.5)
    (x > 0) > (x[1] > 0); (x > 0) | MASK; MASK & (x > 0); abs(x > 0) + (x < 0.5); sum(x > 0)
    np.sum(x > 0); (x > 0).sum(); np.cumsum(x > 0); np.prod(x > 0); np.mean(x > 0); (x > 0).any()
    np.all(x > 0); np.any(x > 1); (x > 0) @ (x < 1); (x > 0) @ x; np.dot(x > 0, MASK); np.max(x > 1)
    np.maximum(x > 0, x > 1) + (x > 0); np.where(x > 0, x > 1, True) + (x > 0); np.all(x)
    (x > 0).astype(float) + (x > 0.5); (x > 0).astype(int) - (x > 1); (x[0] > 0).astype(float)
    np.array([x[0] > 0, x[1]]) + np.array([x[1] > 0, x[0]]); np.sum(x > 0, dtype=bool)
    np.add(x > 0, x > 1, dtype=float); np.zeros_like(x > 0) + (x > 0) + (x > 1); x.astype(bool)
    x < np.inf; x > np.nan; np.clip(x, 0, np.inf); np.maximum(x, -np.inf); np.float32(0.1)*x
    np.max(x, initial=2); np.min(x, initial=0); x.max(initial=-np.inf); np.sum(x, initial=5)
    np.sum(x, where=MASK); np.sum(x, where=x > 0); np.prod(x, where=x > 0, initial=2)
    np.max(x, where=x < 0, initial=-3); np.mean(x, where=MASK); np.sum(np.sqrt(x), where=x > 0)
    np.divide(1, x, out=0*x, where=x > 2); np.sqrt(x, out=np.zeros_like(x), where=x > 0)
    np.add(x, 1, out=x) + x; np.negative(x, where=MASK, out=x.copy())
    np.sqrt(x, dtype=complex).imag
    np.sum(M*x, axis=0); np.sum(M*x, axis=-1); np.sum(M*x, axis=(0, 1)); np.max(M*x)
    M*x/np.sum(abs(M*x), axis=1, keepdims=True); (M*x).min(axis=1); np.subtract.reduce(x)
    np.maximum.accumulate(x); np.cumprod(x); np.cumsum(M*x, axis=1); np.subtract.outer(x, x[:2])
    np.sum(x[:0]) + x; np.sum(x[0]); x.sum(dtype=float); np.clip(x, -0.5, 1, out=x) + x
    np.clip(x, None, 0); x.clip(0, 1); x.clip(min=0); x[0].clip(0, 0.5); np.clip(0, x[0], x[1])
    x.mean(); np.var(x); x.std(ddof=1); np.average(x, weights=[1, 2, 3]); np.ptp(x); np.diff(x)
    M @ x; x @ M @ x; x.dot(x); np.outer(x, x); np.inner(x, x); np.vdot(x*1j, x).imag; np.kron(x, x)
    np.vecdot(x + 1j, x).imag; np.vecdot(M*x, M, axis=0); np.einsum('ij,j', M, x); np.trace(M*x)
    np.tensordot(M, x, 1); np.cross(x, [1, 2, 3]); np.polyval([1, -2, 3], x); np.convolve(x, x)
    np.trapezoid(x); np.diag(x); np.triu(M*x); np.roll(x, 1); np.flip(x); np.tile(x, 2); x[MASK]
    x[[2, 0]]; x[::-1]; np.stack([x, -x]).T; np.hstack([x, 1]); np.append(x, 2); np.repeat(x, 2)
    np.select([x < 0, x < 1], [-x, x**2], 5); np.linalg.det(M + np.diag(x)); np.linalg.inv(M + x)
    np.linalg.solve(M, x); np.linalg.matrix_power(M*x, 2); np.linalg.multi_dot([M, M, x])
    np.linalg.norm(x); np.linalg.norm(x, 1); np.linalg.norm(x, np.inf); np.linalg.norm(x, 3)
    np.linalg.norm(M*x); np.linalg.norm(M*x, axis=1, keepdims=True)*x; np.linalg.norm(x + 1j)
    np.sin(np.asarray(x)); np.sin([x[0], x[1]]); np.maximum(np.asarray(x), 0); np.sum([x[0], 1])
    (np.asarray(x)*(1 + 2j)).imag; (np.asarray(x)*(1 + 2j)).real; np.imag([x[0] + 1j*x[1]])
    np.real([x[0] + 1j*x[1]]); np.angle([x[0] + 1j*x[1]], deg=True); np.sqrt(x.astype(complex)).imag
    np.sqrt(np.array([x[0], 1j])).imag; np.sqrt(np.concatenate([x, [1j]])).real; x.imag + x.real
    np.sqrt(np.where(x > 1, 1j, x)).imag; ((x + 0j)**(1/3)).imag; ((x + 1j)**-3).real
    ((x + 1j)**1.5).imag; ((x + 1j)**(2 - 1j)).real; (1j**x).imag; abs(1/(1 + 1j*x)); 1j*x*1j
    np.iscomplexobj(x + 0j) + x; np.isreal(x + 1j); (np.sqrt(x) + 0j).imag; (np.sqrt(x)*1j).real
    (x[0] > 0) & ~(0*x[1] > 1); (x[0] > 0) | ~(x[1].imag > 1); np.maximum(x[0], 0)**x[1]
    np.arctan(1/(x + 1)); np.arctan2(-(x[0] + 1), -1); (x + 1e12) - 1e12 > 0.25
    """),
    *(f"math.{name}(x[1]/2)" for name in MATH),
    *listed("""
    put(np.zeros(3), 1, x[0]); put(np.eye(2), (0, 1), x[0]) @ x[:2]; put(np.empty(3), ..., x)
    put(np.ones((2, 3)), 0, x).sum(0); put(np.full(3, 2.5), 0, x[1]); put(np.identity(2), 1, x[1:])
    put(early_zeros(2), 0, x[2]); put(np.array([1.0, 2.0]), 0, x[0]); put(2*np.eye(2), 0, x[1])
    put(np.zeros_like(M), 0, x); put(np.diag([1.0, 2]), 0, x[0]); put(np.copy(M), 1, x)
    put(np.zeros(2, complex), 0, x[0] + 1j*x[1]).imag; put(np.empty_like(x), ..., 2*x)
    put(np.eye(2), 0, x[0])*np.linalg.eigvalsh(np.eye(2)); put(np.zeros(3), 0, x[0] > 0) + (x > 0)
    put(np.zeros(3), 0, x[0]) > 0; put(g := put(np.zeros(3), 0, x[0]), g < 0, 0)
    put(np.ones(3), x > 0.7, 5); put(x, x < 0, -x[x < 0]); x[x > 0].sum(); put(x, MASK, 0)
    put(np.zeros(3), np.ones(3) > 0, x); np.add(x, 1, out=np.zeros(3)); np.zeros(3).__iadd__(x)
    np.asarray(x, dtype=float); np.array([x[0], 1], float); np.array(x > 0, dtype=float) + (x > 1)
    np.array(x, dtype=complex).imag; (early_array([x[0]])*(1 + 2j)).imag; x[0].copy(); x[0].item()
    math.log(x[2], 3); math.pow(x[2], x[0]); math.hypot(*x); math.atan2(x[0], x[2]); early_cos(x[0])
    math.fsum(y for y in x); math.prod(x); math.dist(x, [1, 2, 3])
    math.isclose(x[0], 0, abs_tol=0.5); np.median(x)
    max(x); min(x[0], 0.2, x[1]); max(0, x[0]); max(y*y for y in x); max(x, key=abs); sorted(x)
    max(np.sqrt(x[0]), 0.5); max(0.5, np.sqrt(x[0])); min([], default=x[0]); max(x[0] > 0, x[1])
    x[0] if x[1] > 0 else 1; x[0] > 0 and x[1] > 0; x[0] > 0 or x[1] > 0; not x[0] > 0.3
    0 < x[0] < 0.5; x[0] if x[0] > x[1] else x[1]; -x[0] if x[0] < 0 else x[0]; 1 if x[2] > 0 else 2
    [x[0], 1] if np.all(x > 0) else [2, x[1]]; 1/x[0] if x[0] else 0
    1 if np.sqrt(x[0]) < 0.5 else 2
    x[0] if x[1] > 0 else np.nan; x[0] if x[1] > 0 else (x[1] if x[0] >= 0 else np.inf)
    x[1] if x[0] != 0.5 else fail(); sum(y if y > 0.6 else y*y for y in x); np.where(x < 0, -x, 0)
    np.interp(x, [0, 1], [0, 1]); np.interp(x[1], [-1, 0, 0.5], [3, x[0], 1], left=7, right=-1)
    np.polyval(x, x[0]); np.polynomial.polynomial.polyval(x, [1, 2, 3]); np.poly1d([1, 2])(x[0])
    np.cross([x[0], 1, 0], [0, x[1], x[2]]); np.cross(put(np.zeros(3), 0, x[0]), x)
    np.isclose(x, 0, atol=0.5); np.allclose(x, 1, rtol=1); len(f'{x[0]:.2f}')*0 + x[0]
    (M*x[0] + 1) @ (M*x[1] + 2) @ (M*x[2]) @ [1, 2, 3]
    [1, 2, 3] @ ((M*x[0]) @ ((M + x[1]) @ (M*x[2])))
    """),
]

REFUSED_BY_THE_TRACER = listed("""
    x % 1; x[0] % 1; 1 % x[2]; x // 1; x[0] // 2; divmod(x, 1); divmod(x[0], 1); np.floor(x)
    np.ceil(x); np.rint(x); np.round(x, 1); x.round(); round(x[0]); int(x[0]); float(x[0])
    np.fmod(x, 1); np.modf(x); np.frexp(x); np.copysign(1, x); np.signbit(x); np.isfinite(1/x)
    x[0] << 1; x & 1; ~x; -(x > 0); (x > 0) - (x > 1); x.astype(int); x.astype(np.float32)
    np.sin(x, dtype=np.float32); np.sum(x, dtype=int); np.add(x, 1, where=MASK); x/0; x + np.inf
    np.add(x, 1, out=M[0]); np.add(x, 1, signature='dd->d'); np.add.reduceat(x, [0, 2])
    np.add.at(x, [0], 1); np.max(x, where=MASK); np.max(x[:0]); np.nan_to_num(x, posinf=1)
    np.clip(x, 0, 1, where=MASK); np.where(x > 0); np.where(x > 0, x, np.nan); x[x > 0]
    M[0][x > 0]; np.sort(x); np.argmax(x); math.floor(x[0]); math.erf(x[0]); fail()
    put(M.copy(), 0, x); put(np.array([0, 0]), 0, x[0]); np.interp(x, [1, 0], [0, 1]); x[x[0]]
    [y if y > 0.5 else 0 for y in np.outer(x, x + 1).flat]; x if x[0] > 0 else x[:2]
    np.interp(0.5, x, x); np.interp(x, [0, 1], [0, 1], period=2); np.unwrap(x); np.fft.fft(x)
    np.linalg.eigvals(M*x); np.linalg.norm(M*x, 2); np.linalg.det(np.eye(8)*x[0]); np.nansum(x)
    np.asarray(x, dtype=int); np.arcsin(x + 0j).real; np.maximum(x*1j, 0).real; x*1j; x + 1j > 0
    np.real_if_close(x); scipy.special.erf(x); scipy.optimize.fsolve(lambda y: y - x[0], 0)
    (-2)**x; 0**x[0]
    x.foo; x[0].foo; x[3]; x + 'a'; None; 'a'; x[0].is_integer(); np.emath.sqrt(x).imag
""")

REFUSED_BY_THE_SELF_CHECK = listed("""
    (hidden.array([x[0]])*(1 + 2j)).imag; math.sqrt(x[0]) > 0.5
    x if x.dtype == object else -x; x[0].sin()
    np.arctan(1/np.maximum(x, 0)); np.arctan(1/(np.maximum(x[0], 0.1) - 0.1))
    np.arctan2(np.maximum(x[0], 0), np.maximum(x[1], 0)); np.sqrt(-(x + 0j)).imag
    np.exp(np.log(np.maximum(x, 0))); np.reciprocal(np.where(x > 0, 2, 1)); np.exp(x > 0)
    x + np.random.default_rng().random()
""")

REAL_FORMS = listed("""
    ({r} + {r}); ({r} - {r}); ({r}*{r}); ({r}/(x[2] + {r})); np.sqrt({r}); np.log({r}); np.sin({r})
    np.arcsin({r}); np.tanh({r}); np.cbrt({r}); abs({r}); np.sign({r}); np.power({r}, 2)
    np.power({r}, 1/3); np.power({r}, 1.5); np.power({r}, 0.123); np.power({r}, x[2]); (0*{r})
    np.power({r}, np.where({b}, 2, 3)); np.maximum({r}, {r}); np.fmax({r}, {r}); np.fmin({r}, {r})
    np.clip({r}, -0.5, {r}); np.where({b}, {r}, {r}); ({b}*{r}); (1.0 - {b}); np.hypot({r}, {r})
    np.arctan2({r}, x[1]); np.real({z}); np.imag({z}); abs({z}); np.sum(x*{r}, where=x > {r})
    max({r}, {r}); min(0.5, {r}); ({r} if {b} else {r}); put(np.zeros(2), 1, {r}).sum()
    np.interp({r}, [-1, 0, 2], [1, 3, 2]); math.tanh({r})
    np.max(x*{r}, initial=0.25); np.nan_to_num({r}); np.sum(x > {r})/2
""")
BOOLEAN_FORMS = listed("""
    ({r} > x[0]); ({r} <= x[1]); ({r} >= 0.25); ({r} != x[0]); ({b} & {b}); ({b} | {b}); ({b} ^ {b})
    (~{b}); ({b} + {b}); ({b}*{b}); ({b} == {b}); np.where({b}, {b}, {b}); np.any(x < {r})
""")
COMPLEX_FORMS = listed("""
    ({r} + 0j); ({r} + 1j*{r}); ({z}*{z}); ({z} + {r}); np.sqrt({r} + 0j); np.sqrt({z} + 1j*x[1])
    np.exp(1j*{r}); np.log({z} + 1j*x[0]); ({z}/(x[1] + 1j)); np.conj({z}); np.where({b}, {z}, {r})
""")
FORMS = {"r": REAL_FORMS, "b": BOOLEAN_FORMS, "z": COMPLEX_FORMS}
LEAVES = {
    "r": ["x[0]", "x[1]", "x[2]", "(x[0] + 0.3)", "(-0.7*x[1])"],
    "b": ["(x[0] > 0)", "(x[1] <= 0.5)", "(x[2] > 1)"],
    "z": ["(x[0] + 1j*x[1])", "(x[1] + 0j)"],
}


def random_expression(generator, depth, kind="r"):
    if depth == 0:
        return generator.choice(LEAVES[kind])
    text, *holes = generator.choice(FORMS[kind]).split("{")
    for hole in holes:
        inner_depth = generator.choice([depth - 1, generator.randrange(depth)])
        text += random_expression(generator, inner_depth, hole[0]) + hole[2:]
    return f"({text})"
