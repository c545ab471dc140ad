"""Transients from sums and products of non-negative numbers alone.

Watched at the ticks of a Poisson clock that outruns every state, the chain moves by
a stochastic matrix. `by_ticks` averages its powers; `by_squaring` doubles the time.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from mrs._solvers.rates import Rates

MAX_TICKS = 1e6  # each tick can add 1e-16 of rounding error
TAYLOR_TERMS = 20


def ticks_needed(mean: Any) -> Any:
    """A count that a Poisson variable passes with a probability below 1e-308."""
    return mean + 38 * np.sqrt(mean) + 170 + 25 * np.minimum(mean, 1e4) ** 0.25


def clock_and_tick(rates: Rates) -> tuple[float, sparse.csr_array]:
    """The clock's rate, and the transposed matrix of one tick."""
    outflow = rates.outflow()
    clock = float(outflow.max()) or 1e-308  # a chain that never moves needs no ticks
    moves = rates._replace(rate=rates.rate / clock).matrix()
    return clock, (moves + sparse.diags_array(1 - outflow / clock)).T.tocsr()


def _poisson(ticks: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Poisson probabilities, arranged so that large means lose no digits."""
    large = np.maximum(ticks, 30.0)
    stirling = np.where(
        ticks < 30,
        special.gammaln(ticks + 1) - special.xlogy(ticks, ticks) + ticks,
        np.log(2 * np.pi * large) / 2
        + np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], large**-2) / large,
    )
    means = np.maximum(means, 1e-320)[:, None]
    excess = ticks - means
    with np.errstate(over="ignore"):
        return np.exp(excess - special.xlog1py(ticks, excess / means) - stirling)


def by_ticks(rates: Rates, start: int, times: np.ndarray, observe: Any) -> np.ndarray:
    """`distribution @ observe` at each time; all times share the matrix products."""
    clock, tick = clock_and_tick(rates)
    means = clock * times
    earliest, latest = means - 38 * np.sqrt(means), ticks_needed(means)
    count = int(latest.max()) if means.any() else 1
    chunk = int(np.clip(4e6 // max(rates.size, len(times)), 1, 128))
    current = np.zeros(rates.size)
    current[start] = 1
    seen, mass = np.zeros((len(times), observe.shape[1])), np.zeros(len(times))
    for first in range(0, count, chunk):
        visited = np.empty((min(chunk, count - first), rates.size))
        for row in visited:
            row[:] = current
            current = tick @ current
        active = (earliest < first + chunk) & (latest >= first)
        if active.any():
            weights = _poisson(
                first + np.arange(len(visited), dtype=float), means[active]
            )
            seen[active] += weights @ (visited @ observe)
            mass[active] += weights @ visited.sum(1)
    return seen / mass[:, None]


def by_squaring(
    rates: Rates, start: int, times: np.ndarray, observe: Any
) -> np.ndarray:
    """Like `by_ticks`, in a number of products that grows only as log(time)."""
    clock, tick = clock_and_tick(rates)
    step = 2.0 ** -max(math.ceil(math.log2(clock)), -1000)
    matrices = {step: _step_matrix(tick, clock * step)}
    settled = np.zeros(len(times), dtype=bool)
    while 2 * step <= times.max() and not settled.any():
        matrix, step = matrices[step], 2 * step
        matrices[step] = normalised(matrix @ matrix)
        # While any slow move remains, some entry doubles with the time.
        if (np.abs(matrices[step] - matrix) <= 1e-14 * matrix + 1e-305).all():
            settled = times >= step

    rows = np.tile(matrices[step][start], (len(times), 1))
    if len(early := times[~settled]):
        remainders = np.fmod(early, min(matrices))
        moving = by_ticks(rates, start, remainders, sparse.eye_array(rates.size))
        for step, matrix in matrices.items():
            # Scaling by a power of two is exact, so each time splits into its bits.
            due = np.fmod(early, 2 * step) >= step
            moving[due] = moving[due] @ matrix
        rows[~settled] = normalised(moving)
    return rows @ observe


def _step_matrix(tick: sparse.csr_array, mean_ticks: float) -> np.ndarray:
    """Transition probabilities over a short step, the smallest ones included."""
    size = tick.shape[0]
    halvings = size.bit_length()  # so that a few terms reach across the whole chain
    scaled = tick * (mean_ticks / 2**halvings)
    term = total = np.eye(size)
    for order in range(1, TAYLOR_TERMS):
        term = scaled @ term / order
        total = total + term
    matrix = normalised(total.T)
    for _ in range(halvings):
        matrix = normalised(matrix @ matrix)
    return matrix


def normalised(rows: np.ndarray) -> np.ndarray:
    rows /= rows.sum(-1, keepdims=True)
    rows[rows < 2.3e-308] = 0  # subnormal numbers slow the processor a hundredfold
    return rows
