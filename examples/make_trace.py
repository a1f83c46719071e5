"""Writes five minutes of made-up office traffic as CSV: `python examples/make_trace.py example.csv`.

Downloads start at random and have heavy-tailed lengths, which makes their sum bursty over many time scales.
"""

import sys
from pathlib import Path

import numpy as np

DURATION_S = 300


def write_example(path: Path) -> None:
    rng = np.random.default_rng(1)
    lengths = np.minimum(6 * (1 + rng.pareto(1.3, 16 * DURATION_S)), 3000).astype(int)
    downloads = [rng.uniform(0, DURATION_S) + np.cumsum(rng.gamma(2, 0.002, length)) for length in lengths]
    chatter = rng.uniform(0, DURATION_S, 200 * DURATION_S)
    times = np.concatenate([*downloads, chatter])
    sizes = np.concatenate([np.full(lengths.sum(), 1500), rng.choice([64, 120, 576], chatter.size)])
    order = np.argsort(times)[: np.count_nonzero(times < DURATION_S)]
    table = np.column_stack([times[order], sizes[order]])
    np.savetxt(path, table, fmt=["%.6f", "%d"], delimiter=",", header="time_s,size_bytes", comments="")


if __name__ == "__main__":
    write_example(Path(sys.argv[1] if len(sys.argv) > 1 else "example.csv"))
