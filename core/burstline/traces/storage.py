"""The file in which a trace is kept: a short JSON header, then its arrays as they lie in memory.

Version 1: the 8 bytes of `_MAGIC`, the header padded with spaces to byte 512, then little-endian arrays.
A packet trace has int64 times and, if `sized`, uint32 sizes. A slot series has float64 values.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from burstline.errors import InputError
from burstline.traces import PacketTrace, SlotSeries, Trace

_MAGIC = b"BURSTLN\n"
_VERSION = 1
_ARRAYS_START = 512


def save_trace(trace: Trace, path: str | Path) -> None:
    header: dict[str, Any] = {"version": _VERSION}
    arrays: list[np.ndarray]
    if isinstance(trace, PacketTrace):
        header |= {"type": "packets", "length": trace.packets, "sized": trace.sizes_bytes is not None}
        arrays = [trace.times_ns] if trace.sizes_bytes is None else [trace.times_ns, trace.sizes_bytes]
    else:
        header |= {"type": "slots", "length": trace.values.size, "slot_s": float(trace.slot_s), "unit": trace.unit}
        header |= {"start_ns": int(trace.start_ns), "packet_bytes": trace.packet_bytes and int(trace.packet_bytes)}
        arrays = [trace.values]
    with open(path, "wb") as file:
        file.write((_MAGIC + json.dumps(header).encode()).ljust(_ARRAYS_START))
        for array in arrays:
            file.write(array.astype(array.dtype.newbyteorder("<"), copy=False).data)


def load_trace(path: str | Path) -> Trace:
    """The trace, on read-only arrays that are mapped from the file rather than copied."""
    header = _read_header(path)
    length = header["length"]
    if header["type"] == "slots":
        values = _mapped(path, "<f8", _ARRAYS_START, length)
        return SlotSeries(values, header["slot_s"], header["unit"], header["start_ns"], header["packet_bytes"])
    sizes = _mapped(path, "<u4", _ARRAYS_START + 8 * length, length) if header["sized"] else None
    return PacketTrace(_mapped(path, "<i8", _ARRAYS_START, length), sizes)


def _read_header(path: str | Path) -> dict[str, Any]:
    with open(path, "rb") as file:
        start = file.read(_ARRAYS_START)
    if len(start) < _ARRAYS_START or not start.startswith(_MAGIC):
        raise InputError("This is not a stored trace. Upload the trace again.")
    try:
        header = json.loads(start[len(_MAGIC) :])
    except ValueError:
        raise InputError("The stored trace is damaged. Upload it again.") from None
    if header["version"] != _VERSION:
        raise InputError(f"The trace was stored in format {header['version']} by a later Burstline. Upgrade this one.")
    return header


def _mapped(path: str | Path, dtype: str, offset: int, length: int) -> np.ndarray:
    if Path(path).stat().st_size < offset + length * np.dtype(dtype).itemsize:
        raise InputError("The stored trace is cut short. Upload it again.")
    return np.asarray(np.memmap(path, dtype=dtype, mode="r", offset=offset, shape=(length,)))
