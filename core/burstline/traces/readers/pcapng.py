"""Captures in the pcapng format of Wireshark and dumpcap."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from burstline.arrays import Ints, kernel
from burstline.errors import InputError
from burstline.traces import PacketTrace
from burstline.traces.collecting import MAX_TIME_NS, Collector
from burstline.traces.readers.capture import Bytes, Damage, walk_records, word
from burstline.traces.source import Source, counted, listed, numbered, quoted

_SECTION, _INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_IF_NAME, _IF_TSRESOL, _IF_TSOFFSET = 2, 9, 14
_BYTE_ORDER_MAGIC = 0x1A2B3C4D
_LONGEST_BLOCK = 1 << 28
_MOST_INTERFACES = 1 << 16
_NEEDS_DATA, _AT_HEADER, _DAMAGED = 0, 1, 2


@dataclass
class _Interface:
    number: int
    """Counted through the whole file, as Wireshark does; a packet's own number restarts with each section."""
    name: str = ""
    ticks_per_s: int = 10**6
    offset_s: int = 0
    packets: int = 0

    def __str__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"{self.number}{name} ({counted(self.packets, 'packet')})"

    def is_named(self, choice: str | None) -> bool:
        return choice is None or choice == self.name or numbered(choice, _MOST_INTERFACES, first=0) == self.number

    def times_ns(self, ticks: np.ndarray) -> Ints | None:
        """None if a time is out of range."""
        seconds, rest = np.divmod(ticks, np.uint64(self.ticks_per_s))
        latest = max(int(seconds.max()), abs(self.offset_s), int(seconds.max()) + self.offset_s)
        if latest >= MAX_TIME_NS // 10**9:
            return None
        # Whole numbers are exact while the product fits in 64 bits, and floats are close enough beyond.
        fraction_ns = rest * (10**9 if self.ticks_per_s <= 2**34 else 1e9) // self.ticks_per_s
        return (seconds.astype(np.int64) + self.offset_s) * 10**9 + fraction_ns.astype(np.int64)


