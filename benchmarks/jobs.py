"""The four timed jobs. Each builds its model and returns the mean number failed."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import mrs
from benchmarks import baselines

FAILURES, REPAIRS = np.linspace(0.05, 0.15, 100), np.linspace(1, 3, 100)
SHORT = 10_000, 1e-4, 2.0, np.linspace(0, 50, 200)
STIFF = 50, 1e-4, 100.0, np.linspace(0, 1e6, 200)
LARGE = 100_000


class Job(NamedTuple):
    ours: Callable[[], Any]
    baseline: Callable[[], Any]
    must_reach: int
    aim: int
    agreement: float  # Radau keeps its default absolute tolerance of 1e-6


def model(machines: int, failure: float, repair: float) -> mrs.UnreliableServer:
    return mrs.UnreliableServer(
        machines=machines,
        failure_rate=failure,
        repair_rate=repair,
        idle_breakdown_rate=baselines.XI[0],
        busy_breakdown_rate=baselines.XI[1],
        idle_recovery_rate=baselines.ETA[0],
        busy_recovery_rate=baselines.ETA[1],
    )


def sweep() -> Any:
    rates = {"failure_rate": FAILURES, "repair_rate": REPAIRS}
    return mrs.sweep(model(10, 0.1, 2), "mean_failed", **rates)["mean_failed"]


def steady(machines: int) -> float:
    return model(machines, 1 / machines, 2).steady_state()["mean_failed"]


def transient(machines: int, failure: float, repair: float, times: Any) -> Any:
    return model(machines, failure, repair).transient(times)["mean_failed"]


JOBS = {
    "sweep": Job(
        sweep, partial(baselines.dense_loop, 10, FAILURES, REPAIRS), 20, 50, 1e-9
    ),
    "steady": Job(
        partial(steady, LARGE),
        partial(baselines.pinned_spsolve, LARGE, 1 / LARGE, 2),
        3,
        10,
        1e-6,
    ),
    "transient": Job(
        partial(transient, *SHORT),
        partial(baselines.exponential_action, *SHORT),
        3,
        10,
        1e-9,
    ),
    "stiff": Job(
        partial(transient, *STIFF), partial(baselines.radau, *STIFF), 1, 5, 1e-4
    ),
}
