"""Run every benchmark. With --record, store the figures that the book shows."""

import argparse
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.jobs import JOBS, steady

RECORD = Path("book/measured")
REPEATS = 7
STORM_SECONDS = 60


def race(*rivals: Callable[[], Any]) -> list[float]:
    """The best time of each, taking turns so that all meet the same noise."""
    best = [np.inf] * len(rivals)
    for _ in range(REPEATS):
        for k, rival in enumerate(rivals):
            began = time.perf_counter()
            rival()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def in_new_process(*arguments: str, timeout: float | None = None) -> str:
    return subprocess.check_output(
        [sys.executable, *arguments], text=True, timeout=timeout
    ).splitlines()[-1]


def storm(job: str) -> str:
    if not find_spec("stormpy"):
        return "not installed"
    try:
        return in_new_process("-m", "benchmarks.storm", job, timeout=STORM_SECONDS)
    except subprocess.TimeoutExpired:
        return f"over {STORM_SECONDS} s"


def speeds() -> pd.DataFrame:
    rows = []
    for name, job in JOBS.items():
        np.testing.assert_allclose(job.ours(), job.baseline(), rtol=job.agreement)
        ours, baseline = race(job.ours, job.baseline)
        rows.append([name, ours, baseline, job.must_reach, job.aim, storm(name)])
    columns = ["job", "mrs", "baseline", "must_reach", "aim", "storm"]
    return pd.DataFrame(rows, columns=columns)


def peak_megabytes(machines: int) -> float:
    code = (
        "import resource; from benchmarks.jobs import steady; "
        f"steady({machines}); print(resource.getrusage(0).ru_maxrss)"
    )
    return float(in_new_process("-c", code)) / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def best_seconds(machines: int) -> float:
    return race(lambda: steady(machines))[0]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    packages = [p for p in ("numpy", "scipy", "stormpy") if find_spec(p)]
    return ", ".join(
        [
            f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}",
            f"Python {platform.python_version()}",
            *(f"{package} {version(package)}" for package in packages),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    record = parser.parse_args().record
    by_size = pd.DataFrame({"machines": [10_000, 100_000, 1_000_000]})
    # Memory comes first: a child's peak is never below its parent's size at birth.
    by_size["megabytes"] = by_size["machines"].map(peak_megabytes)
    # The jobs come next: memory left over from a large model would flatter the sweep.
    by_job = speeds()
    by_size["seconds"] = by_size["machines"].map(best_seconds)
    by_size["machine"] = machine()
    ratio = by_job["baseline"] / by_job["mrs"]
    for table in by_job.assign(ratio=ratio), by_size:
        print(table.to_string(index=False, float_format="{:.4g}".format), end="\n\n")
    print("Storm's exact mode:", storm("exact"))
    if record:
        by_job.to_csv(RECORD / "speed.csv", index=False, float_format="%.4g")
        by_size.to_csv(RECORD / "size.csv", index=False, float_format="%.4g")
    if (slow := ratio < by_job["must_reach"]).any():
        sys.exit(f"below the required ratio: {', '.join(by_job['job'][slow])}")
