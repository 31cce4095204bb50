import math

import numpy as np
import pytest
from scipy import stats

import phqueue as pq

EXP = pq.PhaseType.exponential


def test_intervals_cover_the_exact_answers_of_a_bursty_queue():
    # M/H2/1 at load 0.6: Pollaczek-Khinchine gives the mean, and Poisson arrivals the rest.
    service = pq.PhaseType.hyperexponential([0.8, 0.2], [0.8 / 0.3, 0.2 / 0.3])
    wait = service.moment(2) / (2 * 0.4)
    hits = np.zeros(4)
    for seed in range(200):
        run = pq.simulate(EXP(1.0), service, customers=20_000, seed=seed)
        hits += [
            wait in run.mean_wait,
            0.6 in run.prob_wait,
            wait + 0.6 in run.mean_queue_length,
            0.4 in run.level_probability(0),
        ]
    assert hits.min() >= 180
    assert hits.max() < 200


def test_laws_of_the_mm1_queue():
    run = pq.simulate(stats.expon(scale=2), EXP(1.0), customers=400_000, confidence=0.999)
    assert 4.605170 in run.percentile(0.95)
    assert 0.5 * math.exp(-1) in run.tail_probability(2)
    assert run.percentile(0.3).high == 0
    np.testing.assert_allclose(run.queue_length.pmf([0, 1, 2]), [0.5, 0.25, 0.125], atol=0.005)
    assert run.queue_length.var() == pytest.approx(2, rel=0.05)
    assert run.waiting_time.mean() == pytest.approx(float(run.mean_wait))
    assert run.waiting_time.cdf([-1, np.inf]).tolist() == [0, 1]
    assert "mean wait" in repr(run)


def test_three_servers():
    run = pq.simulate(EXP(6), EXP(3), 3, customers=200_000, confidence=0.999)
    assert 4 / 9 in run.prob_wait
    assert 1 / 9 in run.level_probability(0)
    assert 2 / 3 in run.utilization


def test_erlang_loss_formula_holds_for_deterministic_service_and_overload():
    run = pq.simulate(EXP(3), 1.0, servers=2, capacity=2, customers=100_000, confidence=0.999)
    assert 4.5 / (1 + 3 + 4.5) in run.prob_loss
    assert run.mean_wait.high == 0
    assert run.queue_length.sf(2) == 0


def test_a_departure_at_the_instant_of_an_arrival_makes_room():
    run = pq.simulate(0.1, 0.3, servers=3, capacity=3, customers=50_000)
    assert run.prob_loss.value == 0
    assert run.utilization.value == pytest.approx(1)


@pytest.mark.parametrize(
    "service",
    [np.repeat([0.0, 0.5, 1.5], [20, 20, 10]), stats.poisson(0.5), stats.uniform(0, 1)],
    ids=["sample", "discrete", "continuous"],
)
def test_every_kind_of_law_meets_pollaczek_khinchine(service):
    second = np.mean(service**2) if isinstance(service, np.ndarray) else service.moment(2)
    assert second in pq.simulate(EXP(1), service, customers=200_000, confidence=0.999).mean_wait


def test_the_seed_decides_and_the_time_unit_does_not():
    def wait(unit, seed):
        run = pq.simulate(stats.expon(scale=unit), 0.5 * unit, customers=20_000, seed=seed)
        return run.mean_wait.value / unit

    assert wait(1e-9, 1) == pytest.approx(wait(1e9, 1), rel=1e-9)
    assert wait(1, 1) != wait(1, 2)


def test_doubtful_runs_warn():
    with pytest.warns(pq.ConvergenceWarning, match="run is short"):
        pq.simulate(EXP(1), 0.995, customers=10_000)
    with pytest.warns(pq.ConvergenceWarning, match="mean wait is infinite"):
        pq.simulate(EXP(0.1), stats.pareto(1.5), customers=10_000)
    with pytest.warns(pq.DataWarning, match="looks like a list of moments"):
        pq.simulate([1, 2.5, 11], 0.5, customers=10_000)


@pytest.mark.parametrize(
    ("arrival", "service", "options", "message"),
    [
        (1.0, 2.5, {"servers": 2}, "at least 3 servers"),
        (1.0, 0.5, {"servers": 1.5}, "whole number"),
        (1.0, 0.5, {"customers": 10}, "at least 1000"),
        (1.0, 0.5, {"customers": 10**9}, "past the limit"),
        (1.0, 0.5, {"confidence": 95}, "between 0 and 1"),
        (1.0, 1e9, {"capacity": 1, "customers": 1000}, "too few were admitted"),
        (stats.norm(1, 1), 0.5, {}, "negative with probability 0.159"),
        (stats.gamma, 0.5, {}, "family of laws"),
        (stats.gamma(-1), 0.5, {}, "not one valid law"),
        (stats.pareto(0.9), 0.5, {}, "finite mean"),
        ("gamma(2)", 0.5, {}, "must be a PhaseType"),
        (1.0, [1, -1], {}, r"service\[1\] is -1"),
    ],
)
def test_bad_input_is_named(arrival, service, options, message):
    with pytest.raises(pq.InputError, match=message):
        pq.simulate(arrival, service, **options)
