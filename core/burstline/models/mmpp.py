"""The Markov-modulated Poisson process: Poisson packets at a rate that a chain sets."""

from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from burstline.models import chains
from burstline.models.bmap import Matrix
from burstline.models.map import MAP
from burstline.record import PacketBytes, Record


class MMPPParameters(Record):
    type: Literal["mmpp"] = "mmpp"
    Q: Matrix
    """The chain's generator, in rates per second. Each row sums to 0."""
    rates_pps: list[float]
    """The packet rate in each state."""
    packet_bytes: PacketBytes | None = None


class MMPP(MAP):
    """`Q` is (n, n) and `rates_pps` (n,), both per second."""

    Parameters: ClassVar[type[Record]] = MMPPParameters

    def __init__(self, Q: ArrayLike, rates_pps: ArrayLike, packet_bytes: int | None = None) -> None:
        self._given_Q = chains.generator_matrix("Q", Q)
        self.rates_pps = chains.rate_vector("rates_pps", rates_pps, len(self._given_Q))
        D1 = np.diag(self.rates_pps)
        super().__init__(chains.generator_from(self._given_Q) - D1, D1, packet_bytes)

    def parameters(self) -> dict[str, Any]:
        rates = {"Q": self._given_Q.tolist(), "rates_pps": self.rates_pps.tolist()}
        return {"type": "mmpp", **rates, "packet_bytes": self.packet_bytes}
