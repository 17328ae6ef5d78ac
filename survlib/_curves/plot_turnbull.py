"""Turnbull's curves: a line where the estimate is defined, and a box where it is not."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survlib._base.axes import axes, finish_survival, legend, line_style
from survlib._curves.innermost import InnermostMasses


def plot_turnbull(
    curves: dict[Any, InnermostMasses], ax: Axes | None, *, title: str, xlabel: str
) -> Axes:
    ax, lines = axes(ax), []
    ends = np.concatenate([[curve.left, curve.right] for curve in curves.values()], axis=None)
    edge = 1.08 * ends[np.isfinite(ends)].max() or 1.0
    for k, curve in enumerate(curves.values()):
        style, left, after = line_style(k), curve.drops["left"], curve.drops["survival"]
        right, before = np.minimum(curve.drops["right"], edge), np.append(1, after[:-1])
        # The line runs level to each left end, and is broken unless the drop is exact.
        gap = np.where(left == curve.drops["right"], left, np.nan)
        time = np.column_stack([np.append(0, right[:-1]), left, gap])
        height = np.column_stack([before, before, after])
        lines += ax.plot(time.ravel(), height.ravel(), **style)
        boxes = np.column_stack([left, right, np.full(len(left), np.nan)])[np.isnan(gap)]
        low, high = (level[np.isnan(gap)].repeat(3) for level in (after, before))
        ax.fill_between(boxes.ravel(), low, high, color=style["color"], alpha=0.25, lw=1)
    finish_survival(ax, edge, xlabel)
    if title:
        legend(ax, lines, list(curves), title)
    return ax
