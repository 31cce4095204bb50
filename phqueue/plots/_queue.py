"""The queue-length and waiting-time laws of a solved queue."""

from typing import TYPE_CHECKING, Any

import numpy as np

from phqueue._checks import FloatArray, brief
from phqueue.errors import InputError
from phqueue.plots._axes import axes_or_new, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 80


def queue_length(queue: Any, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Plot the law of the number in the system, of a solved, simulated or true queue.

    Examples
    --------
    >>> import phqueue as pq
    >>> pq.plots.queue_length(pq.gigi1([1], [0.7])).get_xlabel()
    'customers in the system'
    """
    law = _law_of(queue, "queue_length")
    ax = axes_or_new(ax)
    levels = levels_of(law)
    if levels.size <= _MOST_BARS:
        ax.bar(levels, law.pmf(levels), label=label, alpha=0.7 if label else 1.0)
    else:
        ax.plot(levels, law.pmf(levels), label=label)
        ax.set_ylim(bottom=0)
    return finished(ax, "customers in the system", "share of the time", counts=True)


def waiting_time(queue: Any, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Plot the share of customers who wait longer than each time.

    Examples
    --------
    >>> import phqueue as pq
    >>> pq.plots.waiting_time(pq.gigi1([1], [0.7])).get_ylabel()
    'share who wait longer'
    """
    law = _law_of(queue, "waiting_time")
    ax = axes_or_new(ax)
    waiting = law.sf(0.0)
    times = np.linspace(0, law.isf(0.005 * waiting) if waiting > 1e-200 else 1.0, 300)
    ax.plot(times, law.sf(times), label=label)
    ax.set_xlim(left=0)
    ax.set_ylim(0, None, auto=True)
    return finished(ax, "wait before service", "share who wait longer")


def levels_of(law: Any, beyond: float = 0.002) -> FloatArray:
    """Return up to 400 levels that hold all but a share `beyond` at each end."""
    low, high = float(law.ppf(beyond / 10)), max(float(law.ppf(1 - beyond)), 3)
    return np.unique(np.linspace(low if low > high / 3 else 0, high, 400).round())


def _law_of(queue: Any, name: str) -> Any:
    if not hasattr(queue, name):
        raise InputError(f"queue must be a solved queue, as from gigi1(); got {brief(queue)}.")
    return getattr(queue, name)
