"""Problems of tests/cases as their owners would write them: in NumPy, Pyomo and CasADi."""

import math
from math import cos, pi, sin

import numpy as np

import polyimage


def car(x):
    x1, x2, x3, x4, x5, x6, x7 = x
    f, g = np.zeros(4), np.zeros(10)
    f[0] = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7
    f[1] = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    pillar = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    f[2] = 0.5 * (pillar + door)
    g[0] = -0.16 + 0.3717 * x2 * x4 + 0.0092928 * x3
    g[1] = 0.059 + 0.0159 * x1 * x2 + 0.06486 * x1 + 0.019 * x2 * x7 - 0.0144 * x3 * x5
    g[1] -= 0.0154464 * x6
    g[2] = 0.106 - 0.00817 * x5 + 0.0587118 * x1 - 0.03099 * x2 * x6 + 0.018 * x2 * x7
    g[2] -= 0.030408 * x3 - 0.00364 * x5 * x6 - 0.018 * x2**2
    g[3] = -0.42 + 0.61 * x2 + 0.031296 * x3 + 0.031872 * x7 - 0.227 * x2**2
    g[4] = 3.02 - 3.818 * x3 + 4.2 * x1 * x2 - 1.27296 * x6 + 2.68065 * x7
    g[5] = -3.31728 - 2.95 * x3 + 5.057 * x1 * x2 + 3.795 * x2 + 3.4431 * x7
    g[6] = -14.36 + 9.9 * x2 + 4.4505 * x1
    g[7:] = 4 - f[1], 9.9 - pillar, 15.7 - door
    f[3] = np.where(g < 0, -g, 0).sum()
    return f


def delta(q):
    elbows = np.zeros((3, 3))
    for i in range(3):
        reach, turn = 0.1 + 0.3 * math.cos(q[i]), 2 * pi * i / 3
        elbows[i] = reach * cos(turn), reach * sin(turn), -0.3 * math.sin(q[i])
    a, b = elbows[0] - elbows[2], elbows[1] - elbows[2]
    normal = np.cross(a, b)
    area = normal @ normal
    if area == 0:
        raise ValueError("the elbows are in a line")
    centre = np.cross((a @ a) * b - (b @ b) * a, normal) / (2 * area)
    height = 0.25 - centre @ centre
    if height < 0:
        return None
    return elbows[2] + centre - math.sqrt(height / area) * normal


def shower(u):
    y = np.zeros(2)
    y[0] = u[0] + u[1]
    if y[0] != 0:
        y[1] = (u[0] * 60 + u[1] * 120) / (u[0] + u[1])
    else:
        y[1] = (60 + 120) / 2
    return y


def panda(q):
    pose = np.eye(4)
    twists = [-pi / 2, pi / 2, pi / 2, pi / 2, -pi / 2, pi / 2, 0]
    lengths, offsets = [0, 0, 0, 0.0825, -0.0825, 0, 0.088], [0.333, 0, 0.316, 0, 0.384, 0, 0]
    for angle, a, d, alpha in zip(q, lengths, offsets, twists, strict=True):
        link = np.eye(4)
        link[0] = cos(angle), -sin(angle) * cos(alpha), sin(angle) * sin(alpha), a * cos(angle)
        link[1] = sin(angle), cos(angle) * cos(alpha), -cos(angle) * sin(alpha), a * sin(angle)
        link[2, 1:] = sin(alpha), cos(alpha), d
        pose = pose @ link
    return pose[:3, 3]


def in_numpy(name):
    function, bounds, keys = {
        "re41_car": (
            car,
            [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), *[(0.4, 1.2)] * 2],
            {"goals": ["min"] * 4},
        ),
        "delta3": (delta, [(-pi / 12, pi / 2)] * 3, {}),
        "shower": (shower, [(0, 10)] * 2, {}),
        "panda7": (
            panda,
            [
                *[(-2.8973, 2.8973), (-1.7628, 1.7628), (-2.8973, 2.8973), (-3.0718, -0.0698)],
                *[(-2.8973, 2.8973), (-0.0175, 3.7525), (-2.8973, 2.8973)],
            ],
            {},
        ),
    }[name]
    return polyimage.Problem.from_function(function, bounds, **keys), np.array(bounds)


def exchangers():
    import pyomo.environ as pyo

    m = pyo.ConcreteModel("exchangers")
    nominal = {1: 620, 3: 388, 5: 583, 8: 313}
    m.T = pyo.Var(
        [1, 3, 5, 8, 2, 4, 6, 7],
        bounds=lambda _, i: (nominal[i] - 10, nominal[i] + 10) if i in nominal else (0, 1000),
    )
    m.Qc, T = pyo.Var(), m.T
    m.balances = pyo.ConstraintList()
    m.balances.add(1.5 * (T[1] - T[2]) == 2 * (T[4] - T[3]))
    m.balances.add(T[5] - T[6] == 2 * (563 - T[4]))
    m.balances.add(T[6] - T[7] == 3 * (393 - T[8]))
    m.balances.add(m.Qc == 1.5 * (T[2] - 350))
    m.limits = pyo.Block()
    m.limits.approach = pyo.Constraint([(2, 3), (6, 4), (7, 8)], rule=lambda _, i, j: T[i] >= T[j])
    m.limits.hot = pyo.Constraint(expr=T[6] >= 393)
    m.limits.cold = pyo.Constraint(expr=T[7] <= 323)
    return polyimage.Problem.from_pyomo(m, {f"T{i}": T[i] for i in nominal})


def williams_otto():
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.Fa, m.V = pyo.Param(initialize=1.8275, mutable=True), pyo.Param(initialize=2105.2)
    m.Fb, m.Tr = pyo.Var(bounds=(4, 7)), pyo.Var(bounds=(70, 100))
    m.x = x = pyo.Var(list("abcpeg"), domain=pyo.UnitInterval)
    m.F = pyo.Expression(expr=m.Fa + m.Fb)
    laws = {1: (1.6599e6, 6666.7, "ab"), 2: (7.2177e8, 8333.3, "bc"), 3: (2.6745e12, 11111, "cp")}

    def rate(m, i):
        factor, energy, (first, second) = laws[i]
        return m.V * factor * pyo.exp(-energy / (m.Tr + 273)) * x[first] * x[second]

    m.r = r = pyo.Expression([1, 2, 3], rule=rate)
    made = {"a": m.Fa - r[1], "b": m.Fb - r[1] - r[2], "c": 2 * r[1] - 2 * r[2] - r[3]}
    made |= {"p": r[2] - r[3] / 2, "e": 2 * r[2], "g": 1.5 * r[3]}
    m.balance = pyo.Constraint(list(made), rule=lambda m, i: m.F * x[i] == made[i])
    m.purity = pyo.Constraint(["a", "g"], rule=lambda _, i: x[i] <= {"a": 0.12, "g": 0.08}[i])
    return polyimage.Problem.from_pyomo(m, [m.Fb, m.Tr])


def reactor(kind):
    import casadi

    u = getattr(casadi, kind).sym("u", 2)
    volume, k1, k2 = pi * u[0] ** 2, casadi.exp(-3 / u[1]), casadi.exp(-10 / u[1])
    a, b = volume * k1, 1 + volume * k2
    left = (-b + casadi.sqrt(b**2 + 4 * a)) / (2 * a)
    function = casadi.Function("cstr", [u], [left, k1 * left**2 * volume], ["u"], ["Ca", "Cb"])
    return polyimage.Problem.from_casadi(function, {"R": (0.25, 3), "RT": (1, 15)})
