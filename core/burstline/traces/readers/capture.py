"""What the two capture formats share: walking records across chunks, and ending early."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from burstline.arrays import kernel
from burstline.errors import InputError
from burstline.traces.source import Source

Bytes = NDArray[np.uint8]

# More than this left over is a wrong length field, not a last packet cut short.
_LONGEST_CUT_BYTES = 1 << 20


class Damage(Exception):
    """A record that cannot be right, at an offset in the data that was being walked."""

    def __init__(self, offset: int, cause: str) -> None:
        self.offset, self.cause = offset, cause


@kernel
def word(data: Bytes, at: int, big_endian: bool) -> int:
    """The unsigned 32-bit number at any alignment."""
    a, b, c, d = np.int64(data[at]), np.int64(data[at + 1]), np.int64(data[at + 2]), np.int64(data[at + 3])
    return int(a << 24 | b << 16 | c << 8 | d if big_endian else d << 24 | c << 16 | b << 8 | a)


def walk_records(source: Source, start: int, take: Callable[[Bytes], int]) -> None:
    """Feed the file to `take`, which returns how many bytes of whole records it used, or raises `Damage`."""
    rest = b""
    try:
        for chunk in source.chunks(start):
            data = rest + chunk
            used = take(np.frombuffer(data, np.uint8))
            start, rest = start + used, data[used:]
        if len(rest) > _LONGEST_CUT_BYTES:
            raise Damage(0, "a record runs far past the end of the file")
    except Damage as damage:
        fault = f"The capture is damaged at byte {start + damage.offset:,} of {source.size:,}: {damage.cause}."
        if not source.options.skip_bad_rows:
            raise InputError(f"{fault} Give `skip_bad_rows=true` to keep the packets before that.") from None
        source.warn(f"{fault} Only the packets before that were kept.")
        return
    if rest:
        source.warn(f"The capture is cut off (truncated) in a record at byte {start:,}; the whole packets were kept.")
