"""Prometheus metrics. They hold totals only, and name no workspace."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from burstline_service.api.service import Service
from burstline_service.schemas.job_kinds import Lane
from burstline_service.schemas.problems import Refusal
from burstline_service.store.jobs import count_unfinished
from burstline_service.store.listing import count_jobs
from burstline_service.store.workers import live_processes

_METHODS = ("GET", "HEAD", "POST", "DELETE")
_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 15, 60)


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self.registry = CollectorRegistry()
        self._requests = Counter(
            "burstline_http_requests", "Requests answered.", ["method", "route", "status"], registry=self.registry
        )
        self._durations = Histogram(
            "burstline_http_request_duration_seconds",
            "Time to answer, with any `Prefer: wait`.",
            ["method", "route"],
            buckets=_BUCKETS_S,
            registry=self.registry,
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def observe(self, method: str, route: str, status: int, duration_s: float) -> None:
        # Labels come from short fixed lists, so that no caller can make the series multiply.
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(duration_s)

    def collect(self) -> Iterator[Metric]:
        """Reads the database, so call it from a thread."""
        yield GaugeMetricFamily("burstline_waiting_requests", "Held by `Prefer: wait`.", self._service.watcher.waiting)
        try:
            stored = self._from_database()
        except Refusal:
            stored = []
        yield GaugeMetricFamily("burstline_database_up", "Whether the database answered.", bool(stored))
        yield from stored

    def _from_database(self) -> list[Metric]:
        with self._service.store.read() as connection:
            by_lane = {
                "burstline_queued_jobs": ("Jobs waiting for a worker.", count_unfinished(connection, "queued")),
                "burstline_running_jobs": ("Jobs being worked on.", count_unfinished(connection, "running")),
                "burstline_worker_processes": ("Live worker processes.", live_processes(connection)),
            }
            by_status = count_jobs(connection)
        lanes = dict.fromkeys(get_args(Lane), 0)
        gauges = [_gauge(name, meaning, "lane", lanes | counts) for name, (meaning, counts) in by_lane.items()]
        return [*gauges, _gauge("burstline_jobs", "Jobs stored.", "status", by_status)]


def _gauge(name: str, meaning: str, label: str, counts: dict[str, int]) -> Metric:
    gauge = GaugeMetricFamily(name, meaning, labels=[label])
    for value, count in counts.items():
        gauge.add_metric([value], count)
    return gauge
