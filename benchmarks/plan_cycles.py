"""Plans from counters with cycles: generated ones against their truth, and real ones against their future."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.common import SHARED, table
from benchmarks.cyclic_traffic import NOISES, Noise, cyclic
from benchmarks.plan_parts import replay_answer
from burstline.planning.episodes import without_episodes
from burstline.planning.history import history_of
from burstline.planning.more_sources import MoreSources
from burstline.planning.question import Question, Replayer
from burstline.progress import no_progress
from burstline.queueing.link import Buffer, Target
from burstline.traces import SlotSeries
from burstline.traces.reading import read_all_series

QUESTION = Question(Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=1e6))
TRACES, GROWN, TRUE_DAYS, DAY_S = 25, 20, 1400, 86_400
SHAPES, LENGTHS = ("office", "evening"), (3, 7, 14, 60)
REAL = {"Abilene": ("abilene-links.csv.gz", 7), "GÉANT": ("geant-pops.csv.gz", 28), "FICIX": ("ficix-hourly.csv", 28)}


def need_bps(series: SlotSeries) -> float:
    return Replayer(series, no_progress).monotone_capacity(QUESTION)


def true_bps(shape: str, noise: Noise, sources: int) -> float:
    """Without the rounding up of a plan."""
    return Replayer(together(shape, noise, sources), no_progress).required_capacity(QUESTION, 4e9 * sources, 0.5, 1e-5)


def together(shape: str, noise: Noise, sources: int) -> SlotSeries:
    each = [cyclic(shape, TRUE_DAYS, noise, 900_000 + source) for source in range(sources)]
    return replace(each[0], values=np.sum([series.values for series in each], axis=0))


class Trials(NamedTuple):
    """Of the traces of one shape, noise and length."""

    covered: int
    width: float
    errors: list[float]
    oracles: list[float]


def oracle_error(trace: SlotSeries, shape: str, first_weekday: int) -> float:
    """That of one who knows all but the level, and takes the level from the trace. The need is in proportion to it."""
    usual = cyclic(shape, round(trace.duration_s / DAY_S), Noise(0), 0, first_weekday)
    return float(np.expm1(np.log(trace.values / usual.values).mean()))


def trials(shape: str, noise: Noise, days: int, first_seed: int, one_bps: float, four_bps: float) -> Trials:
    answers, errors, oracles = [], [], []
    for seed in range(first_seed, first_seed + TRACES):
        # Three days start on a Thursday or a Friday, so that they hold both kinds of day.
        weekday = seed % 7 if days > 3 else 3 + seed % 2
        trace = cyclic(shape, days, noise, seed, weekday)
        answers.append(replay_answer(trace, QUESTION))
        if len(errors) < GROWN:
            more = MoreSources(history_of(trace, "UTC"), QUESTION, answers[-1][1], True, 0, no_progress)
            errors.append(more.need_bps(4) / four_bps - 1)
            oracles.append(oracle_error(trace, shape, weekday))
    low, answer, high = np.array(answers).T
    width = np.median(high - low) / (3.29 * answer.std(ddof=1))
    return Trials(int(((low <= one_bps) & (one_bps <= high)).sum()), width, errors, oracles)


def generated() -> list[str]:
    found = {}
    for shape, (place, (name, noise)) in product(SHAPES, enumerate(NOISES.items())):
        truths = [true_bps(shape, noise, sources) for sources in (1, 4)]
        for days in LENGTHS:
            found[shape, name, days] = trials(shape, noise, days, 500_000 + 1000 * days + TRACES * place, *truths)

    def interval(shape: str, days: int) -> str:
        covered, widths, _, _ = zip(*(found[shape, name, days] for name in NOISES), strict=True)
        return f"{sum(covered)}; {np.mean(widths):.1f} ({max(widths):.1f})"

    def growth(name: str, field: str, days: int) -> str:
        errors = np.abs([getattr(found[shape, name, days], field) for shape in SHAPES])
        return f"{np.mean(errors <= 0.03):.0%}; {np.sqrt(np.mean(errors**2)):.1%} ({errors.max():.1%})"

    def overall(days: int) -> str:
        errors = np.array([found[shape, name, days].errors for shape, name in product(SHAPES, NOISES)])
        return f"{np.abs(errors).mean():.1%} ({errors.mean():+.1%})"

    lengths, answers = [f"{days} days" for days in LENGTHS], {"the plan": "errors", "the oracle": "oracles"}
    return [
        f"Generated five-minute counters, for a loss of 1e-3 with 1 MB. The truth is replay of {TRUE_DAYS:,} days. "
        f"Of {TRACES * len(NOISES)} traces, {TRACES} with each noise below: how many the 90% interval covers; its "
        "width over the true width, which is 3.29 standard deviations of the plans (and that for the worst noise).",
        table(["traffic", *lengths], ([shape, *(interval(shape, days) for days in LENGTHS)] for shape in SHAPES)),
        f"`more_sources_bps` for four times the sources, from {GROWN} traces of each shape: the share within 3%; the "
        "root mean square error (and the largest). The oracle is told the shape of the week and the law of the noise, "
        "and takes only the level from the trace. A plan must also find the height of the peak from the hours near it.",
        table(
            ["noise", "", *lengths],
            (
                [name if field == "errors" else "", who, *(growth(name, field, days) for days in LENGTHS)]
                for name, (who, field) in product(NOISES, answers.items())
            ),
        ),
        "Over all four noises, the plan's mean absolute error (and its mean signed error) is "
        + ", ".join(f"{overall(days)} at {days} days" for days in LENGTHS)
        + ".",
    ]


def calm(series: SlotSeries) -> SlotSeries:
    """Without the episodes that a plan would set apart."""
    rests = without_episodes(Replayer(series, no_progress), QUESTION, need_bps(series))
    return rests[-1].trace if rests else series


def real(name: str, episodes: bool) -> list[str]:
    file, days = REAL[name]
    found = []
    for reading in read_all_series(SHARED / "series" / file).series:
        series, slots = reading.trace, round(days * DAY_S / reading.trace.slot_s)
        periods = series.values[: series.values.size // slots * slots].reshape(-1, slots)
        for index in np.flatnonzero(
            np.minimum(*(np.nansum(each > 0, axis=1) for each in (periods[:-1], periods[1:]))) > slots / 2
        ):
            this, following = (
                series.window(each * days * DAY_S, (each + 1) * days * DAY_S) for each in (index, index + 1)
            )
            this, following = (each if episodes else calm(each) for each in (this, following))
            found.append([*replay_answer(this, QUESTION), need_bps(following)])
    low, answer, high, later = np.array(found).T
    shares = (later <= answer, later <= high, (low <= later) & (later <= high))
    return [
        name if episodes else "the same, `without_episodes`",
        f"{days} days",
        str(later.size),
        *(f"{each.mean():.0%}" for each in shares),
        f"{np.median(np.abs(answer / later - 1)):.0%}",
    ]


def run() -> str:
    return "\n\n".join(
        [
            *generated(),
            "Real links: the same plan from one period, against what replay of the next needs. The interval is for "
            "the long run of unchanging traffic, so it allows neither for growth nor for the next period's own chance.",
            table(
                [
                    "links",
                    "period",
                    "pairs",
                    "the plan was enough",
                    "its upper end was",
                    "within the interval",
                    "median miss",
                ],
                [real(name, episodes) for name in REAL for episodes in (True, False) if episodes or name != "FICIX"],
            ),
        ]
    )
