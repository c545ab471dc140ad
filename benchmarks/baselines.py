"""The same answers from NumPy and SciPy alone, as a careful user would write them."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply, spsolve

XI, ETA = (1.0, 1.5), (2.0, 3.0)
START = 1  # states are (server, failed), level by level


def diagonals(machines: int, failure: float, repair: float) -> dict[int, np.ndarray]:
    size = 2 * machines + 2
    fail = np.repeat(np.arange(machines, 0, -1) * failure, 2)
    mend, recover, breaks = np.zeros(size - 2), np.zeros(size - 1), np.zeros(size - 1)
    mend[1::2], recover[::2], breaks[::2] = repair, ETA[1], XI[1]
    recover[0], breaks[0] = ETA[0], XI[0]
    main = np.zeros(size)
    main[:-2] -= fail
    main[2:] -= mend
    main[:-1] -= recover
    main[1:] -= breaks
    return {-2: mend, -1: breaks, 0: main, 1: recover, 2: fail}


def transposed_generator(
    machines: int, failure: float, repair: float
) -> sparse.csc_array:
    bands = diagonals(machines, failure, repair)
    return sparse.diags_array(
        list(bands.values()), offsets=[-k for k in bands], format="csc"
    )


def failed(machines: int) -> np.ndarray:
    return np.arange(2 * machines + 2) // 2


def dense_loop(machines: int, failures: np.ndarray, repairs: np.ndarray) -> np.ndarray:
    count, last = failed(machines), np.eye(2 * machines + 2)[-1]
    means = []
    for failure in failures:
        for repair in repairs:
            bands = diagonals(machines, failure, repair)
            matrix = np.sum([np.diag(band, -k) for k, band in bands.items()], axis=0)
            matrix[-1] = 1
            means.append(np.linalg.solve(matrix, last) @ count)
    return np.array(means)


def pinned_spsolve(machines: int, failure: float, repair: float) -> float:
    matrix = transposed_generator(machines, failure, repair)
    weights = np.r_[1, spsolve(matrix[1:, 1:], -matrix[1:, [0]].toarray().ravel())]
    return weights @ failed(machines) / weights.sum()


def initial(machines: int) -> np.ndarray:
    return np.eye(1, 2 * machines + 2, START)[0]


def exponential_action(
    machines: int, failure: float, repair: float, times: np.ndarray
) -> np.ndarray:
    matrix = transposed_generator(machines, failure, repair).tocsr()
    rows = expm_multiply(
        matrix, initial(machines), start=0, stop=times[-1], num=len(times)
    )
    return rows @ failed(machines)


def radau(
    machines: int, failure: float, repair: float, times: np.ndarray
) -> np.ndarray:
    matrix = transposed_generator(machines, failure, repair).toarray()
    solution = solve_ivp(
        lambda _, p: matrix @ p,
        (0, times[-1]),
        initial(machines),
        method="Radau",
        t_eval=times,
        jac=matrix,
        rtol=1e-8,
    )
    return failed(machines) @ solution.y
