import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import phqueue as pq
from phqueue.study import ground_truth

EXP = pq.PhaseType.exponential
LEVELS = np.arange(400)


def test_reference_panel(panel):
    for queue in panel[::2]:
        truth = ground_truth(*queue["laws"])
        np.testing.assert_allclose(truth.queue_length.pmf(LEVELS[:100]), queue["pmf"], atol=2e-4)
        assert truth.waiting_time.mean() == pytest.approx(queue["mean_wait"], rel=2e-4)


@pytest.mark.parametrize(
    ("n", "m", "load", "unit"), [(1, 1, 0.5, 1), (2, 3, 0.7, 1e-9), (8, 2, 0.95, 1e9)]
)
def test_erlang_laws_as_scipy_gammas_give_the_exact_queue(n, m, load, unit):
    exact = pq.phph1(pq.PhaseType.erlang(n, n / unit), pq.PhaseType.erlang(m, m / load / unit))
    truth = ground_truth(stats.gamma(n, scale=unit / n), stats.gamma(m, scale=load * unit / m))
    assert truth.method == "lattice"
    missed = np.abs(truth.queue_length.pmf(LEVELS) - exact.queue_length.pmf(LEVELS)).sum()
    assert missed <= truth.error <= 1e-5
    assert abs(truth.waiting_time.mean() - exact.waiting_time.mean()) <= truth.mean_wait_error
    times = np.linspace(0, 10 * unit, 101)
    missed = np.abs(truth.waiting_time.cdf(times) - exact.waiting_time.cdf(times)).max()
    assert missed <= min(truth.wait_cdf_error, 1e-5)
    assert truth.waiting_time.ppf(0.99) == pytest.approx(exact.waiting_time.ppf(0.99), rel=1e-5)
    assert truth.waiting_time.var() == pytest.approx(exact.waiting_time.var(), rel=1e-4)
    assert truth.queue_length.mean() == pytest.approx(exact.queue_length.mean(), rel=1e-6)


@pytest.mark.parametrize(
    "service",
    [
        stats.lomax(3.5),
        stats.gamma(0.05),
        stats.poisson(3),
        stats.rv_histogram(([3, 0, 1], range(4))),
    ],
    ids=["heavy", "singular", "discrete", "two pieces"],
)
def test_poisson_arrivals_give_pollaczek_khinchine(service):
    rate = 0.7 / service.mean()
    truth = ground_truth(EXP(rate), service)
    assert truth.waiting_time.mean() == pytest.approx(rate * service.moment(2) / 0.6, rel=1e-6)
    assert truth.prob_wait == pytest.approx(0.7, abs=1e-5)


def test_equal_gaps_give_the_geometric_law_of_dm1():
    root = optimize.brentq(lambda x: x - math.exp((x - 1) / 0.9), 0, 0.999)
    truth = ground_truth(1.0, EXP(1 / 0.9))
    np.testing.assert_allclose(truth.queue_length.sf(LEVELS), 0.9 * root**LEVELS, atol=1e-7)


def test_chance_of_waiting_with_two_unbounded_densities():
    # Spitzer's series, in which P(service sum > gap sum) is an incomplete beta function.
    n = np.arange(1, 3000)
    expected = 1 - math.exp(-np.sum(special.betainc(n / 2, n / 4, 2.4 / 4.4) / n))
    truth = ground_truth(stats.gamma(0.5, scale=2), stats.gamma(0.25, scale=2.4))
    assert truth.prob_wait == pytest.approx(expected, abs=1e-5)


def test_times_on_a_common_clock_are_solved_exactly():
    # The wait is a simple random walk on multiples of 0.1, which is geometric.
    truth = ground_truth(0.1, np.repeat([0, 0.2], [60, 40]))
    np.testing.assert_allclose(truth.waiting_time.sf([0, 0.05, 0.3]), (2 / 3) ** np.r_[1, 1, 4])
    assert truth.waiting_time.ppf(0.5) == pytest.approx(0.1)


def test_a_queue_where_nobody_waits():
    truth = ground_truth(1.0, stats.uniform(0.1, 0.8))
    assert truth.prob_wait == truth.waiting_time.mean() == truth.waiting_time.ppf(0.99) == 0
    assert truth.queue_length.pmf([0, 1]) == pytest.approx([0.5, 0.5])


def test_two_samples_agree_with_simulation():
    rng = np.random.default_rng(1)
    gaps, services = rng.weibull(0.8, 2000), rng.lognormal(-0.8, 0.8, 300)
    truth, run = ground_truth(gaps, services), pq.simulate(gaps, services, confidence=0.999)
    assert truth.waiting_time.mean() in run.mean_wait
    assert truth.queue_length.pmf(2) in run.level_probability(2)
    assert truth.waiting_time.ppf(0.9) in run.percentile(0.9)


def test_phase_type_laws_give_the_exact_queue():
    truth = ground_truth(EXP(6), EXP(3), servers=3)
    assert (truth.method, truth.error) == ("exact", 0)
    assert truth.prob_wait == pytest.approx(4 / 9)


def test_other_queues_are_simulated_and_say_so():
    with pytest.warns(pq.ApproximationWarning, match="simulated.*known only to"):
        truth = ground_truth(stats.expon(scale=0.5), 1.0, 2, 2, customers=100_000)
    assert "simulation" in repr(truth)
    missed = np.abs(truth.queue_length.pmf([0, 1, 2]) - np.array([1, 2, 2]) / 5).sum()
    assert missed < truth.error < 0.02


def test_what_the_lattice_cannot_give_is_said():
    with pytest.raises(pq.UnstableQueueError):
        ground_truth(1.0, stats.expon())
    with pytest.raises(pq.ModelTooLargeError, match="phase-type laws"):
        ground_truth(EXP(1), stats.expon(scale=1 - 1e-7))
    wait = ground_truth(EXP(1), stats.lomax(3.5)).waiting_time
    assert wait.moment(3) == math.inf
    with pytest.warns(pq.ApproximationWarning, match="far tail"):
        wait.var()
