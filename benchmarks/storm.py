"""One job in the Storm model checker: python -m benchmarks.storm JOB."""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import stormpy

from benchmarks import baselines, jobs

PROGRAM = """ctmc
module shop
  up : [0..1] init 1;
  failed : [0..{machines}] init 0;
  [] failed < {machines} -> ({machines} - failed) * {failure} : (failed' = failed + 1);
  [] up = 1 & failed > 0 -> {repair} : (failed' = failed - 1);
  [] up = 1 -> (failed = 0 ? {xi[0]} : {xi[1]}) : (up' = 0);
  [] up = 0 -> (failed = 0 ? {eta[0]} : {eta[1]}) : (up' = 1);
endmodule
rewards true : failed; endrewards
"""


def check(text: str, questions: list[str], exact: bool = False) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.sm")
        path.write_text(text)
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties(";".join(questions), program)
    chain = stormpy.build_model[stormpy.Rational if exact else float](
        program, properties
    )
    (start,) = chain.initial_states
    return [stormpy.model_checking(chain, p).get_value(start) for p in properties]


def mean_failed(machines: int, failure: float, repair: float, times: Any = None) -> Any:
    rates = {"failure": failure, "repair": repair}
    text = PROGRAM.format(
        machines=machines, xi=baselines.XI, eta=baselines.ETA, **rates
    )
    questions = ["R=? [S]"] if times is None else [f"R=? [I={t}]" for t in times]
    return check(text, questions)


def exact_agreement() -> str:
    model = jobs.model(40, 0.001, 2)
    text = model.chain.to_prism({"down": lambda state: state[1] == 40})
    answers = check(text, ['S=? ["down"]', 'T=? [F "down"]'], exact=True)
    ours = [model.steady_state()["unavailability"], model.mttf()]
    np.testing.assert_allclose(ours, [float(x) for x in answers], rtol=1e-12)
    return (
        "agrees to 1e-12 on an unavailability of {:.4e} and an MTTF of {:.4e}".format(
            *ours
        )
    )


RUNS = {
    "sweep": lambda: [
        mean_failed(10, failure, repair)
        for failure in jobs.FAILURES
        for repair in jobs.REPAIRS
    ],
    "steady": lambda: mean_failed(jobs.LARGE, 1 / jobs.LARGE, 2),
    "transient": lambda: mean_failed(*jobs.SHORT),
    "stiff": lambda: mean_failed(*jobs.STIFF),
}


def timed(job: str) -> str:
    began = time.perf_counter()
    answer = np.ravel(RUNS[job]())
    seconds = time.perf_counter() - began
    other = ~np.isclose(answer, jobs.JOBS[job].ours(), rtol=1e-4, atol=1e-6)
    return f"{seconds:.3g} s; {other.sum()} of {other.size} values differ"


if __name__ == "__main__":
    print(exact_agreement() if sys.argv[1] == "exact" else timed(sys.argv[1]))
