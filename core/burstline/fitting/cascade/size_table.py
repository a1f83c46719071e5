"""The distribution of packet sizes at each packet rate."""

import numpy as np

from burstline.arrays import Sizes
from burstline.fitting.cascade.rules import Alphabets, closest, make_alphabet
from burstline.fitting.cascade.scales import dense_levels
from burstline.fitting.cascade.splits import Ruler
from burstline.models.l_system_parameters import SizeTable
from burstline.models.sizes import share_between_levels, size_levels
from burstline.traces.packets import BLOCK_PACKETS

_SIZE_LEVELS = 32


def size_table(ruler: Ruler, sizes: Sizes, alphabets: Alphabets) -> SizeTable:
    """Rates are taken over the shortest intervals that still hold several packets."""
    level, edges = dense_levels(ruler), np.array([0, ruler.slots])
    for _ in range(level):
        edges = np.union1d(edges, (edges[:-1] + edges[1:] + 1) // 2)
    firsts = ruler.first_packets(edges)
    rates = np.diff(firsts) / (np.diff(edges) * ruler.slot_s)
    alphabet = make_alphabet(rates[rates > 0], alphabets.rates, alphabets.spacing)
    symbols, levels = closest(alphabet, rates), size_levels(sizes, _SIZE_LEVELS)
    counts = np.zeros((alphabet.size, levels.size + 1))
    for start in range(0, sizes.size, BLOCK_PACKETS):
        lower, share = share_between_levels(sizes[start : start + BLOCK_PACKETS], levels)
        rows = symbols[np.searchsorted(firsts, start + np.arange(lower.size), side="right") - 1]
        np.add.at(counts, (rows, lower), 1 - share)
        np.add.at(counts, (rows, lower + 1), share)
    seen = counts.any(axis=1)
    shares = counts[seen, :-1] / counts[seen].sum(axis=1, keepdims=True)
    return SizeTable(
        level=level,
        alphabet=alphabet[seen].tolist(),
        sizes_bytes=levels.tolist(),
        probabilities=shares.round(9).tolist(),
    )
