"""The axes that a plot draws on."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: "Axes | None") -> "Axes":
    """Return `ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def finished(ax: "Axes", xlabel: str, ylabel: str, *, counts: bool = False) -> "Axes":
    """Label the axes and add the legend. With `counts`, the ticks of x are whole numbers."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if counts:
        ax.locator_params(axis="x", integer=True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax
