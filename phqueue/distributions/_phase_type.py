"""The phase-type law: the time until a Markov chain is absorbed.

With starting probabilities alpha and rates T between the phases, P(X > t) = alpha exp(T t) 1.
"""

import math
import numbers
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from phqueue._checks import FloatArray, as_count, as_floats, as_generator, as_number, reject
from phqueue._files import PathLike
from phqueue.distributions import _adapters, _algebra, _families, _sampling, _storage, _transforms
from phqueue.distributions._evaluation import Evaluator
from phqueue.distributions._linear import Resolvent
from phqueue.distributions._quantiles import quantiles
from phqueue.distributions._representation import Representation, completed, validated, visited_part
from phqueue.errors import InputError

_MAX_MOMENT_ORDER = 1000


class PhaseType:
    """An immutable phase-type law, with the methods of a frozen ``scipy.stats`` law.

    Parameters
    ----------
    alpha : array_like, shape (n,)
        The probability of starting in each phase. What it lacks of 1 is an atom at zero.
    T : array_like, shape (n, n)
        The rates between phases, and on the diagonal minus the total rate of leaving each.

    Examples
    --------
    >>> import phqueue as pq
    >>> X = pq.PhaseType([1, 0], [[-2, 2], [0, -2]])
    >>> X
    PhaseType(order=2, mean=1, scv=0.5)
    >>> round(X.sf(1), 6), round(X.ppf(0.95), 6)
    (0.406006, 2.371932)
    >>> 3 * X + X
    PhaseType(order=4, mean=4, scv=0.3125)
    """

    _law: Representation
    __array_ufunc__ = None  # so that np.float64(2) * X comes to __rmul__

    def __init__(self, alpha: ArrayLike, T: ArrayLike) -> None:
        self.__dict__["_law"] = validated(alpha, T)

    @classmethod
    def _of(cls, law: Representation) -> Self:
        made = cls.__new__(cls)
        made.__dict__["_law"] = law
        return made

    @classmethod
    def _trusted(
        cls,
        alpha: ArrayLike,
        T: ArrayLike,
        exit_rates: ArrayLike | None = None,
        atom: float | None = None,
    ) -> Self:
        """Build a law of any size that is known to be valid."""
        return cls._of(completed(alpha, T, exit_rates, atom))

    @classmethod
    def exponential(cls, rate: float) -> Self:
        """Return the exponential law with mean 1 / rate."""
        return cls.erlang(1, rate)

    @classmethod
    def erlang(cls, k: int, rate: float) -> Self:
        """Return `k` phases in series, each of rate `rate`; the mean is k / rate."""
        return cls.hyper_erlang([1], [as_count(k, "k")], [as_number(rate, "rate", above=0)])

    @classmethod
    def hyperexponential(cls, probs: ArrayLike, rates: ArrayLike) -> Self:
        """Return the mixture of exponential laws."""
        return cls.hyper_erlang(probs, np.ones(np.size(probs)), rates)

    @classmethod
    def hyper_erlang(cls, probs: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> Self:
        """Return the mixture of Erlang laws with `shapes` phases each."""
        return cls._of(_families.hyper_erlang(probs, shapes, rates))

    @classmethod
    def coxian(cls, rates: ArrayLike, continue_probs: ArrayLike) -> Self:
        """Return phases in series, going on after phase i with ``continue_probs[i]``."""
        return cls._of(_families.coxian(rates, continue_probs))

    @property
    def alpha(self) -> FloatArray:
        """The starting probabilities, read-only."""
        return self._law.alpha

    @property
    def T(self) -> FloatArray:
        """The rates between phases, read-only."""
        return self._law.T

    @property
    def exit_rates(self) -> FloatArray:
        """The rate of absorption from each phase, read-only."""
        return self._law.exit_rates

    @property
    def atom(self) -> float:
        """P(X = 0)."""
        return self._law.atom

    @property
    def order(self) -> int:
        """The number of phases."""
        return self._law.alpha.size

    @cached_property
    def _visited(self) -> Representation:
        return visited_part(self._law)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._visited)

    @cached_property
    def _resolvent(self) -> Resolvent:
        return Resolvent(self._visited.T, self._visited.exit_rates)

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density. It leaves out the atom at zero."""
        return _on_times(t, 0.0, lambda x: self._evaluator.values(x)[0])

    def logpdf(self, t: ArrayLike) -> Any:
        """Return the logarithm of the density, also where the density underflows."""
        return _on_times(t, -math.inf, lambda x: self._evaluator.logs(x)[0])

    def cdf(self, t: ArrayLike) -> Any:
        """Return P(X <= t)."""
        return _on_times(t, 0.0, lambda x: self._tails(x)[0])

    def sf(self, t: ArrayLike) -> Any:
        """Return P(X > t)."""
        return _on_times(t, 1.0, lambda x: self._tails(x)[1])

    def logsf(self, t: ArrayLike) -> Any:
        """Return log P(X > t), also where the probability underflows."""

        def compute(x: FloatArray) -> FloatArray:
            below = self._tails(x)[0]
            result = np.log1p(-np.minimum(below, 0.5))
            result[below > 0.5] = self._evaluator.logs(x[below > 0.5])[1]
            return result

        return _on_times(t, 0.0, compute)

    def hazard(self, t: ArrayLike) -> Any:
        """Return the hazard rate pdf(t) / sf(t), also where both underflow."""
        self._require_positive_mean("hazard rate")
        return _on_times(t, 0.0, lambda x: np.exp(self._evaluator.logs(x)[2]))

    def _tails(self, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        _, above, absorbed = self._evaluator.values(t)
        below = self.atom + absorbed
        early = below < above
        return np.where(early, below, 1 - above), np.where(early, 1 - below, above)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least t with P(X <= t) >= q."""
        levels = _as_levels(q)
        return self._quantiles(levels - self.atom, 1 - levels)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least t with P(X > t) <= q."""
        levels = _as_levels(q)
        positive = 1 - self.atom if self.atom < 0.5 else self.alpha.sum()
        return self._quantiles(positive - levels, levels)

    def median(self) -> float:
        """Return the 50% quantile."""
        return self.ppf(0.5)

    def _quantiles(self, below: FloatArray, above: FloatArray) -> Any:
        positive = self.alpha.sum()
        result = np.where((above == 0) & (positive > 0), math.inf, 0.0)
        inside = (below > 0) & (above > 0) & (positive > 0)
        if inside.any():
            scale = self.mean() / positive
            result[inside] = quantiles(self._evaluator, below[inside], above[inside], scale)
        return result if result.ndim else float(result)

    def laplace(self, s: ArrayLike) -> Any:
        """Return E[exp(-s X)], for real or complex s. It is inf where a real s diverges."""
        return _transforms.laplace(self._visited, s)

    def _scaled_moments(self, count: int) -> list[tuple[float, int]]:
        if count > _MAX_MOMENT_ORDER:
            raise InputError(f"moments go up to order {_MAX_MOMENT_ORDER}; got {count}.")
        return _transforms.scaled_moments(self._visited.alpha, self._resolvent, count)

    def moments(self, count: int) -> FloatArray:
        """Return the raw moments E[X], ..., E[X^count]."""
        scaled = self._scaled_moments(as_count(count, "count"))
        return np.array([_transforms.as_float(each, k) for k, each in enumerate(scaled, 1)])

    def moment(self, k: int) -> float:
        """Return the raw moment E[X^k]."""
        k = as_count(k, "k", minimum=0)
        return _transforms.as_float(self._scaled_moments(k)[-1], k) if k else 1.0

    def mean(self) -> float:
        """Return E[X]."""
        return float(self._visited.alpha @ self._resolvent.right(np.ones(self._visited.alpha.size)))

    def var(self) -> float:
        """Return the variance."""
        return self.moment(2) - self.mean() ** 2

    def std(self) -> float:
        """Return the standard deviation."""
        return self.mean() * math.sqrt(self.scv()) if self.alpha.any() else 0.0

    def scv(self) -> float:
        """Return the squared coefficient of variation, variance / mean**2."""
        self._require_positive_mean("SCV")
        (first, power), (second, second_power) = self._scaled_moments(2)
        with np.errstate(over="ignore"):
            return float(np.ldexp(second / first**2, second_power - 2 * power)) - 1

    def _require_positive_mean(self, what: str) -> None:
        if not self.alpha.any():
            raise InputError(f"this law is always 0 (alpha is all zeros), so it has no {what}.")

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw a float, or an array of shape `size`. `random_state` is a seed or a generator."""
        rng = as_generator(random_state, "random_state")
        sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = [as_count(each, "size", minimum=0) for each in sizes]
        law, count = self._visited, math.prod(shape)
        if _sampling.is_chain(law.T):
            draws = _sampling.sample_chain(law, count, rng)
        elif self._resolvent.right(-law.T.diagonal()).max() < 200:  # mean jumps to absorption
            draws = _sampling.sample_paths(law, count, rng)
        else:
            draws = self.ppf(rng.random(count))
        return draws.reshape(shape) if shape else float(draws[0])

    def excess(self, r: float) -> "PhaseType":
        """Return the law of max(X - r, 0): what is left of a delay after a buffer of `r`."""
        if as_number(r, "r") < 0:
            raise InputError(f"r is {r:g}, but a buffer cannot be negative.")
        law, state = self._visited, self._evaluator.phases_at(float(r))
        return PhaseType._trusted(state[:-1], law.T, law.exit_rates, min(law.atom + state[-1], 1))

    def __add__(self, other: "PhaseType") -> "PhaseType":
        if isinstance(other, numbers.Real):
            if other == 0:  # the start of sum()
                return self
            raise InputError(
                f"a law shifted by {other} is not phase-type. To approximate the constant, add "
                "PhaseType.erlang(k, k / constant) with a large k."
            )
        if not isinstance(other, PhaseType):
            return NotImplemented
        return PhaseType._of(_algebra.add(self._law, other._law))

    __radd__ = __add__

    def __mul__(self, factor: float) -> "PhaseType":
        return PhaseType._of(_algebra.scale(self._law, as_number(factor, "the factor")))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "PhaseType":
        return self * (1 / as_number(divisor, "the divisor", above=0))

    def save(self, path: PathLike) -> None:
        """Write the law as JSON. An earlier file is replaced whole or not at all."""
        _storage.save(self._law, path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a law that `save` wrote."""
        return cls._of(_storage.load(path))

    def to_scipy(self) -> Any:
        """Return the law as a frozen ``scipy.stats`` law."""
        from phqueue.distributions._scipy import ScipyPhaseType

        return ScipyPhaseType(self)()

    def to_networkx(self) -> Any:
        """Return a DiGraph on the phases and "absorbed"; nodes have `initial`, edges `rate`."""
        return _adapters.to_networkx(self._law)

    def to_ciw(self) -> Any:
        """Return the law as a ``ciw.dists.PhaseType``, for simulation in Ciw."""
        return _adapters.to_ciw(self._law)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a PhaseType cannot be changed. Build a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._trusted, tuple(self._law)

    def __eq__(self, other: object) -> bool:
        """Compare the representations. Different ones may still be the same law."""
        if not isinstance(other, PhaseType):
            return NotImplemented
        return np.array_equal(self.alpha, other.alpha) and np.array_equal(self.T, other.T)

    def __hash__(self) -> int:
        return hash((*self.alpha.tolist(), *self.T.diagonal().tolist()))

    def __repr__(self) -> str:
        spread = f", scv={self.scv():.6g}" if self.alpha.any() else ""
        atom = f", atom={self.atom:.6g}" if self.atom else ""
        return f"PhaseType(order={self.order}, mean={self.mean():.6g}{spread}{atom})"


def _on_times(t: ArrayLike, negative: float, compute: Callable[[FloatArray], FloatArray]) -> Any:
    """Apply `compute` to the times from 0 on, keeping the shape of `t`."""
    times = as_floats(t, "t")
    reject(np.isnan(times), times, "t", "Every time must be a number.")
    result = np.full(times.shape, negative)
    result[times >= 0] = compute(times[times >= 0])
    return result if result.ndim else float(result)


def _as_levels(q: ArrayLike) -> FloatArray:
    levels = as_floats(q, "q")
    outside = ~((levels >= 0) & (levels <= 1))
    reject(outside, levels, "q", "A probability is from 0 to 1: write 0.95 for 95%.")
    return levels
