"""What a plan is given: traces, or what reading them returned."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from burstline.bursts import BurstProfile
from burstline.errors import InputError
from burstline.queueing.link import Buffer
from burstline.traces import PacketTrace, SlotSeries, Trace
from burstline.traces.summary import Reading, ReadSummary

Traces = Trace | Reading | Sequence[Trace | Reading]


class Given(NamedTuple):
    traces: list[Trace]
    readings: list[ReadSummary]
    time_zone: str


def unpacked(traces: Traces, readings: Sequence[ReadSummary]) -> Given:
    given: Sequence[Trace | Reading] = [traces] if isinstance(traces, Reading | PacketTrace | SlotSeries) else traces
    read = [each for each in given if isinstance(each, Reading)]
    return Given(
        [each.trace if isinstance(each, Reading) else each for each in given],
        [*readings, *(ReadSummary.of(each.read_as, each.warnings) for each in read)],
        next((each.read_as.time_zone for each in read if each.read_as.time_zone), "UTC"),
    )


def with_bursts(traces: list[Trace], profile: BurstProfile | None, buffer: Buffer) -> list[Trace]:
    """A series takes the capture's packet size where it needs one and has none."""
    if profile is None:
        return traces
    if traces and not any(isinstance(trace, SlotSeries) for trace in traces):
        raise InputError(
            "A capture of bursts goes with counters or flow records. This trace has packets, and so shows its own "
            "bursts. Leave `bursts` out."
        )
    size = round(profile.capture.mean_packet_bytes or 0) or None
    return [
        replace(trace, packet_bytes=size)
        if isinstance(trace, SlotSeries)
        and not trace.packet_bytes
        and (trace.unit == "packets" or buffer.buffer_packets)
        else trace
        for trace in traces
    ]
