"""A token bucket for each caller."""

import math
import time
from collections.abc import Callable

from burstline_service.schemas.problems import Refusal
from burstline_service.settings import Settings

DEFAULT_PER_KEY_PER_S = 2000.0
_MOST_CALLERS = 10_000


def requests_per_s(settings: Settings) -> float | None:
    """None for no limit, which is the default where there are no keys."""
    if settings.rate_limit_per_s is None:
        return DEFAULT_PER_KEY_PER_S if settings.keys_required else None
    return settings.rate_limit_per_s or None


class RateLimit:
    """Allows `per_s` requests a second, and bursts of `burst`. Used from the event loop alone."""

    def __init__(self, per_s: float, burst: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_s, self._burst, self._clock = per_s, max(burst, 1.0), clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str) -> None:
        now = self._clock()
        tokens, counted_at = self._buckets.pop(caller, (self._burst, now))
        tokens = min(self._burst, tokens + (now - counted_at) * self._per_s)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > _MOST_CALLERS:
            # A bucket moves to the end whenever it is used, so the first has been idle for longest.
            del self._buckets[next(iter(self._buckets))]
        if tokens < 1:
            wait_s = math.ceil((1 - tokens) / self._per_s)
            detail = f"The limit is {self._per_s:g} requests a second. Wait {wait_s} s, and poll with `Prefer: wait`."
            raise Refusal("rate-limit", detail, wait_s)
