"""Adding to a link's history and erasing from it, and the note of its extent that the link's row keeps.

The note is `{direction: {"source": …, "warnings": […], "layers": {slot_ns: [start_ns, end_ns, measured slots]}}}`.
Counters add their `loose_ends` (importing/seams.py).
"""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, bindparam, update

from burstline.reviewing.links import DIRECTIONS, Direction
from burstline.times import EPOCH
from burstline_service.schemas.links import HistoryRange
from burstline_service.store.chunks import NEVER_NS, Written, erase_slots, load_layers, write_slots
from burstline_service.store.layers import Layer
from burstline_service.store.rows import get_row, refuse_if_needed
from burstline_service.store.tables import links
from burstline_service.store.workspaces import lock_workspace, refund

Note = dict[str, Any]

_SAVING = update(links).where(links.c.id == bindparam("link"))
_SAVING = _SAVING.values(history=bindparam("note"), stored_bytes=links.c.stored_bytes + bindparam("grown_bytes"))


def time_of(time_ns: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_ns // 1000)


def ns_of(time: datetime) -> int:
    return (time - EPOCH) // timedelta(microseconds=1) * 1000


def direction_id(link_id: str, direction: str) -> str:
    """The id under which a history is a trace."""
    return f"{link_id}_{direction}"


def end_ns(note: Note) -> int | None:
    """The end of the newest slot in any direction."""
    return max((extent[1] for history in note.values() for extent in history["layers"].values()), default=None)


def shown(link_id: str, note: Note) -> dict[str, Any]:
    """The fields of `History`, by direction."""
    histories = {}
    for direction, history in sorted(note.items()):
        starts_ns, ends_ns, slots = zip(*history["layers"].values(), strict=True)
        histories[direction] = {
            "trace_id": direction_id(link_id, direction),
            "start": time_of(min(starts_ns)),
            "end": time_of(max(ends_ns)),
            "slots": sum(slots),
            "intervals_s": sorted(int(slot_ns) / 1e9 for slot_ns in history["layers"]),
            "source": history["source"],
            "warnings": history["warnings"],
        }
    return histories


def add_slots(
    connection: Connection, link_id: str, note: Note, direction: Direction, new: Layer, origin: dict[str, Any]
) -> Written:
    """Store the slots and bring `note` up to date, with the `source` and `warnings` of `origin` if they are the newest.

    The caller holds the workspace's lock, and calls `save_notes`.
    """
    history = note.setdefault(direction, {"layers": {}})
    extent = history["layers"].get(str(new.slot_ns))
    new = new.snapped(extent[0]) if extent else new
    written = write_slots(connection, link_id, direction, new, is_first=extent is None)
    if new.end_ns >= (end_ns({direction: history}) or 0):
        history.update(origin)
    start, end, slots = extent or (new.start_ns, new.end_ns, 0)
    history["layers"][str(new.slot_ns)] = [min(start, new.start_ns), max(end, new.end_ns), slots + written.new_slots]
    return written


def save_notes(connection: Connection, notes: dict[str, Note], grown_bytes: dict[str, int]) -> None:
    """Both are by link id. The caller charges the bytes."""
    rows = [{"link": link_id, "note": note, "grown_bytes": grown_bytes[link_id]} for link_id, note in notes.items()]
    if rows:
        connection.execute(_SAVING, rows)


def erase_history(connection: Connection, workspace_id: str, link_id: str, wanted: HistoryRange) -> None:
    lock_workspace(connection, workspace_id)
    note: Note = get_row(connection, links, workspace_id, link_id, "history").history
    refuse_if_needed(connection, links, link_id)
    since_ns = ns_of(wanted.since) if wanted.since else -NEVER_NS
    until_ns = ns_of(wanted.until) if wanted.until else NEVER_NS
    freed_bytes = 0
    for direction in [wanted.direction] if wanted.direction else DIRECTIONS:
        for layer in load_layers(connection, link_id, direction):
            left, freed = erase_slots(connection, link_id, direction, layer, since_ns, until_ns)
            note[direction]["layers"][str(layer.slot_ns)] = [left.start_ns, left.end_ns, left.measured_slots]
            note[direction].pop("loose_ends", None)
            freed_bytes += freed
    for history in note.values():
        history["layers"] = {slot_ns: extent for slot_ns, extent in history["layers"].items() if extent[2]}
    note = {direction: history for direction, history in note.items() if history["layers"]}
    save_notes(connection, {link_id: note}, {link_id: -freed_bytes})
    refund(connection, workspace_id, freed_bytes)
