"""`sensitivity` and `optimize`, against exact derivatives and known optima."""

import math
from fractions import Fraction

import exact
import numpy as np
import pytest
from examples import COOPERATIVE, SERVER, SHOP, STANDBY, TOLERANT, down_rows

import mrs

LAMP = mrs.MachineRepair(machines=1, failure_rate=1, repair_rate=1)


def exact_derivative(model, name, measure):
    """A rational difference over a step of 1e-40. Rates are linear in a parameter."""
    x = getattr(model, name)
    here, there = (
        exact.moves_of(model.replace(**{name: value}).chain) for value in (0.25, 0.75)
    )
    slope = {key: 2 * (Fraction(there[key]) - Fraction(here[key])) for key in here}
    base, size = exact.moves_of(model.chain), len(model.chain.states)
    start, down = model.chain.states.index(model.chain.start), down_rows(model)

    def value(step):
        moves = {k: Fraction(base.get(k, 0)) + step * slope[k] for k in slope}
        if measure == "mttf":
            return exact.passage_time(moves, size, start, down)
        shares = exact.stationary(moves, size)
        return 1 - sum(shares[row] for row in down)

    step = Fraction(-1 if x else 1, 10**40)
    return float((value(step) - value(0)) / step), float(value(0))


@pytest.mark.parametrize("measure", ["mttf", "availability"])
@pytest.mark.parametrize(
    "model",
    [
        SERVER.replace(machines=9, failure_rate=0.001),
        SERVER.replace(idle_recovery_rate=0),
        COOPERATIVE,
        SHOP.replace(reneging_rate=0),
        TOLERANT.replace(machines=1, coverage=1),
        STANDBY.replace(machines=3, cold_spares=0, short_failure_rate=0.3),
    ],
)
def test_derivatives_in_the_tails_and_at_boundaries(model, measure):
    table = mrs.sensitivity(model, measure)
    assert table.columns.tolist() == ["derivative", "elasticity"]
    assert "machines" not in table.index and "failure_rate" in table.index
    for name, row in table.iterrows():
        derivative, value = exact_derivative(model, name, measure)
        elasticity = derivative * getattr(model, name) / value
        np.testing.assert_allclose(row, [derivative, elasticity], rtol=1e-9)


@pytest.mark.parametrize("model", [SERVER, SHOP, TOLERANT, STANDBY])
def test_elasticities_add_up_to_the_power_of_time_in_a_measure(model):
    for measure in [*model.measures, "mttf"]:
        is_rate = measure == "throughput" or measure.endswith("frequency")
        is_time = measure == "mttf" or "time" in measure
        table = mrs.sensitivity(model, measure).drop("coverage", errors="ignore")
        assert table["elasticity"].sum() == pytest.approx(is_rate - is_time, abs=1e-9)


def test_an_infinite_mttf_has_no_derivative():
    with pytest.raises(ValueError, match="mttf is infinite"):
        mrs.sensitivity(LAMP.replace(failure_rate=0), "mttf")


def lost(model):
    return model.steady_state()["unavailability"]


def test_an_interior_optimum():
    best = mrs.optimize(
        LAMP, lambda m: 100 * lost(m) + m.repair_rate, repair_rate=(0.01, 1000)
    )
    assert best.repair_rate == pytest.approx(9, rel=1e-6)  # (1 + mu)**2 = 100


def test_an_optimum_on_the_constraint():
    best = mrs.optimize(
        LAMP, lambda m: m.repair_rate, lambda m: lost(m) <= 0.01, repair_rate=(0, 500)
    )
    assert best.repair_rate == pytest.approx(99, rel=1e-6) and lost(best) <= 0.01


def test_two_rates_on_the_constraint():
    best = mrs.optimize(
        LAMP,
        lambda m: m.repair_rate + 1 / m.failure_rate,
        lambda m: m.repair_rate >= 4 / m.failure_rate**0.5 + m.failure_rate,
        failure_rate=(0.1, 10),
        repair_rate=(0.1, 100),
    )
    x = best.failure_rate  # the least of x + 4 / sqrt(x) + 1 / x
    assert 1 - 2 * x**-1.5 - x**-2 == pytest.approx(0, abs=1e-3)


def test_counts_and_a_rate_together():
    def cost(m):
        return (m.spares - 3) ** 2 + math.log(m.repair_rate / (1 + m.spares)) ** 2

    best = mrs.optimize(LAMP, cost, spares=range(6), repair_rate=(1, 9))
    assert (best.spares, best.repair_rate) == (3, pytest.approx(4, rel=1e-6))


def test_combinations_that_make_no_model_are_passed_over():
    best = mrs.optimize(LAMP, lambda m: -m.required, machines=[2], required=range(1, 9))
    assert best.required == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject_to": lambda m: False, "spares": range(3)}, "no feasible model"),
        ({"subject_to": lambda m: False, "repair_rate": (1, 2)}, "no feasible model"),
        ({"required": [5]}, "no feasible model.*required must be at most"),
        ({"subject_to": lost, "spares": [1]}, "must return True or False"),
        ({"cost": lambda m: math.nan, "spares": [1]}, "must be finite"),
        ({"spares": (1, 3)}, "spares is a count"),
        ({"repair_rate": (3, 1)}, "low <= high"),
        ({}, "needs a parameter"),
    ],
)
def test_a_search_that_cannot_succeed_says_why(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mrs.optimize(LAMP, **{"cost": lost, **options})
