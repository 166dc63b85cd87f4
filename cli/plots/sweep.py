"""A sweep's result, as a figure."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from iqkit.cli.output import counted
from iqkit.model.bounds.closed_forms import GAUSSIAN_SUBCARRIERS
from iqkit.model.estimators.table import RECONSTRUCTED
from iqkit.sim.studies.sweep import Point, Result
from iqkit.support.statistics import MeanSquareError

_COLOURS = {"mbe": "#0072b2", "rls": "#e69f00", "ulc": "#cc79a7", "weighted": "#009e73"}
_OTHER_COLOURS = ("#d55e00", "#56b4e9", "#8c510a", "#7b3294", "#999900")
_BOUNDS: Mapping[str, dict[str, Any]] = {
    "flat_db": {"label": "bound, flat channel", "color": "0.7", "linewidth": 3},
    "crlb_db": {"label": "bound", "color": "black", "linewidth": 1.8},
    "simplified_db": {"label": "bound, simplified", "color": "0.35", "linestyle": ":"},
}
_VARIANT: dict[str, Any] = {"linestyle": "-.", "linewidth": 1}
_ENGINE: dict[str, Any] = {"linestyle": "", "markerfacecolor": "none", "markersize": 6}
_MARKERS = {"fixed": "s", "rtl": "D", "board": "^"}
_AXES = {
    "subcarriers": "Allocated subcarriers",
    "snr": "Pre-imbalance SNR (dB)",
    "ilr": "Image leakage ratio (dB)",
    "pre_noise": "Pre-imbalance noise variance",
    "post_noise": "Post-imbalance noise variance",
    "symbols": "OFDM symbols in a block",
    "fft": "FFT size",
    "cp": "Cyclic prefix (samples)",
    "qam": "QAM order",
    "sample_rate": "Sample rate (Hz)",
    "timing_offset": "Timing offset (samples)",
    "carrier_offset": "Carrier offset (subcarriers)",
    "dc_offset": "DC offset",
    "skew": "Skew of Q (samples)",
    "corner_mismatch": "Corner mismatch",
}
_PANELS = {"contiguous": "Contiguous from the lowest subcarrier", "symmetric": "Symmetric about DC"}
_LOGARITHMIC = ("pre_noise", "post_noise", "symbols", "fft", "qam", "sample_rate", "alpha")
_LONGEST_LABEL = 28


def draw(result: Result) -> Figure:
    """A panel for each of the plan's, with the bounds, the estimators and their 95 % bands."""
    points, parameter = result.points, result.plan.parameter
    panels = groups(points, "panel")
    figure = Figure(figsize=(4 + 4 * len(panels), 6), dpi=110, layout="constrained")
    row = figure.subplots(1, len(panels), sharey=parameter == "subcarriers", squeeze=False)[0]
    styles = estimator_styles(result)
    for axes, (panel, own) in zip(row, panels.items(), strict=True):
        _panel(axes, own, styles)
        label(axes, panel, own, parameter)
    row[0].set_ylabel("Mean square error of α (dB)")  # noqa: RUF001
    runs = counted(points[0].runs, "run")
    on_chip = "float" not in points[0].errors
    made = " on the board" * on_chip
    figure.suptitle(f"{runs} a point{made}, seed {result.seed}, 95 % bands", fontsize="medium")

    handles = [Line2D([], [], **style) for style in _BOUNDS.values()]
    for name, style in styles.items():
        text = f"{name} (reconstruction)" if name in RECONSTRUCTED else name
        handles.append(Line2D([], [], label=text, **style))
    for variant in filter(None, groups(points, "variant")):
        handles.append(Line2D([], [], label=variant, color="black", linestyle="-.", linewidth=1))
    for name in dict.fromkeys(engine["name"] for engine in result.engines if not on_chip):
        marker = _MARKERS.get(name, "o")
        handles.append(Line2D([], [], label=name, color="black", marker=marker, **_ENGINE))
    figure.legend(handles=handles, loc="outside lower center", ncols=2 + len(panels), frameon=False)
    return figure


