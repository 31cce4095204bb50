import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import phqueue as pq


@pytest.mark.parametrize("law", [stats.gamma(2.5, scale=3), stats.lognorm(0.6), stats.uniform(1)])
def test_raw_moments_agree_with_scipy(law):
    mean, variance, skewness, excess = map(float, law.stats("mvsk"))
    expected = [law.moment(k) for k in range(1, 5)]
    spreads = {"variance": variance, "std": variance**0.5, "scv": variance / mean**2}
    for name, value in spreads.items():
        got = pq.raw_moments(mean=mean, skewness=skewness, kurtosis=excess + 3, **{name: value})
        np.testing.assert_allclose(got, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean": 0}, "greater than 0"),
        ({"mean": math.nan}, "finite"),
        ({"mean": 1, "scv": 1, "std": 1}, "only one"),
        ({"mean": 1, "variance": -1}, "negative"),
        ({"mean": 1, "skewness": 1}, "needs the spread"),
        ({"mean": 1, "scv": 1, "kurtosis": 9}, "needs the skewness"),
        ({"mean": 1, "scv": 4, "skewness": 0}, "at least 1.5"),
        ({"mean": 1, "scv": 0.1, "skewness": 0, "kurtosis": -1.2}, "add 3"),
        ({"mean": 1e200, "scv": 1}, "time unit"),
    ],
)
def test_raw_moments_refuse(options, message):
    with pytest.raises(pq.InputError, match=message):
        pq.raw_moments(**options)


def test_sample_moments_of_large_integers_do_not_overflow():
    x = np.array([3_000_000_000, 1_000_000_007, 5], dtype=np.int64)
    expected = [sum(int(v) ** k for v in x) / 3 for k in range(1, 11)]
    np.testing.assert_allclose(pq.sample_moments(x, 10), expected, rtol=1e-14)


def test_sample_moments_leave_the_sample_alone():
    x = np.array([5.0, 9.0])
    pq.sample_moments(x, 3)
    assert x.tolist() == [5, 9]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "empty"),
        ([1, -2, 3], r"x\[1\] is -2"),
        ([1, 2, math.inf], r"x\[2\] is inf"),
        ([[1, 2], [3, 4]], "flat"),
        (["a"], "real numbers"),
        (np.array([1, 2], dtype="m8[s]"), "one unit"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_sample_moments_refuse(x, message):
    with pytest.raises(pq.InputError, match=message):
        pq.sample_moments(x, 2)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ([1, 0.5], "second service moment.*variance"),
        ([1, 0], "second service moment"),
        ([1, 3, 5], "third service moment.*at least"),
        ([1, 2, 6, 18.5], "fourth service moment"),  # log-convex, yet below the Hankel bound 20
        ([1, 2, 6, 24, 99], "fifth service moment"),  # log-convex, yet below the bound 108
    ],
)
def test_impossible_moments_are_named(moments, message, unit):
    scaled = np.array(moments) * unit ** np.arange(1, len(moments) + 1)
    with pytest.raises(pq.InfeasibleMomentsError, match=message):
        pq.check_moments(scaled, name="service")


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ([], "empty"),
        ([1, math.nan], r"moments\[1\] is nan"),
        ([1, 2, -1], r"moments\[2\] is -1"),
        ([0, 1], "mean is 0"),
        (np.ones(41), "limit of 40"),
        (None, "real numbers"),
    ],
)
def test_bad_moments_are_named(moments, message):
    with pytest.raises(pq.InputError, match=message):
        pq.check_moments(moments)


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=6), st.integers(1, 30))
def test_moments_of_any_sample_pass_exact_or_rounded_to_three_digits(sample, count):
    moments = pq.sample_moments(sample, count)
    np.testing.assert_array_equal(pq.check_moments(moments, tol=0), moments)
    rounded = [float(f"{m:.2e}") for m in moments]
    assert pq.check_moments(rounded).tolist() == rounded


def test_published_targets_pass(shared):
    path = shared / "data" / "moment_targets.csv"
    targets = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(2, 22))
    assert [pq.check_moments(row).size for row in targets] == [20] * 278
