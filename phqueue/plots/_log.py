"""The waits of an analysed log: observed, replayed and modelled."""

from typing import TYPE_CHECKING, Any

import numpy as np

from phqueue._checks import brief
from phqueue.analysis import Analysis
from phqueue.errors import InputError
from phqueue.plots._axes import axes_or_new, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES: dict[str, dict[str, Any]] = {
    "observed": {"color": "0.7", "linewidth": 4},
    "replay": {"color": "C1", "linewidth": 1.2},
    "model": {"color": "C0", "linewidth": 2},
}


def log_waits(analysis: Analysis, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the share who wait longer than each time: in the log, in its replay and in the model.

    Examples
    --------
    >>> import numpy as np, phqueue as pq
    >>> gaps, services = np.random.default_rng(0).exponential([[1], [0.5]], (2, 500))
    >>> pq.plots.log_waits(pq.analyze((gaps, services))).get_ylabel()
    'share who wait longer'
    """
    clock = _checked(analysis)._clock
    ax = axes_or_new(ax)
    given = {"observed": analysis._waits, "replay": analysis._replays.waits}
    samples = {name: np.sort(x[~np.isnan(x)]) for name, x in given.items() if x is not None}
    end = max(np.quantile(x, 0.995) for x in samples.values()) or analysis.observed.mean_service
    times = np.linspace(0, 1.05 * end, 400)
    curves = {name: 1 - x.searchsorted(times, "right") / x.size for name, x in samples.items()}
    if analysis.model is not None:
        curves["model"] = analysis.model.queue.waiting_time.sf(times)
    for name, curve in curves.items():
        ax.plot(times * clock.factor, curve, label=name, **_STYLES[name])
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    return finished(ax, _with_unit("wait before service", analysis), "share who wait longer")


def waits_by_period(
    analysis: Analysis, length: float | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the mean wait in each period. Those that are overloaded are shaded."""
    periods = _checked(analysis).by_period(length)
    ax = axes_or_new(ax)
    for name, style in _STYLES.items():
        waits = np.array([getattr(period, f"{name}_wait") for period in periods], dtype=float)
        if not np.isnan(waits).all():
            ax.plot(waits * analysis._clock.factor, marker="o", label=name, **style)
    overloaded = [k for k, period in enumerate(periods) if (period.load or 0) >= 1]
    for k in overloaded:
        label = "overloaded" if k == overloaded[0] else None
        ax.axvspan(k - 0.5, k + 0.5, color="C3", alpha=0.12, linewidth=0, label=label)
    step = -(-len(periods) // 12)
    labels = [period.label.split(" to ")[0] for period in periods[::step]]
    ax.set_xticks(range(0, len(periods), step), labels, rotation=45, ha="right")
    ax.set_ylim(bottom=0)
    return finished(ax, "start of the period", _with_unit("mean wait", analysis))


def _with_unit(name: str, analysis: Analysis) -> str:
    return f"{name} ({analysis._clock.shown})" if analysis._clock.shown else name


def _checked(analysis: Any) -> Analysis:
    if not isinstance(analysis, Analysis):
        raise InputError(f"analysis must come from analyze(); got {brief(analysis)}.")
    return analysis
