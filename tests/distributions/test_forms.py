import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phqueue as pq

TIMES = np.array([0.01, 0.3, 1, 3, 10])
SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 7), st.sampled_from(["cf1", "cf2", "cf3"]), st.sampled_from([0, 0.3]))
def test_canonical_forms_are_the_same_law(random_law, seed, order, form, atom):
    law = random_law(np.random.default_rng(seed), order, atom=atom)
    found = pq.canonical_form(law, form)
    assert found.sf(TIMES) == pytest.approx(law.sf(TIMES), rel=1e-9)
    assert found.order == order and (form == "cf1" or not found.alpha[1:].any())


@given(SEEDS)
def test_reduction_keeps_the_law(random_law, seed):
    rng = np.random.default_rng(seed)
    X, Y = random_law(rng, 2), random_law(rng, 3)
    law = pq.maximum(X, X, Y)
    found = pq.reduce_phases(law)
    assert found.order < law.order and found.cdf(TIMES) == pytest.approx(law.cdf(TIMES), rel=1e-9)


def test_reduction_finds_a_hidden_exponential():
    assert pq.reduce_phases(pq.PhaseType.coxian([4, 1], [0.75])).T.tolist() == [[-1]]


@given(SEEDS, st.integers(1, 6))
def test_a_disguised_law_gets_a_markovian_form(random_law, seed, order):
    rng = np.random.default_rng(seed)
    law = random_law(rng, order, cyclic=True)
    mix = np.eye(order) + 0.2 * rng.normal(size=(order, order))
    mix += (1 - mix.sum(axis=1, keepdims=True)) / order
    found = pq.monocyclic_form(law.alpha @ mix, np.linalg.solve(mix, law.T @ mix))
    assert pq.PhaseType(found.alpha, found.T).pdf(TIMES) == pytest.approx(law.pdf(TIMES), rel=1e-7)


def test_an_oscillating_density_needs_a_block_and_a_tail():
    rates, weights = np.array([1, 2 + 6j, 2 - 6j]), np.array([1, 0.45, 0.45])
    alpha = weights / rates / (weights / rates).sum()
    found = pq.monocyclic_form(alpha, np.diag(-rates))
    exact = (np.exp(-TIMES) + 0.9 * np.exp(-2 * TIMES) * np.cos(6 * TIMES)) / (1 + 0.9 * 2 / 40)
    assert found.pdf(TIMES) == pytest.approx(exact, rel=1e-9)
    assert np.count_nonzero(np.tril(found.T, -1)) == 1


def test_a_density_with_a_dip_needs_an_erlang_tail():
    found = pq.monocyclic_form(np.array([3.2, -5.2, 3]), np.diag([-1, -2, -3]))
    exact = 3.2 * np.exp(-TIMES) - 10.4 * np.exp(-2 * TIMES) + 9 * np.exp(-3 * TIMES)
    assert found.order > 3 and found.pdf(TIMES) == pytest.approx(exact, rel=1e-9)


def test_refusals():
    with pytest.raises(pq.InputError, match="negative at t"):
        pq.monocyclic_form([2.8, -5.8, 4], np.diag([-1, -2, -3]))
    with pytest.raises(pq.InputError, match="must be real"):
        pq.monocyclic_form([0.5, 0.5], [[-1, 2], [-2, -1]])
    with pytest.raises(pq.InputError, match="monocyclic_form"):
        pq.canonical_form(pq.PhaseType([1, 0], [[-2, 1], [1, -2]]))
