"""The forward and backward passes over a product of matrices, one matrix for each symbol of a sequence."""

import math
from collections.abc import Callable

import numpy as np

from burstline.arrays import Floats, kernel
from burstline.fitting.em.lanes import WIDTH, add_scaled, load, store, zeros
from burstline.fitting.em.symbols import Codes

Pulse = Callable[[], None]
"""Called often during long work. It may raise to stop it."""

_BLOCK_FLOATS = 1 << 20
_WARM_UP = 2048
# With entries above the first and vectors' sums within the second of 1, no product leaves the normal floats.
_LEAST_ENTRY = 1e-100
_DRIFT = 1e30


def advance(vector: Floats, matrices: Floats, sequence: Codes) -> tuple[Floats, float]:
    """`vector` times the sequence's matrices, scaled to sum to 1, and the logarithm of the sum it had."""
    table = _padded(matrices)
    rows = np.zeros((sequence.size + 1, table.shape[2]))
    rows[0, : vector.size] = vector
    log_sum = _forward(table, sequence, rows)
    return rows[-1, : vector.size].copy(), log_sum


def differentiate(matrices: Floats, sequence: Codes, pulse: Pulse) -> tuple[float, Floats]:
    """The log-likelihood of the sequence, and its gradient in `matrices` (symbols, n, n), whose entries are near 1.

    An entry times its gradient is the expected number of times that it was used. The sequence is read as a loop:
    each pass warms up on the far end. Every state is then left as often as it is entered, so the M-step gives a
    model whose long-run rate is the data's, even if the trace changes once and never changes back.
    """
    states = matrices.shape[1]
    table, transposed = _padded(matrices), _padded(matrices.transpose(0, 2, 1))
    span = _BLOCK_FLOATS // table.shape[2]
    blocks = [sequence[start : start + span] for start in range(0, sequence.size, span)]
    rows = np.empty((max(blocks[0].size, _WARM_UP) + 1, table.shape[2]))
    behind = _warmed(transposed, sequence.take(np.arange(_WARM_UP - 1, -1, -1), mode="wrap"), rows)
    entries = [_warmed(table, sequence.take(np.arange(-_WARM_UP, 0), mode="wrap"), rows)]
    log_likelihood = 0.0
    for block in blocks:
        pulse()
        rows[0] = entries[-1]
        log_likelihood += _forward(table, block, rows)
        entries.append(rows[block.size].copy())
    gradient = np.zeros_like(table)
    for index in reversed(range(len(blocks))):
        # Only one block's forward vectors are held at a time, so memory does not grow with the trace.
        if index < len(blocks) - 1:
            pulse()
            rows[0] = entries[index]
            _forward(table, blocks[index], rows)
        _backward(transposed, blocks[index], rows, behind, gradient)
    return log_likelihood, gradient[:, :, :states]


def _padded(matrices: Floats) -> Floats:
    symbols, states, _ = matrices.shape
    table = np.zeros((symbols, states, -(-states // WIDTH) * WIDTH))
    np.maximum(matrices, _LEAST_ENTRY, out=table[:, :, :states])
    return table


def _warmed(table: Floats, sequence: Codes, rows: Floats) -> Floats:
    rows[0] = 1.0
    _forward(table, sequence, rows)
    return rows[sequence.size].copy()


@kernel
def _forward(table: Floats, sequence: Codes, rows: Floats) -> float:
    """Fill `rows` from the first on, each to a scale of its own and the last to sum to 1."""
    _, states, width = table.shape
    log_sum = 0.0
    for step in range(sequence.size):
        matrix = sequence[step] * states * width
        for column in range(0, width, WIDTH):
            lanes = zeros()
            for state in range(states):
                lanes = add_scaled(lanes, rows[step, state], load(table, matrix + state * width + column))
            store(rows, (step + 1) * width + column, lanes)
        total = 0.0
        for state in range(states):
            total += rows[step + 1, state]
        if not 1 / _DRIFT < total < _DRIFT or step == sequence.size - 1:
            log_sum += math.log(total)
            for state in range(states):
                rows[step + 1, state] /= total
    return log_sum


@kernel
def _backward(transposed: Floats, sequence: Codes, rows: Floats, behind: Floats, gradient: Floats) -> None:
    """Carry `behind` from the sequence's end to its start, and add each step's share to `gradient`."""
    _, states, width = transposed.shape
    earlier = np.empty(width)
    for step in range(sequence.size - 1, -1, -1):
        matrix = sequence[step] * states * width
        for column in range(0, width, WIDTH):
            lanes = zeros()
            for state in range(states):
                lanes = add_scaled(lanes, behind[state], load(transposed, matrix + state * width + column))
            store(earlier, column, lanes)
        likelihood = total = 0.0
        for state in range(states):
            likelihood += rows[step, state] * earlier[state]
            total += earlier[state]
        share = 1 / likelihood
        rescale = 1.0 if 1 / _DRIFT < total < _DRIFT else 1 / total
        for column in range(0, width, WIDTH):
            lanes = add_scaled(zeros(), share, load(behind, column))
            for state in range(states):
                entry = matrix + state * width + column
                store(gradient, entry, add_scaled(load(gradient, entry), rows[step, state], lanes))
            store(behind, column, load(earlier, column))
        if rescale != 1.0:
            for state in range(states):
                behind[state] *= rescale
