"""A pull: page after page from Prometheus into imports, oldest first, so that one cut short leaves no hole."""

import csv
import hashlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from burstline.errors import InputError, TooLargeError
from burstline.progress import Progress
from burstline.reviewing.links import Direction
from burstline.traces.source import listed
from burstline_service.pulling.options import PullOptions, PullResult
from burstline_service.pulling.pages import READ_OPTIONS, Page, link_of
from burstline_service.pulling.prometheus import Prometheus
from burstline_service.pulling.queries import Queries, exporter_queries, own_queries, scraped_slowly
from burstline_service.schemas.imports import ImportResult, Skipped
from burstline_service.schemas.links import History

# Prometheus refuses more than 11,000 points of one series. The other limit keeps a reply near 50 MB.
MOST_SLOTS, _MOST_POINTS = 10_000, 2_000_000
_FIRST_PULL_S = 2 * 365 * 86400
# Samples arrive late through remote write and federation.
_OVERLAP_S = 3600
_LATELY_S = 3 * 3600

Importer = Callable[..., ImportResult]


def pull(url: str, options: PullOptions, stored: Iterable[History], send: Importer, progress: Progress) -> PullResult:
    """`send` imports a file, with the options of an import as keywords."""
    with closing(Prometheus(url, options.headers)) as prometheus, TemporaryDirectory(prefix="burstline-") as folder:
        run = _Pull(prometheus, options)
        source, step_s = run.source(), options.step_s
        until_s = int(min(options.until.timestamp() if options.until else math.inf, time.time())) // step_s * step_s
        stopped_s = max((each.end.timestamp() for each in stored if each.source == source), default=None)
        resumed_s = until_s - _FIRST_PULL_S if stopped_s is None else stopped_s - max(_OVERLAP_S, 3 * step_s)
        since_s = min(int(options.since.timestamp() if options.since else resumed_s) // step_s * step_s, until_s)

        run.note_narrow_counters(until_s)
        imports, newest_s, file = [], None, Path(folder) / "prometheus"
        for page in run.pages(since_s, until_s):
            progress((page.start_s - since_s) / (until_s - since_s), f"pulling from {_time(page.start_s):%Y-%m-%d}")
            if page.rates_bps:
                run.refuse_scattered(page)
                page.write(file)
                imports.append(send(file, **READ_OPTIONS, slot_s=step_s, source=source))
                newest_s = page.newest_s()
        run.note_slow_scrapes(since_s, until_s)
        if newest_s is not None:
            run.write_table(file, newest_s)
            imports.append(send(file, content="table", skip_bad_rows=True))
        elif stopped_s is None or run.skipped:
            causes = [*(f"{name}: {reason}" for name, reason in run.skipped.items()), *run.warnings]
            cause = f" {causes[0]}" if causes else ""
            raise InputError(
                f"{prometheus.address} gave no link's traffic since {_time(since_s):%Y-%m-%d %H:%M} UTC.{cause}"
                + ("" if cause else " Check `since`, `match` and the queries, and that it scrapes the exporters.")
            )
        return run.result(imports, since_s, until_s)


class _Pull:
    def __init__(self, prometheus: Prometheus, options: PullOptions) -> None:
        self._prometheus, self._options, self._queries = prometheus, options, _queries_for(options)
        self._labels: dict[str, dict[str, str]] = {}
        self._answered: set[str] = set()
        self.skipped: dict[str, str] = {}
        self.warnings: list[str] = []

    def source(self) -> str:
        """Other queries may find other links, so they start from the beginning."""
        tenant = {name.lower(): value for name, value in self._options.headers.items()}.get("x-scope-orgid")
        asked = self._options.model_dump_json(include={"match", "in_query", "out_query", "query_unit", "link_name"})
        digest = hashlib.sha256(f"{self._prometheus.address} {tenant} {asked}".encode()).hexdigest()
        return f"prometheus {digest[:12]}"

    def note_narrow_counters(self, time_s: int) -> None:
        found = self._prometheus.at(self._queries.passed_over, time_s) if self._queries.passed_over else []
        if names := sorted({self._name(series.labels) or str(series.labels) for series in found}):
            self.warnings.append(
                f"Not pulled, for having only 32-bit counters, whose wraps PromQL takes for restarts: {listed(names)}. "
                "Scrape ifHCInOctets and ifHCOutOctets, or export the readings and import that file."
            )

    def note_slow_scrapes(self, since_s: int, until_s: int) -> None:
        """After the pages: the counters that were read lately, and yet gave no slot or only some."""
        step_s = self._options.step_s
        window_s = min(until_s - since_s, max(_LATELY_S, 3 * step_s))
        counters = [each.counter for each in self._queries.traffic if each.counter and window_s]
        read = self._names((f"count_over_time({counter}[{window_s}s]) > 1" for counter in counters), until_s)
        slow = self._names((scraped_slowly(counter, step_s, window_s) for counter in counters), until_s)
        for outcome, names in ("Not pulled", read - self._answered), ("Pulled with gaps", slow & self._answered):
            if names:
                self.warnings.append(self._too_seldom(outcome, names))

    def refuse_scattered(self, page: Page) -> None:
        """The import would, in terms of options that a pull lacks."""
        if any(each.counter for each in self._queries.traffic) and page.is_scattered():
            raise InputError(self._too_seldom("Not pulled", {name for name, _ in page.rates_bps}))

    def _too_seldom(self, outcome: str, names: set[str]) -> str:
        return (
            f"{outcome}, for being scraped too seldom for slots of {self._options.step_s} s: {listed(sorted(names))}. "
            "Give a `step` of three scrape intervals or more."
        )

    def pages(self, start_s: int, until_s: int) -> Iterator[Page]:
        step_s, most_slots = self._options.step_s, MOST_SLOTS
        series = sum(len(self._prometheus.at(each.query, until_s)) for each in self._queries.traffic)
        while start_s < until_s:
            slots = min(most_slots, max(_MOST_POINTS // max(series, 1), 12), (until_s - start_s) // step_s)
            try:
                page = self._page(Page(start_s, slots, step_s))
            except TooLargeError:
                if slots == 1:
                    raise
                most_slots = slots // 2
                continue
            yield page
            start_s, series = page.end_s, max(series, len(page.rates_bps))

    def write_table(self, path: Path, time_s: int) -> None:
        """The links' labels, and the speeds that their devices reported last."""
        speeds_bps = {
            self._name(series.labels): float(series.values[0])
            for query in self._queries.speeds
            for series in self._prometheus.at(query, time_s)
            if 1 <= series.values[0] <= 1e15
        }
        names = sorted({name for labels in self._labels.values() for name in labels})
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file, quoting=csv.QUOTE_ALL)
            table.writerow(["name", "port_speed_bps", *(f"label:{name}" for name in names)])
            for link, labels in self._labels.items():
                table.writerow([link, speeds_bps.get(link, ""), *(labels.get(name, "")[:255] for name in names)])

    def result(self, imports: list[ImportResult], since_s: int, until_s: int) -> PullResult:
        skipped = {each.name: each.reason for result in imports for each in result.skipped} | self.skipped
        warnings = [*self.warnings, *self._queries.warnings, *self._prometheus.warnings]
        warnings += [warning for result in imports for warning in result.warnings]
        return PullResult(
            since=_time(since_s),
            until=_time(until_s),
            links=sorted(self._labels),
            created_links=sum(link.created for result in imports for link in result.links),
            new_slots=sum(result.new_slots for result in imports),
            changed_slots=sum(result.changed_slots for result in imports),
            without_speed=imports[-1].without_speed if imports else [],
            wrong_speed=sorted({name for result in imports for name in result.wrong_speed}),
            skipped=[Skipped(name=name, reason=reason) for name, reason in skipped.items()],
            warnings=list(dict.fromkeys(warnings)),
        )

    def _page(self, page: Page) -> Page:
        labels = {}
        for direction, query, presence, _ in self._queries.traffic:
            for series in self._prometheus.between(
                query, page.start_s + page.step_s, page.end_s, page.step_s, presence
            ):
                try:
                    name, labels[name] = link_of(series.labels, self._options.link_name)
                except InputError as error:
                    self.skipped[str(series.labels)] = str(error)
                    continue
                page.add(name, direction, series)
        self._answered |= labels.keys()
        self._labels |= {name: labels[name] for name, _ in page.rates_bps}
        for name, way in page.clashes:
            self.skipped[f"{name} {way}"] = "Several series have this name. Tell them apart with `link_name`."
        return page

    def _names(self, queries: Iterable[str], time_s: int) -> set[str]:
        found = (series for query in queries for series in self._prometheus.at(query, time_s))
        return {name for series in found if (name := self._name(series.labels))}

    def _name(self, labels: dict[str, str]) -> str | None:
        try:
            return link_of(labels, self._options.link_name)[0]
        except InputError:
            return None


def _queries_for(options: PullOptions) -> Queries:
    given: dict[Direction, str | None] = {"in": options.in_query, "out": options.out_query}
    queries = exporter_queries(options.match, options.step_s)
    if own := {direction: query for direction, query in given.items() if query}:
        queries = own_queries(own, options.query_unit, options.step_s)._replace(speeds=queries.speeds)
    return queries._replace(speeds=[options.speed_query]) if options.speed_query else queries


def _time(time_s: int) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)
