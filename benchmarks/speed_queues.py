"""The analytic solvers beside line-solver's, and a sizing of a model like those that fits give.

The 121 states are two groups of ten on-off sources, given as plain matrices. Burstline's times are for the whole
result, with quantiles and the backlog's distribution. Each time is the best of a few calls on one thread.
"""

import numpy as np
from line_solver.api.qsys.mapdc import qsys_mapd1
from line_solver.api.qsys.mapg1k import qsys_mapg1k

from benchmarks.common import reference, table, timed
from benchmarks.queue_models import layered_model
from burstline.models.map import MAP
from burstline.models.table import load_model
from burstline.queueing.link import Buffer, Target
from burstline.queueing.sizing import size_capacity
from burstline.queueing.solving import solve_queue


def beside_peer():
    known = reference("on-off-sources.json")
    one, capacity_bps = load_model(known["model"]), known["two_superposed"]["capacity_bps"]
    D0, D1 = (np.kron(each, np.eye(one.states)) + np.kron(np.eye(one.states), each) for each in (one.D0, one.D1))
    model, service_s = MAP(D0, D1, one.packet_bytes), 8 * one.packet_bytes / capacity_bps
    cases = [
        (
            "unlimited buffer, `qsys_mapd1`",
            lambda: solve_queue(model, capacity_bps).mean_wait_s,
            lambda: qsys_mapd1(D0, D1, service_s)["mean_waiting_time"],
            known["two_superposed"]["mean_wait_s"],
        ),
        (
            "20 packets, `qsys_mapg1k`",
            lambda: solve_queue(model, capacity_bps, Buffer(buffer_packets=20)).loss_ratio,
            lambda: qsys_mapg1k(D0, D1, {"type": "det", "d": service_s}, 20)["lossProbability"],
            known["two_superposed"]["loss_ratio_by_buffer_packets"]["20"],
        ),
    ]
    rows = []
    for name, ours, theirs, answer in cases:
        (our_s, our_answer), (their_s, their_answer) = timed(ours, 5), timed(theirs, 2)
        answers = [f"{value:.7g}" for value in (our_answer, their_answer, answer)]
        rows.append([name, f"{our_s:.3f} s", f"{their_s:.2f} s", f"{their_s / our_s:.0f}×", *answers])
    header = ["121 states", "Burstline", "line-solver", "faster", "our mean wait (s) or loss", "theirs", "reference"]
    return table(header, rows)


def sizings():
    model, rows = layered_model(np.random.default_rng(0)), []
    for size, loss_ratio in ((1e6, 1e-3), (1e6, 1e-9), (1e5, 1e-6), (1e4, 1e-6)):
        question = Target(max_loss_ratio=loss_ratio), Buffer(buffer_bytes=size)
        time_s, sizing = timed(lambda question=question: size_capacity(model, *question), 2)
        error = sizing.queue.intervals.loss_ratio.high / sizing.queue.loss_ratio - 1
        rows.append([f"{size / 1e3:,.0f} kB", f"{loss_ratio:g}", f"{time_s:.2f} s", f"{error:.1%}"])
    return table(["buffer", "loss target", "time", "estimated error of the loss"], rows)


def run() -> str:
    return (
        f"One queue beside line-solver with its defaults, in the same run.\n\n{beside_peer()}\n\n"
        f"Sizing the capacity for a batch MAP of 64 states and 8 packet sizes.\n\n{sizings()}"
    )
