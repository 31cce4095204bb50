"""Linear systems in -T, solved without a subtraction.

Gaussian elimination on a generator cancels digits in its pivots. Taking each pivot as the sum of
the rates out of its phase instead (Grassmann, Taksar and Heyman, 1985) leaves only sums of
non-negative terms, so every entry of the solution has a small relative error however stiff T is.
"""

import numpy as np
from scipy.linalg import solve_triangular

from phqueue._checks import FloatArray
from phqueue.distributions._representation import off_diagonal


class Resolvent:
    """Products with the inverse of -T. The diagonal of T is implied by the exit rates."""

    def __init__(self, T: FloatArray, exit_rates: FloatArray) -> None:
        rates = off_diagonal(T)
        self._lower = not np.triu(rates).any()
        self._triangular = self._lower or not np.tril(rates).any()
        if self._triangular:
            self._matrix = np.diag(exit_rates + rates.sum(axis=1)) - rates
        else:
            self._matrix = _inverse(rates, exit_rates)

    def right(self, b: FloatArray) -> FloatArray:
        """Return (-T)^-1 b."""
        if self._triangular:
            return solve_triangular(self._matrix, b, lower=self._lower, check_finite=False)
        return self._matrix @ b

    def left(self, b: FloatArray) -> FloatArray:
        """Return b (-T)^-1."""
        if self._triangular:
            return solve_triangular(
                self._matrix, b.T, trans="T", lower=self._lower, check_finite=False
            ).T
        return b @ self._matrix


def _inverse(rates: FloatArray, exits: FloatArray) -> FloatArray:
    """Invert by halves: the first alone, then the chain watched only in the second."""
    n = exits.size
    if n == 1:
        return 1 / exits[:, None]
    a, b = slice(0, n // 2), slice(n // 2, n)
    first = _inverse(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    onward, back = first @ rates[a, b], rates[b, a] @ first
    second = _inverse(rates[b, b] + back @ rates[a, b], exits[b] + back @ exits[a])
    inverse = np.empty((n, n))
    inverse[b, b] = second
    inverse[a, b] = onward @ second
    inverse[b, a] = second @ back
    inverse[a, a] = first + inverse[a, b] @ back
    return inverse
