"""General MAPs and MMPPs, fitted to gaps."""

from functools import cached_property

import numpy as np

from burstline.arrays import Floats
from burstline.fitting.em.arrivals import GapFamily
from burstline.fitting.em.exponentials import Exponentials
from burstline.fitting.em.likelihood import GapChain
from burstline.fitting.em.loop import Step
from burstline.fitting.em.passes import Pulse, differentiate
from burstline.fitting.em.rates import Rates
from burstline.fitting.em.starts import guess_states
from burstline.models.bmap import BatchMAP
from burstline.models.chains import generator_from
from burstline.models.mmpp import MMPP


class MAPs(GapFamily):
    """Every entry of D0 and D1 is free."""

    @cached_property
    def rates(self) -> Rates:
        same = np.eye(self.states, dtype=bool)
        return Rates.for_gaps(~same, np.ones_like(same), self.data)

    @property
    def free_parameters(self) -> int:
        # Of the 2n² − n rates only n² can be told apart: similar matrices give the same process.
        return self.states**2

    def start(self, attempt: int, rng: np.random.Generator) -> Floats:
        """A branch of phases for each guessed state. Gaps more even than Poisson's need branches longer than 1."""
        phases = (1, 2, 1, 1, self.states, 2)[attempt % 6]
        if attempt == 0 and self._is_smooth:
            phases = self.states
        branch = np.minimum(np.arange(self.states) // phases, max(self.states // phases - 1, 0))
        orders = np.bincount(branch)
        means, P = guess_states(self.data, orders.size, attempt, rng)
        lasts, speeds = np.cumsum(orders) - 1, (orders / means)[branch]
        hidden, D1 = np.diag(np.diff(branch) == 0, 1).astype(np.float64), np.zeros((self.states, self.states))
        D1[np.ix_(lasts, lasts - orders + 1)] = P
        # EM never revives a rate of 0, so every other move gets a little.
        noise = rng.exponential(0.1 * (1 - P.diagonal()[branch, None] + 0.01) / self.states, (2, *D1.shape))
        return self.rates.pack(*((np.array([hidden, D1]) + noise) * speeds[:, None]))

    @property
    def _is_smooth(self) -> bool:
        return self.data.squared_variation < 0.9

    def step(self, parameters: Floats, pulse: Pulse) -> Step:
        D0, D1 = self.rates.matrices(parameters)
        waits = Exponentials(D0, self.data.values)
        matrices = waits.matrices @ D1
        peaks = matrices.max(axis=(1, 2), keepdims=True)
        log_likelihood, gradient = differentiate(matrices / peaks, self.data.sequence, pulse)
        log_likelihood += self.data.members @ (waits.log_scales + np.log(peaks.ravel()))
        gradient = gradient / peaks
        in_D1 = waits.matrices.reshape(-1, self.states).T @ gradient.reshape(-1, self.states)
        return self.rates.step(parameters, log_likelihood, waits.pull_back(gradient @ D1.T), in_D1)

    def chain(self, parameters: Floats) -> GapChain:
        D0, D1 = self.rates.matrices(parameters)
        return GapChain.of_map(D0, D1[None])

    def model(self, parameters: Floats) -> BatchMAP:
        D0, D1 = self.rates.matrices(parameters)
        return BatchMAP.from_rates(D0, None, D1[None])


class MMPPs(MAPs):
    """A packet leaves the state as it is."""

    @cached_property
    def rates(self) -> Rates:
        same = np.eye(self.states, dtype=bool)
        return Rates.for_gaps(~same, same, self.data)

    def start(self, attempt: int, rng: np.random.Generator) -> Floats:
        means, P = guess_states(self.data, self.states, attempt, rng)
        return self.rates.pack(P / means[:, None], np.diag(1 / means))

    def model(self, parameters: Floats) -> MMPP:
        D0, D1 = self.rates.matrices(parameters)
        return MMPP(generator_from(D0), D1.diagonal())
