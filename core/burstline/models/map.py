"""The Markovian arrival process, with packets of one size."""

from typing import Any, ClassVar, Literal

from numpy.typing import ArrayLike

from burstline.models.bmap import BatchMAP, Matrix
from burstline.record import PacketBytes, Record


class MAPParameters(Record):
    type: Literal["map"] = "map"
    D0: Matrix
    """Rates per second of the transitions that send nothing. Each row of D0 + D1 sums to 0."""
    D1: Matrix
    """Rates per second of the transitions that send a packet."""
    packet_bytes: PacketBytes | None = None


class MAP(BatchMAP):
    """`D0` and `D1` are (n, n), in rates per second."""

    Parameters: ClassVar[type[Record]] = MAPParameters

    def __init__(self, D0: ArrayLike, D1: ArrayLike, packet_bytes: int | None = None) -> None:
        super().__init__(D0, None if packet_bytes is None else [packet_bytes], [D1])
        self.packet_bytes = None if packet_bytes is None else int(packet_bytes)

    def parameters(self) -> dict[str, Any]:
        matrices = {"D0": self._given_D0.tolist(), "D1": self.D1.tolist()}
        return {"type": "map", **matrices, "packet_bytes": self.packet_bytes}
