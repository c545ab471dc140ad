"""A transient as a sum of exponentials: for showing a solution, not for solving."""

import numpy as np
from scipy import linalg

from mrs._solvers.rates import Rates

MAX_STATES = 500
MAX_CONDITION = 1e6
SAME_EXPONENT = 1e-9  # as a share of the fastest rate


def exponential_sum(rates: Rates, start: int) -> tuple[np.ndarray, np.ndarray]:
    """Exponents, slowest first, and a row of coefficients for each."""
    states = rates.reachable(start)
    if len(states) > MAX_STATES:
        raise ValueError(
            f"a sum of exponentials is limited to {MAX_STATES} states, "
            f"got {len(states):,}; use transient"
        )
    live = rates.among(states)
    generator = live.matrix().toarray() - np.diag(live.outflow())
    exponents, vectors = linalg.eig(generator)
    if not np.linalg.cond(vectors) < MAX_CONDITION:
        raise ValueError(
            "the generator is defective or nearly so, and no sum of exponentials "
            "gives its transient accurately; use transient"
        )
    weights = vectors[np.searchsorted(states, start)]
    coefficients = np.zeros((len(states), rates.size), dtype=complex)
    coefficients[:, states] = weights[:, None] * linalg.inv(vectors)

    gap = SAME_EXPONENT * live.outflow().max()
    zero = np.abs(exponents) <= gap
    if zero.sum() != len(live.closed_classes()):
        raise ValueError(
            "the slowest exponent is lost in the rounding of the fastest; use transient"
        )
    exponents[zero] = 0
    exponents.imag[np.abs(exponents.imag) <= gap] = 0
    first_equal = (np.abs(exponents[:, None] - exponents) <= gap).argmax(1)
    kept = np.unique(first_equal)
    kept = kept[np.lexsort((-exponents[kept].imag, -exponents[kept].real))]
    merged = np.array([coefficients[first_equal == k].sum(0) for k in kept])
    if exponents.imag.any():
        return exponents[kept], merged
    return exponents[kept].real, merged.real
