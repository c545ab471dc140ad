"""Each model against its paper's rates, and the models against one another."""

import dataclasses
import math

import exact
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from examples import (
    COOPERATIVE,
    MODELS,
    NAMES,
    SERVER,
    SHOP,
    STANDBY,
    TOLERANT,
    models,
    rates,
)
from hypothesis import given
from hypothesis import strategies as st

import mrs

COMMON = ["availability", "unavailability", "mean_failed", "throughput"]


def moves_from(model, state):
    states = model.chain.states
    moves = exact.moves_of(model.chain).items()
    return {states[j]: rate for (i, j), rate in moves if states[i] == state}


@pytest.mark.parametrize(
    ("model", "state", "expected"),
    [
        (SERVER, (1, 0), {(0, 0): 1, (1, 1): 3}),
        (SERVER, (0, 0), {(1, 0): 2, (0, 1): 3}),
        (SERVER, (1, 3), {(0, 3): 1.5, (1, 2): 2}),
        (SERVER, (0, 2), {(1, 2): 3, (0, 3): 1}),
        (
            SERVER.replace(servers=5, technicians=2),
            (2, 1),
            {(1, 1): 1.5 + 1, (3, 1): 2 * 3, (2, 0): 2, (2, 2): 2},
        ),
        (COOPERATIVE, 1, {0: 2 * 0.8 * 1.2, 2: 3}),
        (COOPERATIVE, 4, {3: 2.4}),
        (SHOP, 1, {0: 1, 2: 7 * 0.2 + 3 * 0.05}),
        (SHOP, 4, {3: 4, 5: 7 * 0.2}),
        (SHOP, 5, {4: 5 * 1.4, 6: 6 * 0.4}),
        (SHOP, 10, {9: 5 * 1.4 + 5 * 0.05}),
        (TOLERANT, (2, 0), {(0, 0): 1.1, (4, 0): 0.9, (2, 1): 1.26, (3, 1): 0.84}),
        (TOLERANT, (0, 2), {(0, 3): 0.9, (1, 3): 0.6}),
        (TOLERANT, (0, 3), {(0, 4): 0.6, (1, 4): 0.4, (2, 3): 0.7}),
        (TOLERANT, (4, 1), {(4, 2): 1.08, (5, 2): 0.72}),
        (TOLERANT, (4, 2), {(4, 3): 0.9, (5, 3): 0.6, (2, 2): 2.2}),
        (TOLERANT, (3, 2), {(2, 2): 0.8}),
        (TOLERANT, (2, 5), {(2, 4): 2}),
        (STANDBY, (0, 2), {(0, 1): 2, (0, 3): 1.0, (1, 2): 0.15}),
        (STANDBY, (0, 3), {(0, 2): 3, (0, 4): 0.9, (1, 3): 0.15}),
        (STANDBY, (1, 5), {(1, 6): 3 * 0.3, (2, 5): 2.5}),
        (STANDBY, (2, 6), {(2, 7): 2 * 0.45, (0, 6): 1.1}),
        (STANDBY, (0, 7), {(0, 6): 4, (1, 7): 0.15}),
    ],
)
def test_the_moves_out_of_a_state(model, state, expected):
    assert moves_from(model, state) == pytest.approx(expected)


@given(models(extra_machines=80))
def test_failures_balance_repairs_and_breakdowns_balance_recoveries(model):
    steady = model.steady_state()
    leaving = steady["throughput"] + steady.get("reneging_frequency", 0)
    np.testing.assert_allclose(steady["failure_frequency"], leaving, 1e-11, 1e-300)
    if "breakdown_frequency" in steady:
        flows = steady[["breakdown_frequency", "recovery_frequency"]]
        np.testing.assert_allclose(*flows, 1e-11, 1e-300)


@given(st.integers(1, 12), st.integers(1, 5), rates(-3, 2), rates(-3, 2))
def test_the_textbook_finite_source_queue(machines, crew, failure, repair):
    weights = np.array(
        [
            math.perm(machines, n)
            * (failure / repair) ** n
            / math.prod(min(k, crew) for k in range(1, n + 1))
            for n in range(machines + 1)
        ]
    )
    shop = mrs.MachineRepair(
        machines=machines, repairers=crew, failure_rate=failure, repair_rate=repair
    )
    np.testing.assert_allclose(shop.chain.stationary(), weights / weights.sum(), 1e-12)


def assert_same(model, other):
    for view in (lambda m: m.steady_state(), lambda m: m.transient(1.3).iloc[0]):
        np.testing.assert_allclose(view(model)[COMMON], view(other)[COMMON], 1e-10)
    assert model.mttf() == pytest.approx(other.mttf(), rel=1e-12)


@given(st.integers(3, 60), rates(-2, 1), rates(-2, 1))
def test_the_models_reduce_to_one_another(machines, failure, repair):
    shared = {"machines": machines, "failure_rate": failure, "repair_rate": repair}
    shop = mrs.MachineRepair(**shared)
    reliable = SERVER.replace(**shared, idle_breakdown_rate=0, busy_breakdown_rate=0)
    assert_same(reliable, shop)
    assert_same(reliable.replace(servers=3), shop.replace(repairers=3))
    assert_same(
        COOPERATIVE.replace(**shared, cooperation=0.5), shop.replace(repairers=2)
    )
    assert_same(
        TOLERANT.replace(**shared, coverage=1, vacation_rate=0, breakdown_rate=0),
        shop.replace(spares=2, spare_failure_rate=0.3),
    )
    one_speed = {"warm_repair_rate": repair, "short_repair_rate": repair}
    warm = STANDBY.replace(
        **shared, **one_speed, cold_spares=0, short_failure_rate=0.4, breakdown_rate=0
    )
    spares = shop.replace(spares=2, required=2, short_failure_rate=0.4)
    assert_same(warm, spares.replace(spare_failure_rate=0.1))
    assert_same(warm.replace(cold_spares=2, warm_spares=0), spares)


def test_the_servers_own_passage_time_is_equation_19_of_lv_2021():
    assert SERVER.replace(machines=1).server_mttf() == pytest.approx(0.9)
    constant = SERVER.replace(busy_breakdown_rate=1)
    assert constant.server_reliability(2).iloc[0] == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_the_symbols_give_back_the_numbers(model):
    values = {}
    for name, symbol in model.symbols().items():
        pairs = np.atleast_1d(symbol), np.atleast_1d(getattr(model, name))
        values |= dict(zip(*pairs, strict=True))
    matrix = sympy.matrix2numpy(model.symbolic_generator().xreplace(values), float)
    np.testing.assert_allclose(matrix, model.chain.generator.toarray(), atol=1e-14)
    column = sympy.matrix2numpy(
        model.symbolic_measure("throughput").subs(values), float
    )
    throughput = model.chain.stationary() @ column[:, 0]
    assert throughput == pytest.approx(model.steady_state()["throughput"])


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_the_diagram_has_a_circle_for_each_state_and_an_arrow_for_each_move(model):
    figure = model.diagram()
    drawn = len(model.chain.states) + len(exact.moves_of(model.chain))
    assert len(figure.axes[0].patches) == len(figure.axes[0].texts) == drawn
    plt.close(figure)


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_models_are_frozen_values_that_start_with_nothing_failed(model):
    assert model.replace() == model and hash(model.replace()) == hash(model)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.machines = 2
    assert model.transient(0).iloc[0][COMMON].tolist() == [1, 0, 0, 0]
