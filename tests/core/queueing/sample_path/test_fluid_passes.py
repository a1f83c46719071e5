import math

import numpy as np
import pytest

from burstline.progress import no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target, WaitLimit
from burstline.queueing.options import QueueOptions
from burstline.queueing.sample_path.fluid import FluidReplay
from burstline.traces import SlotSeries

STEPS = 200


def in_small_steps(totals, served, limit):
    """The bytes lost, and for each step of every slot, the bytes accepted and the mean backlog."""
    lost, backlog, accepted, backlogs = 0.0, 0.0, [], []
    for part in np.repeat(totals / STEPS, STEPS).tolist():
        before, free = backlog, backlog + part - served / STEPS
        backlog, over = min(max(free, 0.0), limit), max(free - limit, 0.0)
        lost += over
        accepted.append(part - over)
        backlogs.append((before + backlog) / 2)
    return lost, np.array(accepted), np.array(backlogs)


def cycle(slots):
    """Long quiet and busy stretches, so that whole blocks are empty, full or in between; with gaps."""
    rng = np.random.default_rng(slots)
    totals = 100 * (1 + 0.6 * np.sin(np.arange(slots) / 40)) * rng.lognormal(0, 0.1, slots)
    totals[rng.integers(1, slots, slots // 50)] = np.nan
    return totals


def swinging(slots):
    """Most slots fill or empty a buffer of 20 on a link of 105, and a few come too near the link to do so."""
    rng = np.random.default_rng(slots)
    return rng.choice([40.0, 100.0, 110.0, 160.0], slots, p=[0.48, 0.02, 0.02, 0.48]) * rng.uniform(0.9, 1.1, slots)


@pytest.mark.parametrize(("traffic", "slots"), [(cycle, 15), (cycle, 613), (swinging, 613)])
@pytest.mark.parametrize("served", [30, 105, 150])
@pytest.mark.parametrize("limit", [20, 3000, math.inf])
def test_blocks_give_what_small_steps_do(traffic, slots, served, limit):
    totals, late = traffic(slots), min(0.4 * limit, 1500)
    solver = FluidReplay(SlotSeries(totals, 1.0, "bytes"), QueueOptions(wait_quantiles=[]))
    link = 8.0 * served, UNLIMITED if limit == math.inf else Buffer(buffer_bytes=limit)
    lost, accepted, backlogs = in_small_steps(totals[~np.isnan(totals)], served, limit)
    found = solver.measures(*link, no_progress)
    assert found["loss_ratio"] == pytest.approx(lost / np.nansum(totals), rel=1e-9)
    assert found["mean_wait_s"] == pytest.approx(accepted @ backlogs / accepted.sum() / served, rel=1e-4)
    assert found["mean_backlog_bytes"] == pytest.approx(backlogs.mean(), rel=1e-4)
    assert found["sd_backlog_bytes"] == pytest.approx(backlogs.std(), rel=1e-3)
    assert found["idle_probability"] == pytest.approx(np.mean(backlogs == 0), abs=1e-3)
    levels, tail = found["backlog_distribution"].backlog_bytes, found["backlog_distribution"].tail_probability
    assert tail == pytest.approx([np.mean(backlogs > level) for level in levels], abs=1e-3)
    target = Target(max_wait=WaitLimit(quantile=0.5, wait_s=late / served))
    late_share = accepted[backlogs > late].sum() / accepted.sum()
    assert solver.excess(*link, target, no_progress) / 2 == pytest.approx(late_share, abs=1e-3)


def test_a_backlog_that_an_even_flow_holds_is_exact():
    series = SlotSeries([0.1 + 2**-30] + [0.1] * 99, 1.0, "bytes")
    found = FluidReplay(series, QueueOptions(wait_quantiles=[0.9])).loss_and_waits(0.8, UNLIMITED, no_progress)
    assert found["loss_ratio"] == 0
    assert found["mean_wait_s"] == pytest.approx(0.995 * 2**-30 / 0.1, rel=1e-6)
    assert found["wait_quantiles_s"]["0.9"] == pytest.approx(2**-30 / 0.1, rel=1e-6)