def draw_kurtosis(record: Mapping[str, Any]) -> Figure:
    """A curve for each constellation."""
    figure = Figure(figsize=(7, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for qam, group in itertools.groupby(record["points"], lambda point: point["qam"]):
        x, y = zip(*((point["subcarriers"], point["kurtosis"]) for point in group), strict=True)
        axes.semilogx(x, y, label=f"{qam}-QAM")
    text = f"{GAUSSIAN_SUBCARRIERS} subcarriers"
    axes.axvline(GAUSSIAN_SUBCARRIERS, color="0.5", linestyle=":", label=text)
    axes.set(xlabel=_AXES["subcarriers"], ylabel="Normalised kurtosis", ylim=(-1, 0.1))
    axes.margins(x=0)
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="lower right")
    return figure


def estimator_styles(result: Result) -> dict[str, dict[str, Any]]:
    """How each estimator's line is drawn."""
    others = itertools.cycle(_OTHER_COLOURS)
    return {
        name: {
            "color": _COLOURS.get(name.removeprefix("filtered-")) or next(others),
            "linestyle": "--" if name.startswith("filtered-") else "-",
            "linewidth": 1.3,
            "marker": "." if len(result.plan.stops) < 16 else "",
        }
        for name in groups(result.points, "estimator")
    }


def groups(points: Iterable[Point], field: str) -> dict[Any, list[Point]]:
    """The points that have each value of a field."""
    found: dict[Any, list[Point]] = {}
    for point in points:
        found.setdefault(getattr(point, field), []).append(point)
    return found


def _panel(axes: Axes, points: Sequence[Point], styles: Mapping[str, dict[str, Any]]) -> None:
    places = list(groups(points, "x"))
    named = isinstance(places[0], str)
    for variant, group in groups(points, "variant").items():
        change = _VARIANT if variant else {}
        for index, (name, own) in enumerate(groups(group, "estimator").items()):
            curve = own if named else sorted(own, key=lambda point: point.x)
            x = [places.index(point.x) if named else point.x for point in curve]
            if index == 0:
                lone: dict[str, Any] = {"marker": "_", "markersize": 30} if len(x) == 1 else {}
                for field in ("crlb_db",) if variant else _BOUNDS:
                    bound = finite(getattr(point, field) for point in curve)
                    axes.plot(x, bound, **_BOUNDS[field] | change | lone)
            errors(axes, x, [point.errors for point in curve], styles[name] | change)


def errors(
    axes: Axes, x: Any, curve: Sequence[Mapping[str, MeanSquareError]], style: dict[str, Any]
) -> None:
    """A line and band for floating point, or an engine that stands alone, and marks for others."""
    engines = dict.fromkeys(name for each in curve for name in each)
    for engine in engines:
        found = [each.get(engine, MeanSquareError()) for each in curve]
        db, margin = finite(each.db for each in found), finite(each.margin_db for each in found)
        colour = style["color"]
        if engine == "float" or "float" not in engines:
            axes.plot(x, db, **style)
            axes.fill_between(x, db - margin, db + margin, color=colour, alpha=0.2, linewidth=0)
        else:
            marker = _MARKERS.get(engine, "o")
            axes.errorbar(
                x, db, margin, color=colour, elinewidth=0.6, marker=marker, label=engine, **_ENGINE
            )


def label(axes: Axes, panel: str, points: Sequence[Point], parameter: str) -> None:
    """Give a panel its title and its x axis."""
    if panel:
        subcarriers = counted(len(points[0].scenario.allocation), "subcarrier")
        title = _PANELS.get(panel, f"{panel.capitalize()} allocation, {subcarriers}")
        axes.set_title(title, fontsize="medium")
    places = list(groups(points, "x"))
    if isinstance(places[0], str):
        labels = [x if len(x) <= _LONGEST_LABEL else f"{x[:_LONGEST_LABEL]}…" for x in places]
        axes.set_xticks(range(len(places)), labels, rotation=15 * (len("".join(labels)) > 60))
    if panel == "symmetric":
        axes.invert_xaxis()  # the full allocation is then where the two panels meet
    x = [point.x for point in points if not isinstance(point.x, str)]
    if parameter in _LOGARITHMIC and x and min(x) >= 0 and any(x):
        least = min(filter(None, x))
        if max(x) >= 10 * least:
            axes.set_xscale("log") if min(x) else axes.set_xscale("symlog", linthresh=least)
            if min(x) and max(x) < 1000 * least:
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axes.xaxis.set_major_formatter("{x:g}")
                axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_xlabel(_AXES.get(parameter, parameter.replace("_", " ").capitalize()))
    axes.grid(alpha=0.3)


def finite(values: Iterable[float]) -> Any:
    """The values, with a gap for each that cannot be drawn."""
    return np.array([value if math.isfinite(value) else math.nan for value in values])
