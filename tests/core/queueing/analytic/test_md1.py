import math
from decimal import Decimal, localcontext

import pytest

from burstline.models.markov.bmap import MMPP
from burstline.queueing.analytic.dispatch import NoMethodError
from burstline.queueing.analytic.md1 import MD1
from burstline.queueing.link import UNLIMITED, Buffer
from burstline.queueing.solving import solve_queue


def erlang(load, packets):
    """Erlang's alternating sum, to which the backlog's distribution is in proportion."""
    spans = [(k, load * (packets - k)) for k in range(math.floor(packets) + 1)]
    return sum((-span) ** k / math.factorial(k) * span.exp() for k, span in spans)


@pytest.mark.parametrize("load", [0.2, 0.7, 0.998, 0.9995, 1.0, 1.0005, 1.3, 40])
def test_loss_and_waits_are_those_of_erlangs_sum_in_many_digits(load):
    with localcontext(prec=120):
        rho, room, late = Decimal(load), Decimal("23.5"), Decimal("18.25")
        full = erlang(rho, room)
        # The sum's integral over the packet before x is (sum(x) - 1) / load.
        area = sum(erlang(rho, room - back) - 1 for back in range(24)) / rho
        exact = 1 - full / (1 + rho * full), room - area / full, 1 - erlang(rho, late) / full
    found = MD1(8000 * load, 1000).ratios(8000, Buffer(buffer_bytes=24_500), 18_250)
    assert found == pytest.approx([float(each) for each in exact], rel=1e-4 if load == 1 else 1e-7, abs=0)


@pytest.mark.parametrize("buffer", [Buffer(buffer_packets=30), Buffer(buffer_s=40.5), UNLIMITED])
def test_the_general_solver_agrees(buffer):
    queue = solve_queue(MMPP([[0.0]], [0.9], 1000), 8000, buffer, wait_quantiles=[0.99])
    found = MD1(7200, 1000).ratios(8000, buffer, queue.wait_quantiles_s["0.99"] * 1000)
    assert found == pytest.approx((queue.loss_ratio, queue.mean_wait_s, 0.01), rel=1e-5)


def test_a_long_overloaded_queue_drops_the_overload():
    found = MD1(10_000, 1000).ratios(8000, Buffer(buffer_packets=10**8), 1e10)
    assert found == pytest.approx((0.2, 1e8, 1.0), rel=1e-6)


@pytest.mark.parametrize(("buffer", "late"), [(Buffer(buffer_packets=5), math.inf), (UNLIMITED, 2000)])
def test_a_few_packets_are_left_to_the_general_solver(buffer, late):
    with pytest.raises(NoMethodError):
        MD1(7200, 1000).ratios(8000, buffer, late)
