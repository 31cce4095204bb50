import math

import numpy as np
import pytest

import phqueue as pq
from phqueue.matching import erlang_coxian, mixed_erlang

EXTRA = {"simple": 2, "improved": 1, "stable": 2}


def triples(count):
    rng = np.random.default_rng(0)
    m2 = 1 + np.exp(rng.uniform(math.log(0.02), math.log(50), count))
    m3 = m2 * (1 + np.exp(rng.uniform(math.log(0.02), math.log(50), count)))
    return np.column_stack([np.ones(count), m2, m2 * m3])


def borders():
    """Moments on and beside m2 = (n + 1)/n, m3 = 2 m2 - 1 and m3 = m2 (n + 2)/(n + 1)."""
    for nudge in (0, 1e-13, -1e-13, 1e-7, -1e-7, 1e-3, -1e-3):
        for n in range(1, 9):
            m2 = (n + 1) / n * (1 + nudge)
            for m3 in (2 * m2 - 1, 3 * m2, 1.1 * m2, (2 * m2 - 1) * (1 + 1e-6)):
                yield [1, m2, m2 * m3]
            for m2 in (1.3, 2.5):
                yield [1, m2, m2 * (2 * m2 - 1) * (1 + nudge)]
                yield [1, m2, m2 * m2 * (n + 2) / (n + 1) * (1 + nudge)]


def least_possible(moments):
    """No law of n phases has m2 < (n + 1)/n or m3 < m2 (n + 2)/(n + 1), atom or not."""
    m2, ratio = moments[1], moments[2] / moments[1] ** 2
    return max(math.ceil(max(1 / (m2 - 1), (2 - ratio) / (ratio - 1)) - 1e-6), 1)


@pytest.mark.parametrize("variant", EXTRA)
@pytest.mark.parametrize("count", [1000, pytest.param(10_000, marks=pytest.mark.slow)])
def test_matches_within_the_bound_on_phases(variant, count):
    for moments in [*triples(count), *borders()]:
        try:
            law = erlang_coxian(moments, variant)
        except pq.InputError as error:
            n = 1 / (moments[1] - 1)
            assert variant == "simple" and "not defined" in str(error) and abs(n - round(n)) < 1e-9
            continue
        assert np.abs(law.moments(3) / moments - 1).max() < 1e-9
        if law.order > least_possible(moments) + EXTRA[variant]:
            # On m2 = (n + 1)/n only the Erlang law itself has n phases.
            n = 1 / (moments[1] - 1)
            assert abs(n - round(n)) < 1e-5 and law.order <= round(n) + 1 + EXTRA[variant]


def test_the_stable_variant_meets_proposition_1():
    """Relative errors of 1e-5 in the parameters move the mean and normalised moments under 1%."""
    rng = np.random.default_rng(1)
    for moments in [*triples(500), *borders()]:
        law = erlang_coxian(moments)
        rates = -law.T.diagonal()
        onward = law.T.diagonal(1) / rates[:-1]
        shaken = 1 + 1e-5 * rng.choice([-1, 1], (3, law.order))
        onward[-1:] = np.minimum(onward[-1:] * shaken[1, -1], 1)
        T = (np.diag(onward, 1) - np.eye(law.order)) * (rates * shaken[0])[:, None]
        found = pq.PhaseType(np.minimum(law.alpha * shaken[2], 1), T).moments(3)
        ratios = found / moments
        assert np.abs(ratios / [1, ratios[0] ** 2, ratios[0] * ratios[1]] - 1).max() < 0.01


def test_mixed_erlang_recovers_a_mixture():
    law = pq.PhaseType.hyperexponential([0.2, 0.5, 0.3], [0.1, 1, 7])
    found = mixed_erlang(law.moments(5))
    assert np.sort(-found.T.diagonal()) == pytest.approx([0.1, 1, 7], rel=1e-7)
    assert mixed_erlang(pq.PhaseType.erlang(4, 2).moments(7)).order == 4


@pytest.mark.parametrize("match", [erlang_coxian, mixed_erlang])
def test_refusals(match):
    with pytest.raises(pq.InfeasibleMomentsError):
        match([1, 3, 5])
    with pytest.raises(pq.InputError, match="got 2"):
        match([1, 3])
