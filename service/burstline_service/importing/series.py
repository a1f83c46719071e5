"""Storing a file's series in the histories of their links."""

from collections import Counter
from typing import Any

from sqlalchemy import Connection, Row

from burstline.traces.source import counted, listed
from burstline.traces.wording import is_dated
from burstline_service.importing.delivery import Arrival, Delivery
from burstline_service.importing.leftovers import Leftovers
from burstline_service.importing.seams import with_seams
from burstline_service.importing.speeds import SpeedReport
from burstline_service.schemas.imports import ImportedLink, ImportResult, Skipped
from burstline_service.schemas.links import LinkDefinition
from burstline_service.store import histories
from burstline_service.store.columns import new_id
from burstline_service.store.link_names import misspellings, named_links, waiting_names
from burstline_service.store.links import definition_of, save_links
from burstline_service.store.workspaces import charge

_MOST_LABELS = 64


def store_series(connection: Connection, workspace_id: str, delivery: Delivery, quota_bytes: int) -> ImportResult:
    """The caller holds the workspace's lock, so imports take turns and each sees all of the one before."""
    arrivals = delivery.arrivals
    found = named_links(connection, workspace_id, arrivals)
    # Only a link that still waits for its series is matched by a near spelling. Two histories never merge by chance.
    found = {name: row for name, row in found.items() if row.name == name or not row.history}
    ids = {name: found[name].id if name in found else new_id("link") for name in arrivals}
    links = {ids[name]: _defined(name, each, found.get(name)) for name, each in arrivals.items()}
    save_links(connection, workspace_id, links, {row.id: row.settings for row in found.values()}, quota_bytes)

    notes = {ids[name]: found[name].history if name in found else {} for name in ids}
    grown_bytes, slots = Counter[str](), Counter[str]()
    skipped, speeds, leftovers = list(delivery.result.skipped), SpeedReport(), Leftovers(connection)
    for name, link_id in ids.items():
        for direction, layer in arrivals[name].layers.items():
            if (end_ns := histories.end_ns(notes[link_id])) and is_dated(end_ns / 1e9) != is_dated(layer.end_ns / 1e9):
                reason = "Only one of this series and the link's history has dates. Export the series with its dates."
                skipped.append(Skipped(name=f"{name} {direction}", reason=reason))
                continue
            leftovers.check(name, link_id, notes[link_id], direction, layer)
            if ends := arrivals[name].counter_ends.get(direction):
                layer = with_seams(notes[link_id].setdefault(direction, {"layers": {}}), layer, ends)
            origin = {"source": delivery.source, "warnings": arrivals[name].lasting_warnings.get(direction, [])}
            written = histories.add_slots(connection, link_id, notes[link_id], direction, layer, origin)
            grown_bytes[link_id] += written.grown_bytes
            repeated = layer.measured_slots - written.new_slots - written.changed_slots
            slots.update(new_slots=written.new_slots, changed_slots=written.changed_slots, repeated_slots=repeated)
            speeds.check(name, direction, layer.series(), links[link_id].capacity_bps)
    histories.save_notes(connection, notes, grown_bytes)
    if total_bytes := grown_bytes.total():
        charge(connection, workspace_id, total_bytes, quota_bytes)

    renamed = [f"{row.name!r} to {name!r}" for name, row in found.items() if row.name != name]
    warnings = [*delivery.result.warnings, *speeds.warnings(), *leftovers.warnings()]
    if renamed:
        warnings.append(f"Renamed {counted(len(renamed), 'link')} as the series spell them: {listed(renamed)}.")
    if made := [name for name in arrivals if name not in found]:
        warnings += misspellings(waiting_names(connection, workspace_id), made)
    stored = {
        "links": [
            ImportedLink(id=ids[name], name=name, created=name not in found, warnings=arrival.warnings)
            for name, arrival in arrivals.items()
        ],
        "without_speed": [link.name for link in links.values() if link.capacity_bps is None],
    }
    remarks = {"wrong_speed": list(speeds.wrong), "skipped": skipped, "warnings": warnings}
    return delivery.result.model_copy(update={**stored, **slots, **remarks})


def _defined(name: str, arrival: Arrival, row: Row[Any] | None) -> LinkDefinition:
    """The series' labels fill in for those that the link lacks."""
    link = definition_of(row) if row else LinkDefinition(name=name)
    added = [(key, text) for key, text in arrival.labels.items() if key not in link.labels]
    labels = link.labels | dict(added[: _MOST_LABELS - len(link.labels)])
    return link.model_copy(update={"name": name, "labels": labels})
