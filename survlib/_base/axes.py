"""What every plot shares: colours, and labels that stay text."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib import font_manager
from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with colour-blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":"]
JAPANESE_FONTS = [
    "Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "IPAexGothic",
]  # fmt: skip


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """The caller's axes, or those of a new figure."""
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def line_style(k: int) -> dict[str, Any]:
    """Colour and dashes for the k-th curve, so that it can be told apart in grey too."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)]}


def label_of(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def as_text() -> dict[str, Any]:
    """Text properties for a user's words: no TeX, and a font with Japanese if there is one."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fallbacks = [name for name in JAPANESE_FONTS if name in installed]
    family = [*plt.rcParams["font.family"], *fallbacks]
    return {"parse_math": False, "usetex": False, "fontfamily": family}


def legend(ax: Axes, lines: list[Any], labels: list[Any], title: str = "") -> None:
    """A legend of users' labels, including those that start with an underscore."""
    box = ax.legend(lines, ["label"] * len(lines), title=title or None, frameon=False)
    for text, label in zip(box.get_texts(), labels):
        text.set(text=label_of(label), **as_text())
    box.get_title().set(**as_text())


def finish_survival(ax: Axes, end: float, xlabel: str) -> None:
    """The limits, labels and frame of survival curves that run to ``end``."""
    ax.set(xlim=(0, end), ylim=(-0.02, 1.03), ylabel="Survival probability")
    ax.set_xlabel(xlabel, **as_text())
    ax.spines[["top", "right"]].set_visible(False)
