"""What a model fitted to 100,000 packets says of losses that only 20 million can show."""

from functools import partial

import numpy as np

from benchmarks.common import table
from benchmarks.train_traffic import cameras, poisson_trains
from burstline.fitting.table import fit
from burstline.fitting.validation_grid import Cells
from burstline.progress import no_progress
from burstline.queueing.sample_path.batched import least_capacities

SOURCES = {
    "one camera": (partial(cameras, count=1), (100_000, 150_000)),
    "eight cameras": (cameras, (150_000, 250_000)),
    "eight cameras, three in step": (partial(cameras, together=3), (250_000,)),
    "Poisson-timed 64 kB trains": (poisson_trains, (250_000, 1_000_000)),
}
TARGETS, TRACES = (1e-3, 1e-5, 1e-6), 5


def rows(name: str) -> list[list[str]]:
    make, sizes = SOURCES[name]
    buffers, targets = np.repeat(sizes, len(TARGETS)) * 1.0, np.tile(TARGETS, len(sizes))
    long = make(20_000_000, seed=100)
    truth = Cells(buffers, targets, least_capacities(long, buffers, targets, long.mean_rate_bps, no_progress))
    traces = [make(100_000, seed=seed) for seed in range(TRACES)]
    fits = [fit(trace, "trains") for trace in traces]
    answers = np.array([each.capacities_bps(truth) for each in fits]) / truth.capacities_bps - 1
    replays = np.array([least_capacities(trace, *truth, no_progress) for trace in traces]) / truth.capacities_bps - 1
    cells = [
        f"{100 * np.median(model):+.0f} ({100 * model.min():+.0f} to {100 * model.max():+.0f}); {100 * replay:+.0f}"
        for model, replay in zip(answers.T, np.median(replays, axis=0), strict=True)
    ]
    structures = ", ".join(sorted({f"`{each.details.structure}`" for each in fits}))
    return [
        [name, structures, f"{size / 1000:,.0f} kB", *row]
        for size, row in zip(sizes, np.reshape(cells, (len(sizes), -1)).tolist(), strict=True)
    ]


def run() -> str:
    return (
        f"`trains` fitted to each of {TRACES} traces of 100,000 packets, against replay of 20 million from the same "
        "source. The error in capacity in percent: the median (lowest to highest); then the median for replay of the "
        "short traces. At 1e-6 the long replay itself rests on 20 drops.\n\n"
        + table(
            ["source", "structure", "buffer", *(f"loss {target:.0e}" for target in TARGETS)],
            [row for name in SOURCES for row in rows(name)],
        )
    )
