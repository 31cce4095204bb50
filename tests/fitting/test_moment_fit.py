import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import phqueue as pq
from phqueue import PhaseType

BELLCORE = [1, 4.223608867, 64.76315519, 1862.56902, 82474.05682, 5136387.714, 401427589.7]
FAMILIES = ["general", "coxian", "hyper_erlang", "acyclic"]


def true_errors(fit, moments):
    """Rebuild the law through validation, and take its moments by plain linear algebra."""
    law = PhaseType(fit.dist.alpha, fit.dist.T)
    row, found = law.alpha, []
    for k in range(1, len(moments) + 1):
        row = k * np.linalg.solve(-law.T.T, row)
        found.append(row.sum())
    return np.abs(np.array(found) / moments - 1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_each_family_matches_the_moments_of_a_real_trace(family, count):
    fit = pq.fit_moments(BELLCORE[:count], family=family)
    assert true_errors(fit, BELLCORE[:count]).max() < 1e-6
    assert fit.method.startswith(family) and fit.converged


@pytest.mark.parametrize(
    ("moments", "order"),
    [
        ([1, 2, 6], 1),
        ([1, 2, 6, 24, 120], 1),
        (PhaseType.erlang(4, 3).moments(8), 4),
        (PhaseType.hyperexponential([0.3, 0.7], [1, 9]).moments(10), 2),
        (PhaseType.coxian([3, 1, 0.2], [0.8, 0.1]).moments(12), 3),
    ],
)
def test_few_phases_where_few_will_do(moments, order):
    assert pq.fit_moments(moments).dist.order == order


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 30), st.floats(-9, 9))
def test_the_moments_of_any_law_in_any_unit(random_law, seed, order, count, power):
    law = random_law(
        np.random.default_rng(seed), order, 10.0 ** (power * 10 / (10 + count)), cyclic=True
    )
    fit = pq.fit_moments(law.moments(count))
    assert fit.max_error < 1e-4


def test_twenty_moments_from_the_papers_sampler(root):
    for moments in runpy.run_path(root / "case_studies/moment_sampler.py")["targets"](15, seed=3):
        assert true_errors(pq.fit_moments(moments), moments).max() < 5e-4


def test_the_authors_rounded_targets(shared):
    rows = np.loadtxt(
        shared / "data/moment_targets.csv", delimiter=",", skiprows=1, usecols=range(2, 22)
    )
    for moments in rows[::14]:
        assert true_errors(pq.fit_moments(moments), moments).max() <= 0.005


def test_rounded_moments_get_a_small_law():
    rounded = [float(f"{m:.3g}") for m in PhaseType.erlang(3, 3).moments(12)]
    fit = pq.fit_moments(rounded)
    assert fit.dist.order <= 13 and fit.max_error < 0.005


def test_the_same_call_gives_the_same_law_and_leaves_its_input():
    moments = np.array(BELLCORE)
    assert pq.fit_moments(moments).dist == pq.fit_moments(moments).dist
    assert moments.tolist() == BELLCORE


def test_given_blocks_are_kept():
    fit = pq.fit_moments(BELLCORE[:5], blocks=[1, 4, 8])
    assert fit.dist.order == 13 and np.flatnonzero(fit.dist.alpha).tolist() == [0, 1, 5]
    assert fit.max_error < 1e-9


def test_cycles_reach_what_no_acyclic_law_of_that_order_does():
    moments = PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0.2, 0, -1]]).moments(5)
    with pytest.raises(pq.FitError):
        pq.fit_moments(moments, 3, "acyclic", tol=1e-7)
    assert pq.fit_moments(moments, 3, tol=1e-7).method.startswith("general")


def test_weights_choose_which_moments_give_way():
    moments = [stats.uniform(0, 2).moment(k) for k in range(1, 6)]
    even = pq.fit_moments(moments, 6, "acyclic", tol=0.5)
    low = pq.fit_moments(moments, 6, "acyclic", tol=0.5, weights=[1e4, 1e4, 1, 1, 1])
    assert low.errors[1] < even.errors[1] / 5 and even.max_error < low.max_error
    assert pq.fit_moments([1, 2, 6, 1], weights=[1, 1, 1, 0]).dist.order == 1


def test_a_miss_carries_the_best_attempt():
    with pytest.raises(pq.FitError, match="misses moment.*Raise order above 2") as caught:
        pq.fit_moments(BELLCORE, order=2)
    fit = caught.value.fit
    assert not fit.converged and fit.dist.order <= 2
    assert_allclose(fit.errors, true_errors(fit, BELLCORE), atol=1e-9)


def test_too_few_phases_for_the_variance_is_said_without_a_search():
    with pytest.raises(pq.FitError, match="SCV below 0.2.*at least 10 phases"):
        pq.fit_moments([1, 1.1], order=5)


def test_a_time_limit_ends_the_search_and_says_so():
    moments = [stats.uniform(0, 2).moment(k) for k in range(1, 13)]
    with pytest.raises(pq.FitError, match="Raise time_limit"):
        pq.fit_moments(moments, tol=1e-9, time_limit=1e-6)


def test_progress_goes_to_standard_error(capsys):
    pq.fit_moments(BELLCORE, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "Fitting" in err


@pytest.mark.parametrize("family", FAMILIES)
def test_adam_converges_in_every_family(family):
    quick = pq.Adam(schedule=[(1, 60), (100, 4)], rate=0.05, steps=3000, loss=1e-6)
    fit = pq.fit_moments([1, 3, 16], 4, family, optimizer=quick)
    assert true_errors(fit, [1, 3, 16]).max() < 1e-3


@pytest.mark.parametrize(
    ("moments", "options", "message"),
    [
        ([], {}, "is empty"),
        ([1, np.nan], {}, "finite"),
        ([1, -2], {}, "negative|positive"),
        ([1, 0.5], {}, "If 0.5 is a variance"),
        ([1, 3, 5], {}, "no law has these"),
        (np.ones(41), {}, "limit of 40"),
        ([1, 2], {"order": 0}, "at least 1"),
        ([1, 2], {"order": 5000}, "limit is 2,000"),
        ([1, 2], {"family": "erlang"}, "must be one of"),
        ([1, 2], {"tol": 5}, "0.005 is 0.5%"),
        ([1, 2], {"weights": [1]}, "one per moment"),
        ([1, 2], {"blocks": [2], "family": "coxian"}, "blocks belong"),
        ([1, 2], {"blocks": [2, 3], "order": 4}, "5 phases"),
        ([1, 2], {"optimizer": "adam"}, "Give an order"),
        ([1, 2], {"optimizer": "adam", "order": 100, "family": "general"}, "fewer starts"),
        ([1, 2], {"targets": [3]}, "must come from phqueue.targets"),
    ],
)
def test_bad_input(moments, options, message):
    with pytest.raises(pq.InputError, match=message):
        pq.fit_moments(moments, **options)
