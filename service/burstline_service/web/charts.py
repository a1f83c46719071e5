"""The charts of measured traffic: its history, and its typical day and week."""

from zoneinfo import ZoneInfo

import numpy as np

from burstline.planning.results import Curves, Plan
from burstline.times import DAY_S, HOUR_S
from burstline_service.units import capacity_text, duration_text, rate_text
from burstline_service.web.axes import Axis, date_axis, elapsed_axis, linear_axis
from burstline_service.web.plot import INK, PALE_BLUE, PALE_GREEN, PALE_YELLOW, RED, Chart, Plot, steps

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def traffic_chart(plan: Plan) -> Chart:
    timeline, traffic = plan.timeline, plan.traffic
    x = elapsed_axis(traffic.duration_s)
    if traffic.start:
        x = date_axis(traffic.start.astimezone(ZoneInfo(plan.time_zone)), traffic.duration_s)
    times, means = steps(timeline.times_s, timeline.step_s, timeline.mean_bps)
    _, peaks = steps(timeline.times_s, timeline.step_s, timeline.peak_bps)
    # One spike of a thousand times the rest would leave a flat line.
    usual = max(np.nanquantile(peaks, 0.98), plan.without_episodes.capacity_bps if plan.without_episodes else 0)
    highest = max(np.nanmax(peaks), plan.curve_capacity_bps)
    top = 1.05 * (highest if highest < 8 * usual or not usual else 2 * usual)

    plot = Plot(x, linear_axis(0, top, rate_text))
    if plan.recent:
        plot.span(plan.recent.start_s, plan.recent.end_s, PALE_GREEN, "planned from")
    if plan.busiest:
        plot.span(plan.busiest.start_s, plan.busiest.end_s, PALE_YELLOW, f"busiest {busiest_name(plan)}")
    if timeline.step_s > 1.01 * traffic.peak_window_s:
        plot.band(times, 0 * peaks, peaks, PALE_BLUE, f"peak over {duration_text(traffic.peak_window_s)}")
    plot.line(times, means, INK, f"mean over {duration_text(timeline.step_s)}", width=1)
    if plan.curve_capacity_bps < top:
        plot.level(plan.curve_capacity_bps, RED, f"needed today, {capacity_text(plan.curve_capacity_bps)}")
    caption = "Traffic above the red line waits in the buffer, and is lost when that is full."
    if plan.counters_only_bps is not None:
        caption = "The red line allows for the bursts that these averages hide."
    if plan.curve_capacity_bps >= top:
        caption = f"The need of {capacity_text(plan.curve_capacity_bps)} is off the chart."
    if np.nanmax(peaks) > top:
        caption += f" The highest peak, {rate_text(np.nanmax(peaks))}, runs off the top."
    return plot.chart("Traffic", caption)


def busiest_name(plan: Plan) -> str:
    length_s = plan.busiest.end_s - plan.busiest.start_s if plan.busiest else 0
    return "hour" if abs(length_s - HOUR_S) < 300 else "day" if abs(length_s - DAY_S) < 1 else "stretch"


def typical_day_chart(day: Curves | None, time_zone: str = "UTC") -> Chart | None:
    """`day` has the lines `median` and `high` over the seconds after midnight."""
    ticks = [(hour * HOUR_S, f"{hour:02}:00") for hour in range(0, 25, 6)]
    return _typical("Typical day", day, Axis(0, DAY_S, ticks, f"Time of day, {time_zone}"))


def typical_week_chart(week: Curves | None, time_zone: str = "UTC") -> Chart | None:
    """`week` has the lines `median` and `high` over the seconds after the start of Monday."""
    ticks = [((day + 0.5) * DAY_S, name) for day, name in enumerate(_WEEKDAYS)]
    return _typical("Typical week", week, Axis(0, 7 * DAY_S, ticks, f"Day of the week, {time_zone}"))


def _typical(title: str, curves: Curves | None, x: Axis) -> Chart | None:
    if curves is None or len(curves.x) < 2:
        return None
    (times, median), (_, high) = (steps(curves.x, curves.x[1] - curves.x[0], line.values) for line in curves.lines)
    if np.isnan(high).all():
        return None
    plot = Plot(x, linear_axis(0, 1.05 * min(np.nanmax(high), 5 * np.nanquantile(high, 0.9) or np.inf), rate_text))
    plot.band(times, 0 * high, high, PALE_BLUE, "95th percentile")
    plot.line(times, median, INK, "median")
    return plot.chart(title, "")