def matches(source: Source) -> bool:
    return source.head[:4] == b"\n\r\r\n" and source.head[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")


def read(source: Source) -> PacketTrace:
    if not matches(source):
        raise InputError("The file does not begin with a pcapng section header. Check `format`, or upload it again.")
    capture = _Capture(source)
    walk_records(source, 0, capture.take)
    choice, used = source.options.interface, [str(each) for each in capture.interfaces if each.packets]
    if not capture.packets.count:
        if used:
            raise InputError(f"`interface` {quoted(choice)} has no packets. Give one of {listed(used)}.")
        untimed = f" with a timestamp, and {capture.untimed:,} without" if capture.untimed else ""
        raise InputError(f"The capture holds no packet{untimed}. Upload one with timed packets in it.")
    if choice is None and len(used) > 1:
        source.warn(f"The packets of the interfaces {listed(used)} were merged. Give `interface` to read just one.")
    if capture.untimed:
        source.warn(f"Left out {counted(capture.untimed, 'packet')} with no timestamp (simple packet blocks).")
    source.decide(interface=choice, without_timestamp=capture.untimed)
    return capture.packets.trace()


class _Capture:
    def __init__(self, source: Source) -> None:
        self.choice = source.options.interface
        self.packets = Collector(source)
        self.interfaces: list[_Interface] = []
        self.section: list[_Interface] = []
        self.order = "<"
        self.untimed = 0

    def take(self, data: Bytes) -> int:
        found, at = np.empty((3, data.size // 32), np.int64), 0
        while True:
            count, untimed, end, status = _walk(data, at, self.order == ">", len(self.section), found)
            if count:
                self._add_packets(found[:, :count], at)
            # A simple packet block belongs to its section's first interface.
            if untimed and (not self.section or self.section[0].is_named(self.choice)):
                self.untimed += untimed
            if status == _DAMAGED:
                raise Damage(end, "a block has an impossible length, or names an interface that is not described")
            if status == _NEEDS_DATA:
                return end
            at = end + self._read_header(data, end)

    def _add_packets(self, found: Ints, at: int) -> None:
        numbers, ticks, sizes = found
        times, wanted = np.empty_like(ticks), np.zeros(ticks.size, bool)
        counts = np.bincount(numbers)
        for number, count in zip(np.flatnonzero(counts), counts[counts > 0], strict=True):
            interface, own = self.section[number], slice(None) if count == ticks.size else numbers == number
            if interface.is_named(self.choice):
                times_ns = interface.times_ns(ticks[own].view(np.uint64))
                if times_ns is None:
                    raise Damage(at, "a packet from there on has a time outside the years 1824 to 2116")
                times[own], wanted[own] = times_ns, True
            interface.packets += int(count)
        self.packets.add(times[wanted], sizes[wanted])

    def _read_header(self, data: Bytes, at: int) -> int:
        """Take in a section header or an interface description, and return its length."""
        is_section = bytes(data[at : at + 4]) == b"\n\r\r\n"
        if is_section:
            self.order, self.section = ">" if data[at + 8] == 0x1A else "<", []
        (length,) = struct.unpack_from(f"{self.order}I", data.data, at + 4)
        if length < (28 if is_section else 20) or len(self.interfaces) >= _MOST_INTERFACES:
            raise Damage(at, "a header block is too short, or there are too many interfaces")
        if not is_section:
            self.section.append(self._interface(bytes(data[at + 16 : at + length - 4]), at))
            self.interfaces.append(self.section[-1])
        elif struct.unpack_from(f"{self.order}IH", data.data, at + 8) != (_BYTE_ORDER_MAGIC, 1):
            raise Damage(at, "a section is not of pcapng version 1")
        return length

    def _interface(self, options: bytes, at: int) -> _Interface:
        interface = _Interface(len(self.interfaces))
        for code, value in self._options(options, at):
            if code == _IF_NAME:
                interface.name = value.partition(b"\0")[0].decode(errors="replace")
            elif code == _IF_TSRESOL and len(value) == 1:
                interface.ticks_per_s = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
            elif code == _IF_TSOFFSET and len(value) == 8:
                (interface.offset_s,) = struct.unpack(f"{self.order}q", value)
            elif code in (_IF_TSRESOL, _IF_TSOFFSET):
                raise Damage(at, "an interface's time option has the wrong length")
        if interface.ticks_per_s >= 2**64:
            raise Damage(at, "an interface's time resolution is finer than 64 bits can hold")
        return interface

    def _options(self, options: bytes, at: int) -> Iterator[tuple[int, bytes]]:
        start = 0
        while start + 4 <= len(options):
            code, length = struct.unpack_from(f"{self.order}HH", options, start)
            if code == 0:
                return
            if start + 4 + length > len(options):
                raise Damage(at, "an interface's option runs past its block")
            yield code, options[start + 4 : start + 4 + length]
            start += 4 + length + -length % 4


@kernel
def _walk(data: Bytes, at: int, big_endian: bool, interfaces: int, found: Ints) -> tuple[int, int, int, int]:
    """Fill `found` with each packet's interface, ticks and length, up to a header block or the end of whole blocks."""
    count, untimed = 0, 0
    while at + 12 <= data.size:
        kind = word(data, at, big_endian)
        if kind == _SECTION:
            big_endian = data[at + 8] == 0x1A
        length = word(data, at + 4, big_endian)
        if length < 12 or length % 4 or length > _LONGEST_BLOCK:
            return count, untimed, at, _DAMAGED
        if at + length > data.size:
            break
        if word(data, at + length - 4, big_endian) != length:
            return count, untimed, at, _DAMAGED
        if kind in (_SECTION, _INTERFACE):
            return count, untimed, at, _AT_HEADER
        if kind in (_ENHANCED_PACKET, _OBSOLETE_PACKET):
            number = word(data, at + 8, big_endian)
            if kind == _OBSOLETE_PACKET:  # Its interface has 16 bits, and a count of drops the other 16.
                number = number >> 16 if big_endian else number & 0xFFFF
            if length < 32 or number >= interfaces or word(data, at + 20, big_endian) > length - 32:
                return count, untimed, at, _DAMAGED
            found[0, count] = number
            found[1, count] = word(data, at + 12, big_endian) << 32 | word(data, at + 16, big_endian)
            found[2, count] = word(data, at + 24, big_endian)
            count += 1
        elif kind == _SIMPLE_PACKET:
            untimed += 1
        at += length
    return count, untimed, at, _NEEDS_DATA
