"""The least value that meets a target: a bracketing root search with inverse quadratic interpolation, as in Brent's.

It works on ln(excess) against ln(value), and takes few evaluations, each of which may be a whole solution or replay.
Unlike SciPy's `brentq` it finds its own bracket, bears an excess of 0 or infinity, and returns a value that was seen to
meet the target. The search in `sample_path.batched` bisects instead: that takes more steps, but many links share each
pass over the trace.

Through the last points (x_i, y_i), the next x is Σ x_i·Π y_j / (y_j − y_i), with the product over j ≠ i (`_crossing`).

Source: Wolfram MathWorld, "Brent's Method".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

_MOST_MISSES = 20


class _Point(NamedTuple):
    """Logarithms of a value and of its excess; the latter may be infinite."""

    x: float
    y: float


def least_meeting(
    excess: Callable[[float], float],
    guess: float,
    lowest: float,
    highest: float,
    *,
    tolerance: float = 1e-3,
    spread: float = 1.5,
) -> float | None:
    """The least value from `lowest` to `highest` whose `excess` is at most 1, or None if `highest` fails too.

    The answer was seen to meet the target, and a value within the share `tolerance` below it was seen to fail.
    `excess` should fall as the value grows. `spread` is the factor by which `guess` is likely to be off.
    """
    floor, ceiling, width = math.log(lowest), math.log(highest), math.log1p(tolerance)
    points: list[_Point] = []
    failing: _Point | None = None
    meeting: _Point | None = None
    answer, stride = None, math.log(spread)
    x = min(max(math.log(guess), floor), ceiling)
    while True:
        value = lowest if x == floor else highest if x == ceiling else math.exp(x)
        ratio = excess(value)
        points.append(_Point(x, math.log(ratio) if ratio > 0 else -math.inf))
        if ratio <= 1:
            meeting, answer = points[-1], value
        else:
            failing = points[-1]
        if failing and meeting:
            if meeting.x - failing.x <= width:
                return answer
            x = _inside(points, failing.x, meeting.x, width)
        elif x == (floor if meeting else ceiling):
            return answer
        else:
            direction = -1 if meeting else 1
            ahead = (_crossing(points) - x) * direction
            # Step a little past where the line crosses, so as to bracket it; or else ever further.
            step = min(max(1.2 * ahead, stride / 8, width), stride) if ahead > 0 else stride
            x, stride = min(max(x + direction * step, floor), ceiling), stride * 2


def ladder_bracket(meets: Callable[[float], bool], low: float, high: float, halvings: int) -> tuple[float, float]:
    """Bisection in logarithms: the neighbours of which the first fails and the second meets, or else is `high`.

    Its trials do not depend on the question, so a stricter question can never get a lower answer, not even by rounding.
    """
    for _ in range(halvings):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return low, high


def lower_dip(excess: Callable[[float], float], answer: float, lowest: float, step: float, noise: float) -> float:
    """For an `excess` that wavers by the share `noise`: the least value seen to meet it, in steps below `answer`."""
    value, misses = answer, 0
    while misses < _MOST_MISSES and (value := value / (1 + step)) >= lowest:
        ratio = excess(value)
        if ratio > 1 + noise:
            break
        answer, misses = (value, 0) if ratio <= 1 else (answer, misses + 1)
    return answer


def _crossing(points: list[_Point]) -> float:
    """Where the curve through the last two or three finite points reaches an excess of 1; NaN if there is none."""
    known = [point for point in points if math.isfinite(point.y)][-3:]
    crossing = 0.0
    for one in known:
        weight = 1.0
        for other in known:
            if other is not one:
                weight *= other.y / (other.y - one.y) if other.y != one.y else math.nan
        crossing += one.x * weight
    return crossing if len(known) > 1 else math.nan


def _inside(points: list[_Point], low: float, high: float, width: float) -> float:
    """The next point within a bracket: interpolated while that makes headway, or else the middle."""
    x, last = _crossing(points), points[-1]
    slow = len(points) > 3 and abs(x - last.x) > abs(points[-2].x - points[-3].x) / 2
    stuck = len(points) > 3 and abs(last.x - points[-4].x) < 3 * width
    if not low <= x <= high or slow or stuck or not math.isfinite(last.y):
        return (low + high) / 2
    # Near an end, land just across the crossing, which closes the bracket.
    margin = min(0.9 * width, (high - low) / 2)
    return min(max(x, low + margin), high - margin)
