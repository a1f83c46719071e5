"""Measured traffic, and the files it comes in."""

from burstline.traces.packets import Arrivals, PacketTrace
from burstline.traces.slots import SlotSeries, Unit

Trace = PacketTrace | SlotSeries

__all__ = ["Arrivals", "PacketTrace", "SlotSeries", "Trace", "Unit"]
