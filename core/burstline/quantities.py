"""Numbers and durations in words, for warnings, reports and the command line alike."""

from collections.abc import Mapping

from burstline.times import DAY_S, HOUR_S


def figures(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with no exponent unless it is tiny or huge."""
    rounded = float(f"{value:.{digits}g}")
    if rounded and not 1e-4 <= abs(rounded) < 1e12:
        return f"{rounded:.{digits}g}".replace("e-0", "e-")
    return f"{rounded:,.10f}".rstrip("0").rstrip(".")


def scaled_text(value: float, steps: Mapping[str, float], digits: int) -> str:
    """In the largest of the units that it fills; `steps` gives each unit's name and size."""
    size = abs(value) * (1 + 0.5 * 10.0**-digits)
    name = max((name for name in steps if steps[name] <= size), key=steps.__getitem__, default=next(iter(steps)))
    return f"{figures(value / steps[name], digits)} {name}"


def duration_text(seconds: float) -> str:
    """To three digits, from `250 ns` to `14 days`."""
    if seconds == 0:
        return "0 s"
    if abs(seconds) >= 120:
        return scaled_text(seconds, {"min": 60, "h": HOUR_S} | ({"days": DAY_S} if seconds >= 2 * DAY_S else {}), 3)
    return scaled_text(seconds, {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1}, 3)
