"""What reducing a superposition costs in accuracy: against the exact product, and against simulating the streams."""

import numpy as np

import burstline
from benchmarks.common import table
from benchmarks.fitted_streams import ten_fitted_models
from tests.on_off import on_off_group

LOADS = (0.5, 0.6, 0.7, 0.8, 0.9)
BUFFERS = [burstline.Buffer(), *(burstline.Buffer(buffer_packets=packets) for packets in (20, 100))]
SECOND_GROUPS = [(9, 0.4, 1.6), (20, 0.5, 2.0), (4, 0.01, 0.015), (12, 0.08, 0.3), (30, 2.0, 18.0)]
SIMULATED_PACKETS = 20_000_000


def unequal_groups_row(second: tuple[float, float, float]) -> list[object]:
    merged = burstline.superpose([on_off_group(10, 6, 0.05, 0.1), on_off_group(10, *second)]).model
    reduced = burstline.reduce(merged, max_states=25).model
    capacities = [merged.mean_rate_bps / load for load in LOADS]
    exact, near = (
        np.array([(each.mean_wait_s, each.loss_ratio) for each in burstline.sweep(model, capacities, BUFFERS)])
        for model in (merged, reduced)
    )
    errors = np.abs(near - exact) / np.maximum(exact, 1e-300)
    worst = [errors[:, 0].max(), *(errors[exact[:, 1] > floor, 1].max() for floor in (1e-3, 1e-5))]
    return [", ".join(f"{value:g}" for value in second), reduced.states, *(f"{error:.1%}" for error in worst)]


def ten_streams() -> str:
    models = ten_fitted_models()
    merged = burstline.superpose(models).model
    reduced, target, rows = burstline.reduce(merged).model, burstline.Target(max_loss_ratio=1e-3), []
    for size in (10_000, 100_000, 1_000_000):
        buffer = burstline.Buffer(buffer_bytes=size)
        truth = burstline.size_capacity(merged, target, buffer, simulation_packets=SIMULATED_PACKETS)
        answer = burstline.size_capacity(reduced, target, buffer).capacity_bps
        interval = f"{truth.interval.low / 1e6:.2f} to {truth.interval.high / 1e6:.2f}"
        error = f"{answer / truth.capacity_bps - 1:+.1%}"
        rows.append([f"{size:,}", f"{truth.capacity_bps / 1e6:.2f} ({interval})", f"{answer / 1e6:.2f}", error])
    states = [model.states for model in models]
    return (
        f"Ten models of {min(states)} to {max(states)} states, fitted to the Bellcore traces by four methods, reduced "
        f"to {reduced.states} states. The capacity for a loss of 1e-3, against a simulation of "
        f"{SIMULATED_PACKETS:,} packets of the ten together, with its 95% interval.\n\n"
        + table(["buffer, bytes", "simulated, Mb/s", "reduced, Mb/s", "error"], rows)
    )


def run() -> str:
    header = ["second group: packets/s, on, off", "states", "mean wait", "loss above 1e-3", "loss above 1e-5"]
    return (
        "Ten on-off sources of 6 packets a second that turn on at 0.05 and off at 0.1 a second, beside ten of another "
        "kind: 121 states reduced to at most 25. The largest error against the exact product, at utilizations of 0.5 "
        "to 0.9 with buffers of 20 packets, 100 packets and no limit.\n\n"
        f"{table(header, map(unequal_groups_row, SECOND_GROUPS))}\n\n{ten_streams()}"
    )
