"""Decoding a Parquet file in a process of its own: one damaged length can make polars abort, which nothing catches."""

import subprocess
import sys
from contextlib import suppress

from burstline.traces.source import Source

# Imports nothing but polars, to start quickly.
_TRIAL = """
import sys
import polars as pl

try:
    scan = pl.scan_parquet(sys.argv[1], glob=False, hive_partitioning=False)
    rows, block = scan.select(pl.len()).collect().item(), 1 << 20
    for start in range(0, rows if rows <= int(sys.argv[2]) else 0, block):
        scan.slice(start, block).collect()
except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
    sys.exit(3)
"""
_TRIAL_ITSELF_FAILED = 1


def fails_to_decode(source: Source) -> bool:
    """A file over the limit on packets is not decoded."""
    command = [sys.executable, "-P", "-c", _TRIAL, str(source.path.resolve()), str(source.limits.max_packets)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as trial:
        try:
            while trial.returncode is None:
                source.progress(0.0, "checking")
                with suppress(subprocess.TimeoutExpired):
                    trial.wait(0.5)
        finally:
            trial.kill()
    return trial.returncode not in (0, _TRIAL_ITSELF_FAILED)
