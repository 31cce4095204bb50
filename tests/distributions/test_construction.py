import copy
import math
import pickle

import numpy as np
import pytest

import phqueue as pq

PH = pq.PhaseType


@pytest.mark.parametrize(
    ("alpha", "T", "message"),
    [
        ([], [], "alpha is empty"),
        ([1.2, -0.2], -np.eye(2), r"alpha\[1\] is -0.2"),
        ([0.6, 0.6], -np.eye(2), "alpha sums to 1.2"),
        ([1, 0], -np.eye(3), r"shape \(2, 2\)"),
        ([1, 0], [[-1, 1], [-1]], "equal length"),
        ([1, 0], [[-1, math.nan], [0, -1]], r"T\[0, 1\] is nan"),
        ([1, 0], [[-1, 1], [0, 0]], r"T\[1, 1\] is 0"),
        ([1, 0], [[-1, 0], [-3, -1]], r"T\[1, 0\] is -3"),
        ([1, 0], [[-1, 0], [2, -1]], "row 1 of T sums to 1"),
        ([1, 0], [[-1e-12, 0], [2e-12, -1e-12]], "row 1 of T"),
        ([1, 0, 0], [[-2, 1, 0], [0, -1, 1], [0, 1, -1]], "phases 1, 2 never reach absorption"),
        ([1, 0, 0], [[-0.8, 0.1, 0.7], [1, -1, 0], [1, 0, -1]], "phases 0, 1, 2 never"),
        (np.eye(1, 2001), None, "limit is 2,000"),
    ],
)
def test_validation_names_the_fault(alpha, T, message):
    with pytest.raises(pq.InputError, match=message):
        PH(alpha, T)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: PH.exponential(0), "rate must be greater than 0"),
        (lambda: PH.erlang(2.5, 1), "whole number"),
        (lambda: PH.erlang(10**12, 1), "limit"),
        (lambda: PH.hyperexponential([0.5, 0.4], [1, 2]), "sums to 0.9"),
        (lambda: PH.hyperexponential([0.5, 0.5], [1]), "2 probs but 1 rates"),
        (lambda: PH.hyper_erlang([1], [0], [1]), r"shapes\[0\]"),
        (lambda: PH.coxian([1, 2], [0.5, 0.5]), "need 1 continue_probs"),
        (lambda: PH.coxian([1, 2], [1.5]), r"continue_probs\[0\]"),
        (lambda: PH.coxian([1, -2], [1]), r"rates\[1\]"),
    ],
)
def test_constructors_refuse(build, message):
    with pytest.raises(pq.InputError, match=message):
        build()


def test_constructors_give_their_textbook_moments():
    assert PH.exponential(2).moments(3).tolist() == [0.5, 0.5, 0.75]
    assert PH.erlang(np.int64(3), 1).moments(2).tolist() == [3, 12]
    assert PH.hyperexponential([0.25, 0.75], [1, 0.5]).moments(2).tolist() == [1.75, 6.5]
    assert PH.hyper_erlang([0.5, 0.5], [1, 3], [1, 2]).moments(2).tolist() == [1.25, 2.5]
    assert PH.coxian([1, 2], [0.5]).moments(2).tolist() == [1.25, 2.75]
    assert PH.coxian([4], []) == PH.exponential(4)


def test_rounding_is_neither_an_atom_nor_an_error():
    law = PH([0.1] * 10, -np.eye(10))
    assert law.atom == law.cdf(0) == 0
    assert PH([1, 0, 0], [[-0.3, 0.1, 0.2], [0, -1, 0], [0, 0, -1]]).pdf(0) == 0


def test_laws_are_immutable_and_own_their_arrays():
    alpha, T = np.array([1.0]), np.array([[-2.0]])
    law = PH(alpha, T)
    alpha[0], T[0, 0] = 0.5, -7
    for same in (law, pickle.loads(pickle.dumps(law)), copy.deepcopy(law)):
        assert same.mean() == 0.5
        assert {same} == {law}
        with pytest.raises(ValueError, match="read-only"):
            same.T[0, 0] = -1
        with pytest.raises(AttributeError, match="cannot be changed"):
            same.alpha = alpha
