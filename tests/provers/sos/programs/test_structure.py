"""Sparsity, symmetry and equalities."""

import math

import numpy as np
import pytest
from scipy import integrate

import polyimage
from known import assert_encloses, case, discs, problem, solved
from polyimage.provers.sos.prediction import predict
from polyimage.provers.sos.programs.cliques import clique_tree
from polyimage.provers.sos.programs.moments import integrals
from polyimage.support.arrays import exponents


def test_a_long_sum_becomes_a_chain_of_small_cliques():
    result = solved("discs20", "lifted", 3)
    angles = np.linspace(0, 2 * np.pi, 500)
    assert result.certified
    assert result.contains(np.column_stack([np.cos(angles), np.sin(angles)])).all()
    assert result.volume < 1.05 * math.pi
    cliques = result.summary()["cliques"]
    assert len(cliques) == 10 and max(map(len, cliques)) == 6


def test_a_chain_costs_in_proportion_to_its_length():
    short, long = (predict(discs(n), "lifted", 3) for n in (20, 200))
    assert 8 < long.memory / short.memory < 13


@pytest.mark.parametrize("method", ["exists", "lifted"])
@pytest.mark.slow
def test_sparse_programs_are_true_and_no_stronger_than_dense(method):
    names = "a b c d e"
    chain = [f"{u}^2 + {v}^2 <= 1" for u, v in zip("abcd", "bcde", strict=True)]
    typed = problem(names, chain, ["a + b*c + e", "b + d^2 - e"])
    sparse, dense = (polyimage.approximate(typed, method, 2, sparsity=s) for s in ("on", "off"))
    assert_encloses(sparse, -1, 1)
    assert len(sparse.summary()["cliques"]) > 1 and not dense.summary()["cliques"]
    assert sparse.objective >= dense.objective - 1e-2  # their default regions differ a little


def test_without_sparsity_a_long_sum_is_refused():
    with pytest.raises(polyimage.TooLargeError, match="highest order that fits is 1"):
        polyimage.approximate(case("discs100"), "lifted", 3, sparsity="off")


@pytest.mark.parametrize("seed", range(5))
def test_cliques_have_the_running_intersection_property(seed):
    rng = np.random.default_rng(seed)
    groups = [set(rng.choice(14, rng.integers(1, 4)).tolist()) for _ in range(14)]
    tree = clique_tree(groups, root={0, 1})
    assert all(any(group <= clique for clique, _ in tree) for group in groups)
    assert {0, 1} <= tree[-1][0]
    for position, (clique, parent) in enumerate(tree[:-1]):
        later = set().union(*(other for other, _ in tree[position + 1 :]))
        assert parent > position and clique & later <= tree[parent][0]


def test_variables_that_enter_through_one_sum_collapse():
    result = solved("zdt1", "lifted", 2)
    assert result.summary()["sizes"]["constraints"] < 200
    assert result.volume_error < 0.15


@pytest.mark.parametrize("program", [("projection", "exists", 4), ("cobra600", "measure", 2)])
@pytest.mark.slow
def test_symmetry_shrinks_a_program_and_keeps_its_optimum(program):
    reduced, whole = solved(*program), solved(*program, symmetry=False)
    assert reduced.certified
    assert reduced.objective == pytest.approx(whole.objective, abs=2e-5)
    assert reduced.summary()["sizes"]["constraints"] < 0.6 * whole.summary()["sizes"]["constraints"]


def test_equalities_cost_the_dimension_of_their_variety():
    # On a torus, the polynomials of degree 8 span 2·8² + 2·8 + 1 functions, not C(12, 4) = 495.
    sizes = solved("cobra600", "measure", 2, symmetry=False).summary()["sizes"]
    assert sizes["constraints"] == 145 + math.comb(2 + 4, 2)


def test_moments_match_quadrature():
    powers = exponents(2, 6)
    for is_round, height in ((True, lambda x: math.sqrt(1 - x * x)), (False, lambda x: 1)):
        for (i, j), value in zip(powers, integrals(powers, is_round), strict=True):
            expected = integrate.dblquad(
                lambda y, x, i=i, j=j: math.cos(i * math.acos(x)) * math.cos(j * math.acos(y)),
                -1,
                1,
                lambda x, height=height: -height(x),
                height,
            )[0]
            assert value == pytest.approx(expected, abs=1e-7)
