"""A report's figures, as SVG to place inside a page."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from owlrx.evaluation.report import Balance, Estimate, Overlap, Targeting

INK, MUTED, FAINT, ACCENT, CONTRAST = "#1c2530", "#5b6776", "#d9dee5", "#17607d", "#c2571a"
FULL_WIDTH, HALF_WIDTH = 7.2, 3.5
_LONGEST_LABEL = 30
_ROW_HEIGHT = 0.27
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, in the browser's font and in any script
    "svg.hashsalt": "owlrx",
    "text.parse_math": False,  # a dollar sign in a user's label is no formula
    "font.size": 8.5,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
}
# Matplotlib's settings and font cache are global, and a server draws on many threads.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Row:
    label: str
    found: Estimate | None
    note: str
    emphasized: bool = False


def forest(rows: Sequence[Row], axis_label: str, scale: float) -> str:
    """Estimates with their intervals, labelled on the left and written out on the right."""

    def draw(axes: Axes) -> None:
        axes.axvline(0, color=MUTED, linewidth=0.8, linestyle=(0, (3, 3)))
        for place, row in enumerate(rows):
            if row.found is not None:
                colour = CONTRAST if row.emphasized else ACCENT
                ends = np.array([row.found.lower, row.found.upper]) * scale
                axes.plot(ends, [place, place], color=colour, linewidth=1.6)
                axes.plot(row.found.estimate * scale, place, "s", color=colour, markersize=5.5)
            axes.text(1.03, place, row.note, transform=axes.get_yaxis_transform(), va="center")
        _label_rows(axes, [row.label for row in rows], axis_label)

    return _svg(draw, FULL_WIDTH, _height(len(rows)), left=2.1, right=1.9)


def bars(labels: Sequence[str], shares: Sequence[float], axis_label: str) -> str:
    def draw(axes: Axes) -> None:
        drawn = axes.barh(range(len(shares)), shares, height=0.6, color=ACCENT)
        axes.bar_label(drawn, [f"{share:.0%}" for share in shares], padding=4)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        _label_rows(axes, labels, axis_label)

    return _svg(draw, FULL_WIDTH, _height(len(shares)), left=2.1, right=1.9)


def balance(rows: Sequence[Balance], limit: float) -> str:
    def draw(axes: Axes) -> None:
        places = range(len(rows))
        axes.axvline(limit, color=MUTED, linewidth=0.8, linestyle=(0, (3, 3)))
        before, after = [row.before for row in rows], [row.after for row in rows]
        axes.plot(before, places, "o", color=CONTRAST, fillstyle="none", label="as observed")
        axes.plot(after, places, "o", color=ACCENT, label="after weighting")
        axes.set_xlim(left=-0.02 * max(*before, *after, limit))
        axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
        _label_rows(axes, [row.covariate for row in rows], "Largest standardized difference")

    return _svg(draw, FULL_WIDTH, _height(len(rows)), left=2.1, right=1.9)


def lift_curve(targeting: Targeting, share_label: str, scale: float) -> str:
    points = [(point.share, point.lift) for point in targeting.curve if point.lift]
    points.append((1.0, Estimate(estimate=0, lower=0, upper=0)))
    return _curve(points, share_label, "Benefit above the average", scale, (0.0, 0.0))


def budget_curve(targeting: Targeting, share_label: str, scale: float) -> str:
    points = [(point.share, point.value) for point in targeting.curve]
    ends = (points[0][1].estimate, points[-1][1].estimate)
    return _curve(points, share_label, "Value over all patients", scale, ends)


def overlap(found: Overlap, arm: str, axis_label: str) -> str:
    def draw(axes: Axes) -> None:
        by_arm = found.histograms[arm]
        own = np.array(by_arm[arm])
        others = np.sum(list(by_arm.values()), axis=0) - own
        edges = np.linspace(0, 1, len(own) + 1)
        axes.stairs(own, edges, fill=True, color=ACCENT, alpha=0.5, label="received it")
        axes.stairs(others, edges, color=CONTRAST, linewidth=1.4, label="did not")
        axes.set(xlabel=axis_label, ylabel="Patients", xlim=(0, 1))
        axes.legend()

    return _svg(draw, HALF_WIDTH, 2.1, left=0.7, right=0.2)


def _curve(
    points: list[tuple[float, Estimate]],
    x_label: str,
    y_label: str,
    scale: float,
    at_random: tuple[float, float],
) -> str:
    def draw(axes: Axes) -> None:
        shares = [share for share, _ in points]
        middle, lower, upper = (
            scale * np.array([[e.estimate, e.lower, e.upper] for _, e in points]).T
        )
        axes.fill_between(shares, lower, upper, color=ACCENT, alpha=0.15, linewidth=0)
        axes.plot([0, 1], scale * np.array(at_random), color=MUTED, linewidth=0.8, dashes=(3, 3))
        axes.plot(shares, middle, color=ACCENT, linewidth=1.6)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.yaxis.set_major_locator(MaxNLocator(5))
        axes.set(xlabel=x_label, ylabel=y_label, xlim=(0, 1))

    return _svg(draw, HALF_WIDTH, 2.1, left=0.75, right=0.2)


def shortened(label: str, longest: int = _LONGEST_LABEL) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in label)
    half = longest // 2
    return printable if len(label) <= longest else f"{printable[: half - 1]}…{printable[-half:]}"


def _label_rows(axes: Axes, labels: Sequence[str], axis_label: str) -> None:
    for place, label in enumerate(labels):
        transform = axes.get_yaxis_transform()
        axes.text(-0.03, place, shortened(label), transform=transform, ha="right", va="center")
    axes.set(ylim=(len(labels) - 0.4, -0.6), yticks=[], xlabel=shortened(axis_label, 90))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=FAINT, linewidth=0.5)
    axes.set_axisbelow(True)


def _height(rows: int) -> float:
    return 0.65 + _ROW_HEIGHT * rows


def _svg(
    draw: Callable[[Axes], None], width: float, height: float, left: float, right: float
) -> str:
    """Margins are in inches, and fixed, so that the figures of a page line up."""
    target = io.StringIO()
    with _DRAWING, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height))
        box = (left / width, 0.5 / height, 1 - (left + right) / width, 1 - 0.6 / height)
        draw(figure.add_axes(box))
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(target, format="svg", metadata=no_metadata, transparent=True)
    return _for_inlining(target.getvalue())


def _for_inlining(document: str) -> str:
    """HTML needs no prolog or namespaces, and group IDs would repeat from figure to figure."""
    svg = document[document.index("<svg") :]
    opening, rest = svg.split(">", 1)
    opening = re.sub(r' (xmlns(:\w+)?|width|height)="[^"]*"', "", opening)
    return f"{opening}>" + re.sub(r'<g id="[\w.]+"', "<g", rest)
