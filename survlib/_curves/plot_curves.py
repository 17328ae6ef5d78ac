"""Kaplan-Meier curves with bands, censoring marks and numbers at risk."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from survlib._base.axes import axes, finish_survival, label_of, legend, line_style
from survlib._curves.curve import Curve
from survlib._curves.risk_table import RiskTable, Row


class _Drawn(NamedTuple):
    """What a line shows, so that a later fit on the same axes can join in.

    The line itself holds this, so that it is pickled with the figure.
    """

    curve: Curve
    name: str | None
    title: str
    at_risk: bool


def plot_curves(
    curves: dict[Any, Curve],
    ax: Axes | None,
    *,
    title: str,
    label: str | None,
    xlabel: str,
    bands: bool,
    censor_marks: bool,
    at_risk: bool,
    joint: dict[Any, Any] | None = None,
) -> Axes:
    is_new, ax = ax is None, axes(ax, (6.4, 4.0))
    sharing = ax.get_shared_x_axes().get_siblings(ax)
    earlier = [drawn.curve for other in sharing for _, drawn in _drawn_on(other)]
    end = 1.03 * max(curve.time[-1] for curve in [*earlier, *curves.values()]) or 1.0
    for k, (group, curve) in enumerate(curves.items(), start=len(_drawn_on(ax))):
        style = line_style(k)
        time = np.concatenate([[0], curve.time])
        survival = np.append(1, curve.estimates["survival"])
        tail = {"undefined": [], "zero": [(time[-1], 0)], "carry": [(end, survival[-1])]}
        corners = np.vstack([np.column_stack([time, survival]), *tail[curve.tail]])
        (line,) = ax.step(*corners.T, where="post", **style)
        parts = [label_of(part) for part in (label, group) if part is not None]
        name = ", ".join(parts) if parts else None
        vars(line)["_survlib"] = _Drawn(curve, name, title, at_risk)
        if joint:
            band = joint[group]
            _shade(ax, band["time"], band["lower"], band["upper"], style["color"])
        elif bands:
            lower, upper = [np.append(1, curve.estimates[k]) for k in ("lower", "upper")]
            _shade(ax, time, lower, upper, style["color"])
        if censor_marks:
            marked = curve.censored > 0
            ax.plot(curve.time[marked], survival[1:][marked], "|", color=style["color"], ms=8)
    finish_survival(ax, end, xlabel)
    _name_curves(ax)
    if is_new and at_risk:
        ax.figure.set(figheight=4.0 + 0.2 * RiskTable.under(ax).n_lines)
    return ax


def _shade(ax: Axes, time: Any, lower: Any, upper: Any, colour: str) -> None:
    """Each step is drawn by its two ends, so that one before an undefined step shows."""
    limits = lower[:-1].repeat(2), upper[:-1].repeat(2)
    ax.fill_between(time.repeat(2)[1:-1], *limits, color=colour, alpha=0.15, lw=0)


def _drawn_on(ax: Axes) -> list[tuple[Line2D, _Drawn]]:
    return [(line, line._survlib) for line in ax.lines if hasattr(line, "_survlib")]


def _name_curves(ax: Axes) -> None:
    """The legend and the numbers at risk, for the curves of every fit on these axes."""
    lines, drawn = zip(*_drawn_on(ax))
    is_named = any(one.name is not None for one in drawn)
    names = [("all" if is_named else "") if one.name is None else one.name for one in drawn]
    if is_named:
        titles = dict.fromkeys(one.title for one in drawn if one.title)
        legend(ax, list(lines), names, "; ".join(titles))
    rows = [
        Row(name, line.get_color(), one.curve)
        for name, line, one in zip(names, lines, drawn)
        if one.at_risk
    ]
    if rows:
        table = RiskTable.under(ax)
        table.rows = rows
        table.refresh()
