"""Closure operations on the representations of independent phase-type laws (Neuts, 1981)."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from phqueue._checks import FloatArray, check_phase_limit
from phqueue.distributions._representation import Representation, completed
from phqueue.errors import InputError

_REMEDY = "Shrink the laws first, with reduce_phases() or by fitting fewer phases."


def add(x: Representation, y: Representation) -> Representation:
    check_phase_limit(x.alpha.size + y.alpha.size, "the sum", _REMEDY)
    return concatenated(x, y)


def concatenated(x: Representation, y: Representation) -> Representation:
    """Return the sum, whatever its size."""
    n = x.alpha.size
    T = block_diag(x.T, y.T)
    T[:n, n:] = np.outer(x.exit_rates, y.alpha)
    alpha = np.concatenate([x.alpha, x.atom * y.alpha])
    exits = np.concatenate([y.atom * x.exit_rates, y.exit_rates])
    return completed(alpha, T, exits, x.atom * y.atom)


def scale(x: Representation, factor: float) -> Representation:
    if factor < 0:
        raise InputError(f"a time cannot be scaled by {factor:g}. Use a factor of 0 or more.")
    if factor == 0:
        return completed(0 * x.alpha, x.T, x.exit_rates, 1.0)
    with np.errstate(over="ignore"):
        T = x.T / factor
    if not np.isfinite(T).all() or (T.diagonal() > -np.finfo(float).tiny).any():
        raise InputError(
            f"scaling by {factor:g} takes the rates outside the range of floating-point numbers. "
            "Use a factor nearer 1."
        )
    return completed(x.alpha, T, x.exit_rates / factor, x.atom)


def minimum(x: Representation, y: Representation) -> Representation:
    check_phase_limit(x.alpha.size * y.alpha.size, "the minimum", _REMEDY)
    exits = np.add.outer(x.exit_rates, y.exit_rates).ravel()
    atom = x.atom + y.atom * (1 - x.atom)
    return completed(np.kron(x.alpha, y.alpha), _side_by_side(x.T, y.T), exits, atom)


def maximum(x: Representation, y: Representation) -> Representation:
    """The phases are those of both together, then of x alone, then of y alone."""
    n, m = x.alpha.size, y.alpha.size
    both = n * m
    check_phase_limit(both + n + m, "the maximum", _REMEDY)
    T = block_diag(_side_by_side(x.T, y.T), x.T, y.T)
    T[:both, both : both + n] = np.kron(np.eye(n), y.exit_rates[:, None])
    T[:both, both + n :] = np.kron(x.exit_rates[:, None], np.eye(m))
    alpha = np.concatenate([np.kron(x.alpha, y.alpha), y.atom * x.alpha, x.atom * y.alpha])
    exits = np.concatenate([np.zeros(both), x.exit_rates, y.exit_rates])
    return completed(alpha, T, exits, x.atom * y.atom)


def mix(laws: Sequence[Representation], weights: FloatArray) -> Representation:
    check_phase_limit(sum(law.alpha.size for law in laws), "the mixture", _REMEDY)
    alpha = np.concatenate([weight * law.alpha for weight, law in zip(weights, laws, strict=True)])
    T = block_diag(*(law.T for law in laws))
    exits = np.concatenate([law.exit_rates for law in laws])
    return completed(alpha, T, exits, float(weights @ [law.atom for law in laws]))


def _side_by_side(T: FloatArray, S: FloatArray) -> FloatArray:
    """Return the Kronecker sum, the generator of two chains that run at once."""
    return np.kron(T, np.eye(len(S))) + np.kron(np.eye(len(T)), S)
