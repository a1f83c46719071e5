"""Which solver answers for a source."""

from collections.abc import Sequence

from burstline.errors import InputError
from burstline.models.base import Model
from burstline.queueing.fluid import FluidReplay
from burstline.queueing.link import Buffer
from burstline.queueing.options import QueueOptions
from burstline.queueing.replay import Replay
from burstline.queueing.simulation import Simulation
from burstline.queueing.solver import Solver
from burstline.traces import SlotSeries, Trace


def choose_solver(source: Trace | Model, options: QueueOptions, seed: int = 0, keep: bool = True) -> Solver:
    if isinstance(source, Model):
        return Simulation(source, options, seed, keep)
    if options.solver != "auto":
        raise InputError(f"A trace is replayed. Leave `solver` out, or fit a model for `solver={options.solver}`.")
    return FluidReplay(source, options) if isinstance(source, SlotSeries) else Replay(source, options)


def check_analytic(model: Model, buffers: Sequence[Buffer]) -> None:
    """Raise the `InputError` that `solver=analytic` would end in, without solving anything."""
    model.require_rate_bps()
