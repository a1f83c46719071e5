"""Alphabets, and production rules counted from a trace's splits."""

from typing import Literal, NamedTuple

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.fitting.cascade.splits import Splits
from burstline.models.l_system_parameters import RuleSet
from burstline.models.rewriting import midpoints

Spacing = Literal["sqrt", "equidistant"]


class Alphabets(NamedTuple):
    """The most symbols for rates and for mean sizes, and how they are spaced."""

    rates: int
    sizes: int
    spacing: Spacing


def make_alphabet(values: Floats, symbols: int, spacing: Spacing) -> Floats:
    """At most `symbols` values from the least to the greatest, evenly spaced in themselves or their square roots."""
    power = 2 if spacing == "sqrt" else 1
    return np.unique(_rounded(np.linspace(*np.array([values.min(), values.max()]) ** (1 / power), symbols) ** power, 9))


def closest(alphabet: Floats, values: Floats) -> Ints:
    return np.searchsorted(midpoints(alphabet), values)


def _rounded(values: Floats, digits: int = 4) -> list[float]:
    """Few digits keep the stored model small."""
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def _contrasts(halves: Floats) -> Floats:
    total = halves[:, 0] + halves[:, 1]
    return (halves[:, 0] - halves[:, 1]) / np.where(total > 0, total, 1.0)


def _pooled(levels: list[Splits], contrasts: list[Floats], loads: list[Floats]) -> tuple[Splits, Floats, list[float]]:
    """The splits of a range as one set, the factor that brings each to the range's common scale, and the gains.

    Along a straight stretch of the logscale diagram, splits keep their shape but not their size.
    """
    weights = [level.weights * load**2 for level, load in zip(levels, loads, strict=True)]
    spreads = np.sqrt([each @ c**2 / (each.sum() or 1.0) for each, c in zip(weights, contrasts, strict=True)])
    gains = spreads / spreads.max() if spreads.any() else np.ones(spreads.size)
    factors = np.repeat(1 / np.where(gains > 0, gains, 1.0), [each.size for each in contrasts])
    return Splits(*map(np.concatenate, zip(*levels, strict=True))), factors, _rounded(gains)


def _size_contrasts(splits: Splits) -> Floats:
    """Of the halves' mean sizes, as packets see them: unequal halves count for less, and an empty one for nothing."""
    sizes = np.divide(splits.byte_rates, splits.rates, out=np.zeros_like(splits.rates), where=splits.rates > 0)
    amounts = splits.amounts
    total_bytes = (sizes * amounts).sum(axis=1)
    return np.abs(sizes[:, 0] - sizes[:, 1]) * np.sqrt(amounts.prod(axis=1)) / np.where(total_bytes > 0, total_bytes, 1)


class _Tally:
    """Splits grouped into rules: those that make the same symbols from the same symbol are one rule."""

    def __init__(self, symbols: Ints, outcomes: Ints, weights: Floats) -> None:
        base = int(outcomes.max()) + 1
        keys, self._rules = np.unique(symbols * base + outcomes, return_inverse=True)
        self._weights, self.symbols = weights, keys // base
        self.weights = np.bincount(self._rules, weights)

    def mean(self, values: Floats) -> Floats:
        return np.bincount(self._rules, self._weights * values) / self.weights

    def columns(self, contrasts: Floats) -> dict[str, list]:
        """A rule's contrast is the root mean square of its splits', which keeps the energy at each scale."""
        return {
            "symbols": self.symbols.tolist(),
            "weights": _rounded(self.weights, 6),
            "contrasts": _rounded(np.sqrt(self.mean(contrasts**2))),
        }

    def leans(self, contrasts: Floats, pull: Floats) -> list[float]:
        agreement = np.sign(contrasts) * pull
        decided = self.mean(np.abs(agreement))
        return _rounded(0.5 + 0.5 * self.mean(agreement) / np.where(decided > 0, decided, 1.0), 2)


def _symbols(rates: Floats, busier: Floats, symbols: int, spacing: Spacing) -> tuple[Floats, Ints, Ints]:
    """The alphabet of the intervals, their symbols, and those of their busier halves in an alphabet of their own."""
    alphabet = make_alphabet(rates, symbols, spacing)
    return alphabet, closest(alphabet, rates), closest(make_alphabet(busier, symbols, spacing), busier)


def rate_rules(levels: list[Splits], first_level: int, alphabets: Alphabets) -> RuleSet:
    """Rules for the rate alone."""
    loads = [each.whole_rates(each.rates) for each in levels]
    splits, factors, gains = _pooled(levels, [_contrasts(each.rates) for each in levels], loads)
    rates, contrasts = np.concatenate(loads), (_contrasts(splits.rates) * factors).clip(-1, 1)
    alphabet, parents, children = _symbols(rates, rates * (1 + np.abs(contrasts)), alphabets.rates, alphabets.spacing)
    tally = _Tally(parents, children, splits.weights)
    return RuleSet(
        first_level=first_level,
        gains=gains,
        alphabet=alphabet.tolist(),
        leans=tally.leans(contrasts, splits.pull),
        **tally.columns(contrasts),
    )


def joint_rules(levels: list[Splits], first_level: int, alphabets: Alphabets) -> RuleSet:
    """Rules for pairs of a packet rate and a mean size."""
    loads = [each.whole_rates(each.byte_rates) for each in levels]
    splits, factors, gains = _pooled(levels, [_contrasts(each.byte_rates) for each in levels], loads)
    contrasts, packet_contrasts = ((_contrasts(x) * factors).clip(-1, 1) for x in (splits.byte_rates, splits.rates))
    packet_contrasts *= np.sign(np.where(contrasts == 0, packet_contrasts, contrasts))
    rates = splits.whole_rates(splits.rates)
    means = np.concatenate(loads) / rates
    busier_means = means * (1 + np.abs(contrasts)) / np.where(packet_contrasts > -1, 1 + packet_contrasts, 1.0)
    alphabet, parents, children = _symbols(rates, rates * (1 + packet_contrasts), alphabets.rates, alphabets.spacing)
    size_alphabet, size_parents, size_children = _symbols(means, busier_means, alphabets.sizes, alphabets.spacing)
    tally = _Tally(
        parents * size_alphabet.size + size_parents, children * alphabets.sizes + size_children, splits.weights
    )
    return RuleSet(
        first_level=first_level,
        gains=gains,
        alphabet=alphabet.tolist(),
        size_alphabet=size_alphabet.tolist(),
        packet_contrasts=_rounded(np.copysign(np.sqrt(tally.mean(packet_contrasts**2)), tally.mean(packet_contrasts))),
        leans=tally.leans(contrasts, splits.byte_pull),
        **tally.columns(contrasts),
    )


def size_rules(levels: list[Splits], first_level: int, alphabets: Alphabets) -> RuleSet:
    """Rules for the mean size alone. They have no leans, which keeps sizes independent of rates."""
    by_level = [_size_contrasts(each) for each in levels]
    splits, factors, gains = _pooled(levels, by_level, [np.sqrt(each.amounts.sum(axis=1)) for each in levels])
    means = splits.whole_rates(splits.byte_rates) / splits.whole_rates(splits.rates)
    contrasts = np.minimum(np.concatenate(by_level) * factors, 1.0)
    alphabet, parents, children = _symbols(means, means * (1 + contrasts), alphabets.sizes, alphabets.spacing)
    tally = _Tally(parents, children, splits.weights * splits.amounts.sum(axis=1))
    return RuleSet(first_level=first_level, gains=gains, alphabet=alphabet.tolist(), **tally.columns(contrasts))
