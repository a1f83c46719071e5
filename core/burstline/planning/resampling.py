"""Other histories that traffic with a daily or weekly cycle could have had. Hours and weekdays stay in place."""

from functools import cached_property

import numpy as np

from burstline.arrays import Floats
from burstline.planning.days import Days
from burstline.planning.needs_by_row import Rows
from burstline.planning.profiled_days import ProfiledDays
from burstline.planning.question import Question
from burstline.planning.sparse_days import SparseDays, is_sparse
from burstline.planning.transfers import Transfers, transfers_in
from burstline.planning.weekend_hours import keeps_other_hours
from burstline.planning.weekends import SATURDAY_AND_SUNDAY


class DayModel:
    """Weeks like those of a trace. They start on its first weekday."""

    def __init__(self, days: Days, packet_bytes: int | None) -> None:
        self.days, self._packet_bytes = days, packet_bytes
        weekdays = (days.weekdays[0] + np.arange(7)) % 7
        self._week = days.kinds(weekdays)
        if not self._week.any() and keeps_other_hours(days):
            self._week = np.isin(weekdays, SATURDAY_AND_SUNDAY).astype(np.int64)
        labels = self._week[np.arange(len(days.totals)) % 7]
        self._source: SparseDays | ProfiledDays = (SparseDays if is_sparse(days) else ProfiledDays)(
            days, self._week, labels
        )
        self.profile, self.levels = self._source.profile, self._source.levels

    @cached_property
    def transfers(self) -> Transfers | None:
        """A second view of idle traffic with only a weekly cycle, which a few random transfers can feign."""
        days = self.days
        return None if days.daily else transfers_in(days.totals.ravel(), days.slot_s, self._packet_bytes)

    def generator(self, seed: int) -> np.random.Generator:
        """Other traces get other numbers, or the luck of one seed would bend every plan the same way."""
        return np.random.default_rng([seed, int(np.nanargmax(self.days.totals))])

    def draw(self, histories: int, weeks: int, rng: np.random.Generator) -> Floats:
        """Bytes by history and slot."""
        drawn = np.empty((histories * weeks * 7, self.profile.shape[1]))
        levels = self.levels.draw(histories, weeks, rng).ravel()
        self._source.fill(drawn, np.tile(self._week, histories * weeks), levels, rng)
        return drawn.reshape(histories, -1)

    def rows(self, totals: Floats, question: Question) -> Rows:
        return Rows(totals, self.days.slot_s, self._packet_bytes, question)
