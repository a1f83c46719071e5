"""The rule's answer with its interval, its growth, and what it says of the links at hand."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from burstline.bursts.capacity import NO_BUFFER
from burstline.bursts.cautions import about_the_series
from burstline.planning.busy_hour import mean_rate_bps
from burstline.planning.cycle_interval import cycle_margins
from burstline.planning.episodes import without_episodes
from burstline.planning.growth import Horizon, grown, headroom
from burstline.planning.history import History
from burstline.planning.history_results import Episode, Recent, Stretch, WithoutEpisodes
from burstline.planning.interval import Margins, margins
from burstline.planning.more_sources import MoreSources
from burstline.planning.options import PlanOptions
from burstline.planning.rule import Rule
from burstline.planning.traffic import peak_between
from burstline.queueing.results import BurstSizing
from burstline.traces import SlotSeries


class Asked(NamedTuple):
    """All that a recommendation is made from."""

    rule: Rule
    history: History
    settings: PlanOptions
    horizon: Horizon | None
    stationary: bool
    understated: bool
    """Whether a file may hide some of its traffic."""
    seed: int

    @property
    def factor(self) -> float | None:
        return self.horizon.factor if self.horizon else self.settings.growth

    @property
    def vouched_bps(self) -> float:
        """The least link that meets the target today if replay sees no miss on it."""
        rule = self.rule
        if self.understated or rule.today.lower_bound_reason == "beyond_trace":
            return math.inf
        return (
            0.0 if isinstance(rule.trace, SlotSeries) or rule.question.shown_by(rule.trace) else rule.today.capacity_bps
        )


def headline(asked: Asked, replay_bps: float) -> tuple[dict[str, Any], list[str]]:
    """The plan's fields that depend on growth and on the links at hand, and what a capture of bursts warns of."""
    rule, settings, factor, more = asked.rule, asked.settings, asked.factor, None
    need, present_bps = rule.need(factor, in_full=True) if factor else rule.today, settings.present_capacity_bps
    if (factor or present_bps) and not rule.bursts:
        today_bps = rule.today.capacity_bps
        more = MoreSources(asked.history, rule.question, today_bps, asked.stationary, asked.seed, rule.progress)
    growth = grown(rule, need, factor, more) if factor else None
    capacity_bps = max(growth.more_sources_bps, growth.faster_sources_bps) if growth else need.capacity_bps
    if factor:
        replay_bps = factor * replay_bps if rule.question.stretched(factor) == rule.question else need.replay_bps
    bursts = need.bursts
    low_bps, high_bps = _margins(asked, bursts).around(capacity_bps)
    reason = "understated" if asked.understated else need.lower_bound_reason
    fields: dict[str, Any] = {
        "capacity_bps": capacity_bps,
        "capacity_low_bps": low_bps,
        "capacity_high_bps": high_bps,
        "replay_capacity_bps": min(replay_bps, capacity_bps),
        "link_speed_bps": min((each for each in settings.link_speeds_bps or () if each >= capacity_bps), default=None),
        "growth": growth,
        "lower_bound": reason is not None,
        "lower_bound_reason": reason,
        "extrapolation": need.extrapolation,
        "headroom": None,
    }
    if present_bps:
        replayed = rule.link.outcome(present_bps, rule.question, asked.vouched_bps)
        fields["headroom"] = headroom(rule, present_bps, more, replayed)
        proven = reason in (None, "slot_averages")
        fields["meets_target"] = False if present_bps < capacity_bps else True if proven else None
    if bursts:
        fields["counters_only_bps"], fields["capture"] = need.counters_bps, bursts.capture
        fields["safe_utilization"] = (
            bursts.max_utilization if capacity_bps == bursts.capacity_bps else rule.safe_utilization(capacity_bps)
        )
    if not (bursts and isinstance(rule.trace, SlotSeries)):
        return fields, []
    # A plan tells of an unlimited buffer and of missing slots itself, unless reading the file already has.
    told = [NO_BUFFER, *about_the_series(rule.trace)]
    return fields, [warning for warning in bursts.warnings if warning not in told]


def traffic_margins(rule: Rule, history: History, seed: int = 0) -> Margins:
    """The interval of today's answer, from how the traffic varies within itself."""
    today = rule.today
    if model := history.day_model:
        return cycle_margins(model, rule.question, today.replay_bps, seed, rule.progress)
    rise = math.log(today.capacity_bps / today.replay_bps) if today.extrapolation else 0.0
    return margins(rule.replayer, rule.question, today.replay_bps, rise, history.like_days(), history.transfers)


def _margins(asked: Asked, bursts: BurstSizing | None) -> Margins:
    """The traffic's own variation, the doubt of a capture and that of a forecast, taken as independent."""
    found = traffic_margins(asked.rule, asked.history, asked.seed)
    if bursts:
        found = found.plus(Margins.between(bursts.capacity_low_bps, bursts.capacity_bps, bursts.capacity_high_bps))
    return found.plus(asked.horizon.margins) if asked.horizon else found


def busiest_stretch(asked: Asked) -> Stretch | None:
    """One that starts empty may seem to need less than the whole, and does not."""
    hour, history = asked.rule.busiest(), asked.history
    if hour is None:
        return None
    period = history.clock.period(history.start_s + hour.start_s, history.start_s + hour.end_s)
    need_bps = max(hour.need_bps, asked.rule.today.capacity_bps)
    return Stretch(**period, mean_rate_bps=mean_rate_bps(hour), capacity_bps=need_bps)


def recent_level(asked: Asked) -> Recent | None:
    history, rule = asked.history, asked.rule
    if history.move is None:
        return None
    return Recent(
        **history.clock.period(history.start_s, history.whole.duration_s),
        mean_rate_bps=history.trace.mean_rate_bps or 0.0,
        change=history.move.change,
        whole_history_bps=replace(rule, trace=history.whole, extrapolator=None).need().capacity_bps,
    )


def answer_without_episodes(asked: Asked, windows: SlotSeries) -> WithoutEpisodes | None:
    """`windows` are those of the whole trace."""
    rule, history = asked.rule, asked.history
    episodes = []
    for rest in without_episodes(rule.replayer, rule.question, rule.today.replay_bps):
        span_s = history.start_s + rest.start_s, history.start_s + rest.end_s
        need_bps = rule.on(rest.trace).need(asked.factor or 1.0).capacity_bps
        peak_bps = peak_between(windows, *span_s)
        episodes.append(Episode(**history.clock.period(*span_s), peak_rate_bps=peak_bps, without_bps=need_bps))
    return WithoutEpisodes(capacity_bps=episodes[-1].without_bps, episodes=episodes) if episodes else None
