"""The analytic solvers against long simulations, on seeded random models.

Each model gets one link at a utilization from 0.3 to 0.9, with a buffer that is unlimited, in bytes or in packets.
A measure agrees if the solver's value lies in the simulation's 95% interval. Simulation resolves a loss if that
interval is within 2% of it.
"""

from collections import defaultdict

import numpy as np

from benchmarks.common import table
from benchmarks.queue_models import FAMILIES, random_model
from burstline.queueing.link import UNLIMITED, Buffer
from burstline.queueing.solving import solve_queue, sweep

MODELS = 200
PACKETS = 4_000_000
MEASURES = {
    "loss": lambda fields: fields.loss_ratio,
    "mean wait": lambda fields: fields.mean_wait_s,
    "99% wait": lambda fields: fields.wait_quantiles_s["0.99"],
    "mean backlog": lambda fields: fields.mean_backlog_bytes,
    "s.d. of backlog": lambda fields: fields.sd_backlog_bytes,
}


def question(seed):
    rng = np.random.default_rng(seed)
    family, kind = FAMILIES[seed % len(FAMILIES)], rng.choice(["unlimited", "bytes", "bytes", "packets"])
    model = random_model(family, rng, independent=kind == "packets")
    packets = 10 ** rng.uniform(0.5, 2)
    buffers = {
        "unlimited": UNLIMITED,
        "bytes": Buffer(buffer_bytes=round(packets * model.mean_rate_bps / 8 / model.packet_rate_pps)),
        "packets": Buffer(buffer_packets=round(packets)),
    }
    return family, model, model.mean_rate_bps / rng.uniform(0.3, 0.9), buffers[kind]


def compared(seed, packets=PACKETS):
    """The family, whether each measure agrees, and the relative error of a resolved loss with mixed sizes."""
    family, model, capacity_bps, buffer = question(seed)
    solved = solve_queue(model, capacity_bps, buffer, solver="analytic")
    simulated = solve_queue(model, capacity_bps, buffer, solver="simulation", seed=seed, simulation_packets=packets)
    agrees = {
        name: read(simulated.intervals).low <= read(solved) <= read(simulated.intervals).high
        for name, read in MEASURES.items()
        if read(simulated) > 0
    }
    resolved = model.sizes_bytes.size > 1 and 0 < simulated.intervals.loss_ratio.high < 1.02 * simulated.loss_ratio
    return family, agrees, abs(solved.loss_ratio / simulated.loss_ratio - 1) if resolved else None


def falls_steadily(seed, growth=1.2):
    """Whether loss stays positive and falls, as the buffer grows by this factor, until it is below 1e-12."""
    model = random_model(FAMILIES[seed % 3], np.random.default_rng(seed), sizes=3)
    size, last = 2.0 * model.sizes_bytes.max(), 1.0
    while last > 1e-12:
        (queue,) = sweep(model, [model.mean_rate_bps / 0.7], [Buffer(buffer_bytes=size)], solver="analytic")
        if not 0 < queue.loss_ratio < last:
            return False
        size, last = size * growth, queue.loss_ratio
    return True


def run() -> str:
    counts, errors = defaultdict(list), []
    for family, agrees, error in map(compared, range(MODELS)):
        errors += [] if error is None else [error]
        for name, agreed in agrees.items():
            counts[family, name].append(agreed)
            counts["all", name].append(agreed)
    rows = [
        [family, *(f"{sum(counts[family, name])} of {len(counts[family, name])}" for name in MEASURES)]
        for family in (*FAMILIES, "all")
    ]
    steady = [falls_steadily(seed) for seed in range(12)]
    return (
        f"How often the analytic answer lies in the 95% interval of a simulation of {PACKETS:,} packets, "
        f"on {MODELS} random models. A measure that the simulation saw as zero is left out.\n\n"
        f"{table(['models', *MEASURES], rows)}\n\n"
        f"With mixed sizes, simulation resolved the loss to 2% for {len(errors)} models; the solver differed from it "
        f"by {np.median(errors):.1%} at the median and {max(errors):.1%} at most. As the buffer grew by fifths, loss "
        f"stayed positive and fell at every step down to 1e-12 for {sum(steady)} of {len(steady)} models."
    )
