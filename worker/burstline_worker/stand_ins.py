"""Small inputs that lead through the same kernels as users' do. `warming` runs them."""

import struct
from typing import TypeVar

import numpy as np

from burstline.models.base import Model
from burstline.models.markov.bmap import MMPP
from burstline.models.table import load_model
from burstline.traces import PacketTrace, SlotSeries

_Array = TypeVar("_Array", bound=np.ndarray)


def small_models() -> list[Model]:
    arrivals = [{"size_bytes": size, "D": [[50.0, 0.0], [0.0, 150.0]]} for size in (100, 1500)]
    two_sizes = load_model({"type": "bmap", "D0": [[-101.0, 1.0], [2.0, -302.0]], "arrivals": arrivals})
    return [MMPP([[-1.0, 1.0], [2.0, -2.0]], [50.0, 300.0], 1000), two_sizes]


def sparse_model(states: int) -> Model:
    moves = np.eye(states, k=1) + np.eye(states, k=-1)
    return MMPP(moves - np.diag(moves.sum(axis=1)), np.linspace(10.0, 300.0, states), 1000)


def packets() -> PacketTrace:
    rng = np.random.default_rng(0)
    times_ns = np.cumsum(1e6 + 3e6 * rng.pareto(1.6, 5000)).astype(np.int64)
    return PacketTrace(_as_stored(times_ns), _as_stored(rng.choice(np.array([100, 1500], np.uint32), times_ns.size)))


def counters(slots: int, stored: bool = True) -> SlotSeries:
    """Hourly bytes that double halfway. A link's history is not `stored`, as a trace is, but built for each job."""
    totals = np.random.default_rng(0).uniform(1.0e8, 1.1e8, slots) * np.where(np.arange(slots) < slots / 2, 1, 2)
    return SlotSeries(_as_stored(totals) if stored else totals, 3600, "bytes")


def daily_counters() -> SlotSeries:
    """Hourly bytes with an evening peak. Under eight weeks would miss a kernel."""
    usual = 1e8 * (2 - np.sin(np.arange(56 * 24) * np.pi / 12))
    return SlotSeries(_as_stored(usual * np.random.default_rng(0).uniform(1.0, 1.1, usual.size)), 3600, "bytes")


def files() -> dict[str, bytes]:
    """Three packets in each format whose reader has kernels or is slow to load."""
    ticks = (1000, 5000, 12_000)
    pcap = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    pcap += b"".join(struct.pack("<4I60x", 1, tick, 60, 1500) for tick in ticks)
    pcapng = struct.pack("<3IHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28) + struct.pack("<5I", 1, 20, 1, 65535, 20)
    pcapng += b"".join(struct.pack("<7I60xI", 6, 92, 0, 0, tick, 60, 1500, 92) for tick in ticks)
    return {"a.csv": b"time_s,size_bytes\n0.0,1500\n0.004,64\n0.011,1500\n", "a.pcap": pcap, "a.pcapng": pcapng}


def _as_stored(array: _Array) -> _Array:
    """Stored traces are read-only, and numba compiles separately for such arrays."""
    array.flags.writeable = False
    return array
