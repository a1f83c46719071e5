"""The discrete-time MMPP: Poisson packets of one size, at a rate that a chain sets for each slot."""

from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from burstline.models import chains
from burstline.models.bmap import Matrix
from burstline.models.dbmap import DiscreteBatchMAP, SlotLength
from burstline.record import PacketBytes, Record


class DiscreteMMPPParameters(Record):
    type: Literal["dmmpp"] = "dmmpp"
    P: Matrix
    """The probability of each change of state at a slot's end. Each row sums to 1."""
    rates_pps: list[float]
    """The rate of Poisson packets within a slot, in each state."""
    slot_s: SlotLength
    packet_bytes: PacketBytes | None = None


class DiscreteMMPP(DiscreteBatchMAP):
    """`P` is (n, n), per slot, and `rates_pps` (n,), per second."""

    Parameters: ClassVar[type[Record]] = DiscreteMMPPParameters

    def __init__(self, P: ArrayLike, rates_pps: ArrayLike, slot_s: float, packet_bytes: int | None = None) -> None:
        states = len(chains.square_matrix("P", P))
        super().__init__(P, rates_pps, slot_s, None if packet_bytes is None else [packet_bytes], np.ones((states, 1)))
        self.packet_bytes = None if packet_bytes is None else int(packet_bytes)

    def parameters(self) -> dict[str, Any]:
        return {**self._chain_parameters(), "packet_bytes": self.packet_bytes}
