"""Which workers are alive, for `/readyz` and `/metrics`."""

from collections.abc import Mapping

from sqlalchemy import Connection, delete, func, insert, select

from burstline_service.store.columns import DatabaseClock
from burstline_service.store.tables import workers

_ALIVE = workers.c.lease_ends > DatabaseClock()


def announce(connection: Connection, worker_id: str, processes: Mapping[str, int], lease_s: float) -> None:
    """Say how many processes this worker has for each lane. It counts as alive for one lease."""
    connection.execute(delete(workers).where(workers.c.id == worker_id))
    for lane, count in processes.items():
        row = {"id": worker_id, "lane": lane, "processes": count, "lease_ends": DatabaseClock() + lease_s}
        connection.execute(insert(workers).values(row))


def live_processes(connection: Connection) -> dict[str, int]:
    """How many live processes each lane has. Those of the long lane take quick jobs too."""
    counts = select(workers.c.lane, func.sum(workers.c.processes)).where(_ALIVE).group_by(workers.c.lane)
    return {lane: int(count) for lane, count in connection.execute(counts) if count}


def live_workers(connection: Connection) -> list[str]:
    return list(connection.scalars(select(workers.c.id).where(_ALIVE).distinct()))


def forget_dead(connection: Connection) -> None:
    connection.execute(delete(workers).where(~_ALIVE))
