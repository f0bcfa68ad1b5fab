import numpy as np
import pytest

from qspc.errors import GoalError, InputError
from qspc.ir.nodes import Prepare, Program
from qspc.passes.base import Context
from qspc.passes.er_aae import ErAae
from support import distance, random_state, state_of, unit


def run(options, vector, qubits=None, tolerance=1e-10, edges=None):
    qubits = qubits or tuple(range(len(vector).bit_length() - 1))
    return ErAae(**options).run(Program(max(qubits) + 1, Prepare(qubits, vector), tolerance), Context(edges=edges))


def infidelity(program, vector):
    return 1 - abs(np.vdot(state_of(program.body, program.width), vector)) ** 2


@pytest.mark.parametrize(
    ("options", "bound"),
    [
        ({}, 0.25),
        ({"preset": "greedy"}, 0.3),
        ({"retrain": 20, "period": 3}, 0.35),
        ({"preset": "paper-0", "steps": 300}, 0.4),
        ({"preset": "paper-100", "steps": 300}, 0.3),
    ],
)
def test_every_preset_spends_the_budget_well(options, bound):
    program = run({"gates": 12, **options}, random_state(6))
    assert program.body.two_qubit_count == 12
    assert infidelity(program, random_state(6)) < bound


def test_both_kinds_of_training_help():
    vector = random_state(6, real=True)
    schedules = [{"retrain": 0, "steps": 0}, {"retrain": 0}, {}]
    bare, fitted, retrained = (
        infidelity(run({"gates": 14, "preset": "greedy", **s}, vector), vector) for s in schedules
    )
    assert bare > fitted > retrained


@pytest.mark.parametrize("preset", ["search", "greedy"])
def test_an_infidelity_is_met(preset):
    program = run({"infidelity": 0.05, "preset": preset}, random_state(5))
    assert infidelity(program, random_state(5)) <= 0.05
    assert program.body.two_qubit_count <= 13


def test_an_infidelity_out_of_reach_is_an_error():
    with pytest.raises(GoalError, match="reached an infidelity"):
        run({"infidelity": 1e-9, "retrain": 0, "steps": 0}, random_state(7))


def test_gates_stay_on_the_edges_whatever_the_order_of_the_qubits():
    edges, order = ((0, 1), (1, 2), (1, 3), (3, 4)), (3, 0, 4, 1, 2)
    program = run({"infidelity": 0.02}, random_state(5), order, edges=edges)
    gates = program.body
    assert {tuple(sorted(pair)) for pair in gates.operands[gates.is_two_qubit].tolist()} <= set(edges)
    assert distance(state_of(gates.on(np.argsort(order)), 5), random_state(5)) ** 2 <= 0.0202


@pytest.mark.parametrize(
    ("vector", "tolerance", "most"), [(random_state(5), 0.2, 12), (unit([1.0, 0, 0, 0, 0, 0, 0, 2]), 1e-10, 2)]
)
def test_without_a_goal_the_error_is_charged_to_the_tolerance(vector, tolerance, most):
    program = run({}, vector, tolerance=tolerance)
    error = np.linalg.norm(state_of(program.body, program.width) - vector)
    assert error + program.tolerance == pytest.approx(tolerance, abs=1e-13)
    assert program.tolerance >= 0 and program.body.two_qubit_count <= most


def test_without_a_goal_a_state_that_cannot_be_exact_is_left():
    program = run({"preset": "greedy"}, random_state(8, real=True))
    assert isinstance(program.body, Prepare) and program.tolerance == 1e-10


@pytest.mark.parametrize(
    "options", [{"preset": "paper"}, {"gates": -2}, {"period": 0}, {"infidelity": 1.0}, {"infidelity": float("nan")}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ErAae(**options)
