"""Plans from counters with cycles: generated ones against their truth, and real ones against their future."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from benchmarks.common import SHARED, table
from benchmarks.cyclic_traffic import NOISES, SLOTS_A_DAY, Noise, cyclic
from benchmarks.idle_traffic import IDLE, Idle, idle
from benchmarks.plan_parts import replay_answer
from burstline.planning.episodes import without_episodes
from burstline.planning.history import history_of
from burstline.planning.more_sources import MoreSources
from burstline.planning.question import Question, Replayer
from burstline.planning.warnings import unsteadiness
from burstline.progress import no_progress
from burstline.queueing.link import Buffer, Target
from burstline.traces import SlotSeries
from burstline.traces.reading import read_all_series

QUESTION = Question(Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=1e6))
TRACES, GROWN, TRUE_DAYS, DAY_S = 56, 21, 2800, 86_400
IDLE_LENGTHS, TRUE_IDLE_DAYS = (7, 28, 120), 20_000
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


def more_bps(trace: SlotSeries, today_bps: float, sources: float = 4) -> float:
    history = history_of(trace, "UTC")
    stationary = unsteadiness(history, trace) is None
    return MoreSources(history, QUESTION, today_bps, stationary, 0, no_progress).need_bps(sources)


class Trials(NamedTuple):
    """Of the traces of one shape, noise and length."""

    covered: float
    width: float
    errors: list[float]


def least_error(noise: Noise, days: int) -> float:
    """The standard deviation of the best estimate of the level, by generalised least squares, if all else is known.

    The need is in proportion to the level, so no method that treats all levels alike can have a smaller error.
    """
    slots, memory, apart = days * SLOTS_A_DAY, noise.memory, np.abs(np.subtract.outer(*[np.arange(days)] * 2))
    middle = np.r_[1.0, np.full(slots - 2, 1 + memory**2), 1.0]
    precision = sparse.diags([-memory, middle, -memory], [-1, 0, 1], (slots, slots)) / (1 - memory**2)
    of_day = sparse.kron(sparse.eye(days), np.ones((SLOTS_A_DAY, 1)))
    by_slots = noise.slot_sd**2 * np.linalg.inv((of_day.T @ precision @ of_day).toarray())
    return float(np.linalg.inv(by_slots + noise.day_sd**2 * noise.day_memory**apart).sum() ** -0.5)


def trials(shape: str, noise: Noise, days: int, first_seed: int, one_bps: float, four_bps: float) -> Trials:
    answers, errors = [], []
    for seed in range(first_seed, first_seed + TRACES):
        trace = cyclic(shape, days, noise, seed, seed % 7)
        answers.append(replay_answer(trace, QUESTION))
        if len(errors) < GROWN:
            errors.append(more_bps(trace, answers[-1][1]) / four_bps - 1)
    low, answer, high = np.array(answers).T
    width = np.median(high - low) / (3.29 * answer.std(ddof=1))
    return Trials(np.mean((low <= one_bps) & (one_bps <= high)), width, errors)


def generated() -> list[str]:
    found = {}
    for shape, (place, (name, noise)) in product(SHAPES, enumerate(NOISES.items())):
        truths = [true_bps(shape, noise, sources) for sources in (1, 4)]
        for days in LENGTHS:
            found[shape, name, days] = trials(shape, noise, days, 500_000 + 1000 * days + TRACES * place, *truths)

    def interval(shapes: Iterable[str], names: Iterable[str], days: int) -> str:
        covered, widths, _ = zip(*(found[shape, name, days] for shape, name in product(shapes, names)), strict=True)
        return f"{np.mean(covered):.0%}; {np.mean(widths):.1f}"

    def growth(name: str, days: int) -> str:
        errors = np.abs([found[shape, name, days].errors for shape in SHAPES])
        return f"{np.mean(errors <= 0.03):.0%}; {np.sqrt(np.mean(errors**2)):.1%}"

    def bound(name: str, days: int) -> str:
        sd = least_error(NOISES[name], days)
        return f"{2 * ndtr(0.03 / sd) - 1:.0%}; {sd:.1%}"

    def overall(days: int) -> str:
        errors = np.array([found[shape, name, days].errors for shape, name in product(SHAPES, NOISES)])
        return f"{np.abs(errors).mean():.1%} ({errors.mean():+.1%})"

    lengths, answers = [f"{days} days" for days in LENGTHS], {"the plan": growth, "the bound": bound}
    return [
        f"Generated five-minute counters that start on any weekday, for a loss of 1e-3 with 1 MB. The truth is replay "
        f"of {TRUE_DAYS:,} days. Of {TRACES} traces of each shape with each noise: the share that the 90% interval "
        "covers; its median width over the true width, which is 3.29 standard deviations of the plans.",
        table(
            ["traffic", *lengths],
            [
                *([f"**{shape}**", *(interval([shape], NOISES, days) for days in LENGTHS)] for shape in SHAPES),
                *([name, *(interval(SHAPES, [name], days) for days in LENGTHS)] for name in NOISES),
            ],
        ),
        f"`more_sources_bps` for four times the sources, from {GROWN} traces of each shape: the share within 3%; the "
        "root mean square error. The bound is the best that any method can expect, even if told the shape of the week "
        "and the law of the noise. A plan must also find the height of the peak from the hours near it.",
        table(
            ["noise", "", *lengths],
            (
                [name if cell is growth else "", who, *(cell(name, days) for days in LENGTHS)]
                for name, (who, cell) in product(NOISES, answers.items())
            ),
        ),
        "Over all noises, the plan's mean absolute error (and its mean signed error) is "
        + ", ".join(f"{overall(days)} at {days} days" for days in LENGTHS)
        + ".",
    ]


def idle_row(name: str, kind: Idle) -> list[str]:
    one_bps, four_bps = (need_bps(idle(kind, TRUE_IDLE_DAYS, 900_000, sources)) for sources in (1, 4))
    cells = [name]
    for days in IDLE_LENGTHS:
        traces = [idle(kind, days, 1000 * days + seed) for seed in range(TRACES)]
        low, answer, high = np.array([replay_answer(trace, QUESTION) for trace in traces]).T
        more = np.median([more_bps(trace, today_bps) for trace, today_bps in zip(traces, answer, strict=True)])
        cells.append(
            f"{np.mean((low <= one_bps) & (one_bps <= high)):.0%}; {np.median(high / low):.1f}; "
            f"{np.median(answer) / one_bps:.2f}; {more / four_bps:.2f}"
        )
    return cells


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
            "Mostly idle counters with no cycle, by how many transfers come and how much their rates differ. The truth "
            f"is replay of {TRUE_IDLE_DAYS:,} days. Of {TRACES} traces: the share that the interval covers; then, as "
            "medians, its upper end over its lower; the plan over the truth; and `more_sources_bps` for four times the "
            "sources over its truth.",
            table(
                ["transfers", *(f"{days} days" for days in IDLE_LENGTHS)], (idle_row(*each) for each in IDLE.items())
            ),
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
