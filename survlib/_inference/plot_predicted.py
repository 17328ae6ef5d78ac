"""A model's survival curves, with pointwise bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survlib._base.arrays import rows_by_run
from survlib._base.axes import axes, finish_survival, label_of, legend, line_style

MOST_IN_LEGEND = 12


def plot_predicted(
    ax: Axes | None,
    row: np.ndarray,
    time: np.ndarray,
    estimates: dict[str, np.ndarray],
    labels: tuple[list[Any], tuple[Any, ...]],
    xlabel: str,
    *,
    steps: bool,
) -> Axes:
    """A curve for each run of equal ``row``. ``labels`` are the legend's entries and title."""
    ax, lines = axes(ax), []
    for k, own in enumerate(rows_by_run(row)):
        # A step function starts at 1, before its first step.
        x = np.append([0] * steps, time[own])
        y = {name: np.append([1] * steps, values[own]) for name, values in estimates.items()}
        style = line_style(k)
        lines += ax.plot(
            x, y["survival"], drawstyle="steps-post" if steps else "default", **style
        )
        if "lower" in y:
            ax.fill_between(
                x, y["lower"], y["upper"], step="post" if steps else None,
                color=style["color"], alpha=0.15, lw=0,
            )  # fmt: skip
    right = time.max() * (1.03 if steps else 1) or 1
    finish_survival(ax, right, xlabel)
    if 1 < len(lines) <= MOST_IN_LEGEND:
        legend(ax, lines, labels[0], label_of(labels[1]))
    return ax
