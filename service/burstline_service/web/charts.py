"""The report's charts, as SVG to put inline."""

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from burstline.planning.results import Curves, Plan
from burstline_service.units import bytes_text, capacity_text, duration_text, figures, percent_text, rate_text

_INK, _MODEL, _MARK = "#1c2733", "#1466c0", "#b4451f"
_OTHER_MODELS = ("#c58a00", "#3f9a6c", "#9467bd", "#8a949e")
_ROUND_TIMES_S = (1e-3, 1e-2, 0.1, 1, 10, 60, 600, 3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400)
_AXIS_UNITS_S = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "font.size": 9,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a949e",
    "axes.grid": True,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}


class Chart(NamedTuple):
    title: str
    caption: str
    svg: Markup


class Scale(NamedTuple):
    label: str
    text: Callable[[float], str]
    log: bool = False


def traffic_chart(plan: Plan) -> Chart:
    timeline, traffic = plan.timeline, plan.traffic
    unit = next((name for name, length in _AXIS_UNITS_S.items() if traffic.duration_s >= 2 * length), "microseconds")
    unit_s = _AXIS_UNITS_S[unit]
    times = np.array(timeline.times_s) / unit_s

    def draw(axes: Axes) -> None:
        peak = f"peak over {duration_text(traffic.peak_window_s)}"
        axes.fill_between(times, np.array(timeline.peak_bps, float), step="post", color="#bcd4ee", lw=0, label=peak)
        mean = f"mean over {duration_text(timeline.step_s)}"
        axes.step(times, np.array(timeline.mean_bps, float), where="post", color=_INK, lw=0.9, label=mean)
        axes.axhline(plan.curve_capacity_bps, color=_MARK, lw=1.3, label="capacity for this traffic")
        if plan.busiest:
            stretch = (plan.busiest.start_s / unit_s, plan.busiest.end_s / unit_s)
            axes.axvspan(*stretch, color="#f3c969", alpha=0.3, lw=0, zorder=0, label="busiest stretch")
        axes.set(xlim=(0, traffic.duration_s / unit_s), ylim=(0, None))

    svg = _svg("traffic", draw, Scale(f"Time from the start, in {unit}", figures), Scale("", rate_text), wide=True)
    return Chart("Traffic", "Bursts above the red line wait in the buffer, and are lost when it is full.", svg)


def queue_charts(plan: Plan) -> list[Chart]:
    buffer, capacity = Scale("Buffer", bytes_text, log=True), Scale("Capacity", rate_text)
    loss, target = Scale("Loss", percent_text, log=True), plan.target
    charts = [
        _curves(
            "Capacity against buffer",
            "The capacity that meets the target, for other buffers.",
            plan.capacity_by_buffer,
            buffer,
            capacity,
        ),
        _curves(
            "Loss against capacity",
            "With the buffer you asked for. A line ends where no loss was seen.",
            plan.loss_by_capacity,
            capacity,
            loss,
            target.max_loss_ratio,
        ),
        _curves(
            "Loss against buffer",
            f"At {capacity_text(plan.curve_capacity_bps)}. A line ends where no loss was seen.",
            plan.loss_by_buffer,
            buffer,
            loss,
            target.max_loss_ratio,
        ),
        _curves(
            "Mean wait against capacity",
            "With the buffer you asked for.",
            plan.wait_by_capacity,
            capacity,
            Scale("Mean wait", duration_text, log=True),
            target.max_mean_wait_s,
        ),
    ]
    return [chart for chart in charts if chart]


