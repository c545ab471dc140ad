"""Find the time after which a transient is the steady state.

A tick never moves a distribution away from the steady state, either in total or as a
share of each probability. So one that has come close in both ways stays close.
"""

import math

import numpy as np
from scipy import sparse

from mrs._solvers import uniformisation
from mrs._solvers.rates import Rates

ABSOLUTE_ERROR = 1e-11  # summed over the states
RELATIVE_ERROR = 1e-8  # in each probability above FLOOR
FLOOR = 1e-300
TICKS_PER_LOOK = 200
BUSY = 0.875


def settling_time(rates: Rates, start: int, steady: np.ndarray, ticks: float) -> float:
    """A time from which `steady` is the answer; inf if `ticks` do not show one."""
    clock, tick = uniformisation.clock_and_tick(rates)
    # With some idle ticks, the chain cannot swing between two sets of states for ever.
    clock, tick = clock / BUSY, BUSY * tick + (1 - BUSY) * sparse.eye_array(rates.size)
    current = np.zeros(rates.size)
    current[start] = 1
    allowed = RELATIVE_ERROR * steady + FLOOR
    for count in range(TICKS_PER_LOOK, int(ticks), TICKS_PER_LOOK):
        for _ in range(TICKS_PER_LOOK):
            current = tick @ current
        current = uniformisation.normalised(current)
        gap = np.abs(current - steady)
        if gap.sum() <= ABSOLUTE_ERROR and (gap <= allowed).all():
            # By then, fewer than `count` ticks have a probability below FLOOR.
            return (19 + math.sqrt(19**2 + count)) ** 2 / clock
    return math.inf