def statistics_charts(plan: Plan) -> list[Chart]:
    found = plan.statistics
    if found is None:
        return []
    hurst = "" if found.hurst is None else f" The trace's Hurst parameter is {found.hurst:.2f}; 0.5 means no memory."
    charts = [
        _curves(
            "Marginal",
            f"How often the rate over {duration_text(found.slot_s)} is above each level.",
            found.marginal,
            Scale("Rate", rate_text),
            Scale("Share of the time above", percent_text, log=True),
        ),
        _curves(
            "Autocovariance",
            "How much a busy moment says about a later one. A slow fall means long busy spells.",
            found.autocovariance,
            Scale("Lag", duration_text, log=True),
            Scale(f"Covariance, in {found.unit}²", _exponent_text),
        ),
        _curves(
            "Variance-time curve",
            "How much the mean rate still varies over longer windows.",
            found.variance_time,
            Scale("Window", duration_text, log=True),
            Scale("Variance, in (b/s)²", _exponent_text, log=True),
        ),
        _curves(
            "Logscale diagram",
            f"The strength of the bursts at each time scale.{hurst}",
            found.logscale,
            Scale("Time scale", duration_text, log=True),
            Scale("log₂ of the wavelet energy", figures),
        ),
    ]
    return [chart for chart in charts if chart]


def _exponent_text(value: float) -> str:
    return figures(value) if abs(value) < 1e5 else f"{value:.2g}".replace("e+0", "e").replace("e+", "e")


def _curves(
    title: str, caption: str, curves: Curves | None, x: Scale, y: Scale, limit: float | None = None
) -> Chart | None:
    """The measured traffic as dots, under the models as lines. None if there is nothing to draw."""
    if curves is None:
        return None
    across = np.array(curves.x)
    series = [np.array(line.values, dtype=float) for line in curves.lines]
    for values in series:
        values[(y.log & (values <= 0)) | (x.log & (across <= 0))] = np.nan
    if np.isnan(series).all():
        return None

    def draw(axes: Axes) -> None:
        axes.plot(across, series[0], "o", color=_INK, ms=3.5 if across.size < 40 else 2, label=curves.lines[0].name)
        for rank, (line, values) in enumerate(zip(curves.lines[1:], series[1:], strict=True)):
            colour = _OTHER_MODELS[(rank - 1) % len(_OTHER_MODELS)] if rank else _MODEL
            axes.plot(across, values, color=colour, lw=1 if rank else 1.8, label=line.name)
        if limit:
            axes.axhline(limit, color=_MARK, lw=1, ls="--", label="target")
        seen = np.append(series[0][~np.isnan(series[0])], [limit] if limit else [])
        if y.log and seen.size and np.nanmin(series) < seen.min() / 100:
            # A model's tail can run down many decades further, and would flatten what can be compared.
            axes.set_ylim(seen.min() / 100, 2 * max(np.nanmax(series), seen.max()))

    return Chart(title, caption, _svg(title, draw, x, y))


def _svg(name: str, draw: Callable[[Axes], None], x: Scale, y: Scale, wide: bool = False) -> Markup:
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": name}):
        width = 9.6 if wide else 4.7
        figure = Figure(figsize=(width, 3.1))
        figure.subplots_adjust(left=0.95 / width, right=1 - 0.3 / width, bottom=0.16, top=0.9 if wide else 0.82)
        axes = figure.add_subplot(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
        draw(axes)
        _label(axes.xaxis, x, 10 if wide else 4)
        _label(axes.yaxis, y, 5)
        figure.legend(loc="upper center", ncols=4 if wide else 3, fontsize=8.5, borderaxespad=0.1, labelspacing=0.2)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    # Group ids would repeat from chart to chart, and the page's own font reads better than the default.
    svg = re.sub(r'(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?', "", svg[svg.index("<svg") :])
    return Markup(svg)


def _label(axis: Axis, scale: Scale, most_ticks: int) -> None:
    low, high = axis.get_view_interval()
    decades = np.log10(high / low) if scale.log else 0
    if scale.text is duration_text and decades > 1.5 and high > 300:
        # Powers of ten of a second make odd minutes and hours.
        ticks = [time_s for time_s in _ROUND_TIMES_S if low <= time_s <= high]
        axis.set_major_locator(FixedLocator(ticks, nbins=most_ticks + 1))
    elif decades > 0.8:
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 3), numticks=most_ticks + 3))
    else:
        axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: scale.text(value) if value else "0"))
    axis.set_label_text(scale.label)
