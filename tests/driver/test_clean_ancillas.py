"""Clifford+T with clean ancillas. Qiskit reads the text, and a simulator of the tests' own draws the outcomes."""

import os
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mps_support import random_chain
from qiskit import qasm2, qasm3
from scipy.stats import unitary_group

import qspc
from qspc.grammar.ir.parser import parse_program
from qspc.ir.nodes import Isometry, Multiplexer, Prepare, Program
from qspc.ir.text import format_program
from qspc.sim.dense_vector import simulate
from qspc.synthesis.lookups import index_erasure
from qspc.synthesis.lookups.isometries import as_multiplexers, blank_multiplexers
from support import random_state

FLAGS = {"basis": "clifford+t", "tolerance": 1e-2, "qasm": 2}
FORCED = "factorize, lookup(ancillas=40)"
PHASES = {name: np.exp(0.25j * np.pi * k) for name, k in {"t": 1, "s": 2, "z": 4, "sdg": 6, "tdg": 7}.items()}


def run(circuit, state=None, seed=0):
    """{basis state: amplitude} after one run, with outcomes drawn by their probabilities."""
    state, rng, outcomes = state or {0: 1}, np.random.default_rng(seed), {}
    place = {qubit: 1 << k for k, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        name, masks = instruction.name, [place[qubit] for qubit in instruction.qubits]
        if name == "if_else":
            (tested, _), (body,) = instruction.operation.condition, instruction.operation.blocks
            if not outcomes[tested[0] if hasattr(tested, "__len__") else tested]:
                continue
            (inner,) = body.data
            name, masks = inner.name, [masks[body.qubits.index(qubit)] for qubit in inner.qubits]
        target, controls = masks[-1], sum(masks[:-1])
        if name in ("x", "cx", "ccx"):
            state = {i ^ target if i & controls == controls else i: a for i, a in state.items()}
        elif name == "y":
            state = {i ^ target: -1j * a if i & target else 1j * a for i, a in state.items()}
        elif name == "h":
            sums = defaultdict(complex)
            for i, a in state.items():
                sums[i & ~target] += a * 0.5**0.5
                sums[i | target] += (-a if i & target else a) * 0.5**0.5
            state = {i: a for i, a in sums.items() if abs(a) > 1e-14}
        elif name == "measure":
            chance = sum(abs(a) ** 2 for i, a in state.items() if i & target)
            outcome = outcomes[instruction.clbits[0]] = rng.random() < chance
            size = (chance if outcome else 1 - chance) ** 0.5
            state = {i: a / size for i, a in state.items() if bool(i & target) == outcome}
        else:
            phase, both = PHASES[name.removeprefix("c")], target | controls
            state = {i: a * phase if i & both == both else a for i, a in state.items()}
    return state


def distance(found, wanted):
    wanted = wanted if isinstance(wanted, dict) else dict(enumerate(wanted))
    ours, theirs = (np.array([side.get(i, 0) for i in {*found, *wanted}], complex) for side in (found, wanted))
    theirs /= np.linalg.norm(theirs)
    return np.linalg.norm(ours * np.exp(1j * np.angle(np.vdot(ours, theirs))) - theirs)


def checked(source, wanted=None, **options):
    """The report, once Qiskit's reading of the text has given the state and the report's counts."""
    options = FLAGS | options
    compiled = qspc.compile(source, **options)
    circuit, report = (qasm2 if options["qasm"] == 2 else qasm3).loads(compiled.qasm), compiled.report
    counts = circuit.count_ops()
    assert report.verified and report.error <= options["tolerance"]
    assert distance(run(circuit), source if wanted is None else wanted) == pytest.approx(
        report.error, rel=1e-3, abs=1e-12
    )
    assert report.t_count == counts.get("t", 0) + counts.get("tdg", 0)
    assert report.measurements == counts.get("measure", 0)
    assert report.ancillas == circuit.num_qubits - len(report.qubits) <= options.get("ancillas", 40)
    return report


def table(count, width, seed=0):
    """As a ket, and as {basis state: amplitude}."""
    rng = np.random.default_rng(seed)
    rows = dict(zip(rng.choice(1 << width, count, replace=False).tolist(), rng.normal(size=count), strict=True))
    return qspc.Ket(" ".join(f"{a:+.17f}|{i:0{width}b}>" for i, a in rows.items())), rows


def test_more_ancillas_take_fewer_t_gates():
    counts = [checked(random_state(6), ancillas=ancillas).t_count for ancillas in (4, 8, 30)]
    assert counts[0] > counts[1] > counts[2] and counts[2] < 230


def test_one_and_serves_two_products():
    """The plain method would take 3 ANDs for each step of the last level, and 7 with 13 ancillas."""
    lookups = qspc.plan(random_state(7), ancillas=13, **FLAGS).body.body.children
    assert any(len(getattr(node, "high", ())) >= 3 for node in lookups)
    assert checked(random_state(7), ancillas=13).t_count < 450


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 1, 1, -1, 1j, 1e-9, 0.3 - 2j]), min_size=16, max_size=16).filter(any))
def test_zeros_repeats_and_tiny_values(values):
    checked(np.array(values, complex), passes=FORCED)


@pytest.mark.parametrize("options", [{"feedforward": False}, {"basis": "clifford+t,ccx"}, {"basis": "h,s,t,cx"}])
def test_forms(options):
    report = checked(random_state(5), ancillas=12, **options)
    assert report.toffoli_count > 0 and (report.measurements > 0) == options.get("feedforward", True)
    assert set(report.gate_counts) <= set(
        options.get("basis", "clifford+t").replace("clifford+t", "h,s,sdg,t,tdg,x,z,cx,cz").split(",")
    )
    assert report.gate_counts.get("ccx", report.toffoli_count) == report.toffoli_count


def test_version_3_and_to_qiskit():
    state = random_state(3)
    assert checked(state, passes=FORCED, qasm=3).measurements
    compiled = qspc.compile(state, passes=FORCED, **FLAGS)
    assert distance(run(compiled.to_qiskit()), state) <= 1e-2


def test_corrections_reach_a_tight_tolerance(monkeypatch):
    monkeypatch.setattr("qspc.synthesis.lookups.estimate.LONGEST_HEAD", 12)
    monkeypatch.setattr("qspc.synthesis.lookups.estimate.LONGEST_TAIL", 10)
    assert checked(random_state(3), passes=FORCED, tolerance=1e-10).ancillas == 1


@pytest.mark.parametrize(("form", "options"), [("quadratic", {}), ("table", {}), ("tree", {"feedforward": False})])
def test_sparse_states(form, options, monkeypatch):
    forms = index_erasure.IndexErasure.forms
    monkeypatch.setattr(
        index_erasure.IndexErasure, "forms", lambda *given: [one for one in forms(*given) if one.name == form]
    )
    assert checked(*table(40, 8), passes="lookup(ancillas=40)", **options).t_count < 2000


@pytest.mark.parametrize(
    "source", [(random_state(4), dict(enumerate(random_state(4)))), table(11, 12)], ids=["dense", "sparse"]
)
def test_a_control_keeps_the_phase_and_the_inverse_undoes_it(source):
    source, rows = source
    forward, backward = (
        qspc.compile(source, passes=FORCED, controlled=True, inverse=inverse, **FLAGS) for inverse in (False, True)
    )
    on, size = 1 << forward.report.control[0], np.linalg.norm(list(rows.values()))
    start = {0: 0.5**0.5, on: 0.5**0.5}
    found = run(qasm2.loads(forward.qasm), start)
    assert distance(found, {0: size} | {i | on: a for i, a in rows.items()}) <= 1e-2
    assert distance(run(qasm2.loads(backward.qasm), found), start) <= 1e-12
    assert qspc.verify(forward.qasm, source, tolerance=1e-2) and qspc.verify(backward.qasm, source, tolerance=1e-2)


@pytest.mark.parametrize("shape", [(8, 8), (16, 4), (8, 3), (8, 1)])
def test_an_isometry_is_its_multiplexers(shape):
    matrix = unitary_group.rvs(shape[0], random_state=0)[:, : shape[1]]
    isometry = Isometry(tuple(range(shape[0].bit_length() - 1)), matrix)
    nodes, blanks = as_multiplexers(isometry), blank_multiplexers(isometry)
    assert [(node.qubits, node.fresh) for node in nodes] == [(node.qubits, node.fresh) for node in blanks]
    for column, vector in zip(matrix.T, np.eye(shape[0], dtype=complex), strict=False):
        for node in nodes:
            vector = simulate(node, vector)
        assert np.allclose(vector, column)


def test_a_schmidt_split_makes_do_with_few_ancillas():
    assert checked(random_state(6), passes="schmidt, lookup(ancillas=1)").t_count < 700


def test_an_operator_holds_on_every_input():
    gates = unitary_group.rvs(2, size=8, random_state=1)
    program = Program(4, Multiplexer(0, (1, 2, 3), gates, np.ones(8)), 1e-2, "operator")
    compiled, start = qspc.compile(program, passes="lookup(ancillas=4)", **FLAGS), random_state(4)
    found = run(qasm2.loads(compiled.qasm), dict(enumerate(start)))
    assert compiled.report.verified and distance(found, (gates @ start.reshape(8, 2, 1)).ravel()) <= 1e-2


def test_a_wide_mps_is_checked_in_stretches(monkeypatch):
    state = random_chain(7, 3)
    program = Program(7, Prepare(tuple(range(7)), state), 1e-2)
    monkeypatch.setattr("qspc.check.on_branches._LISTED_QUBITS", 3)
    for options in ({"inverse": True}, {"controlled": True}):
        assert qspc.compile(
            program, passes="multiplexer-staircase, lookup(ancillas=4)", **options, **FLAGS
        ).report.verified
    assert checked(program, state.dense(), passes="multiplexer-staircase, lookup(ancillas=4)").ancillas


@pytest.mark.parametrize("source", [random_state(4), table(11, 12)[0]], ids=["dense", "sparse"])
def test_a_plan_parses_back_to_the_same_circuit(source):
    text = format_program(qspc.plan(source, passes=FORCED, **FLAGS))
    assert all(word in text for word in ("ancillas", "and", "lookup")) and format_program(parse_program(text)) == text
    direct, again = qspc.compile(source, passes=FORCED, **FLAGS), qspc.compile(parse_program(text), **FLAGS)
    assert again.report.verified and again.qasm.partition("qreg")[2] == direct.qasm.partition("qreg")[2]


def test_a_plan_does_not_ignore_options():
    plan = qspc.plan(random_state(4), passes=FORCED, **FLAGS)
    assert qspc.compile(plan, ancillas=4, **FLAGS).report.ancillas == 4
    with pytest.raises(qspc.GoalError, match="4 ancillas already, over --ancillas 3"):
        qspc.compile(plan, ancillas=3, **FLAGS)
    with pytest.raises(qspc.InputError, match="drop --passes"):
        qspc.compile(plan, passes="taper", **FLAGS)


@pytest.mark.parametrize("last", ["taper", "clifford-t", "lookup"])
def test_no_pass_follows_the_lookups(last):
    with pytest.raises(qspc.InputError, match="drop those after it"):
        qspc.compile(random_state(3), passes=f"lookup(ancillas=1), {last}", **FLAGS)


def test_verify_misses_no_fault():
    state = random_state(4)
    text = qspc.compile(state, passes=FORCED, **FLAGS).qasm
    assert qspc.verify(text, state, tolerance=1e-2)
    corrections = list(re.finditer(r"if .*\n", text))
    assert len(corrections) >= 4
    for line in corrections:
        assert "differ" in qspc.verify(text[: line.start()] + text[line.end() :], state, tolerance=1e-2).fault
    assert "does not end at zero" in qspc.verify(text + "cx q[0], q[4];", state, tolerance=1e-2).fault
    assert not qspc.verify(text + "t q[0];", state, tolerance=1e-2)


def test_a_definition_does_not_measure():
    text = qspc.compile(random_state(4), passes=FORCED, gate="load", **FLAGS).qasm
    assert "measure" not in text.partition("gate load")[2] and qspc.verify(text, random_state(4), tolerance=1e-2)


def test_ancillas_never_cost_t_gates():
    report = qspc.compile(np.array([1, 0, 0, 0, 0, 0, 0, 1j]), ancillas=50, **FLAGS).report
    assert (report.t_count, report.ancillas) == (0, 0)


def test_a_tableau_is_not_multiplied_out(monkeypatch):
    monkeypatch.setattr("qspc.passes.lookup.Lookup.begun", lambda *_: pytest.fail("a tree was made for look-ups"))
    generators = ["I" * k + "X" + "I" * (17 - k) for k in range(18)]
    assert qspc.compile(generators, ancillas=50, **FLAGS).report.t_count == 0


def test_method_dc_reports_its_ancillas():
    report = qspc.compile(random_state(3), method="dc").report
    assert report.ancillas == report.width - 3 > 0 and "clean" not in report.summary()


def test_the_trade_is_shown_before_it_is_made():
    state = random_state(6)
    (note,) = (note for note in qspc.compile(state, **FLAGS).report.notes if "--ancillas" in note)
    points = qspc.analyze(state, basis="clifford+t", tolerance=1e-2).t_gates
    assert points[0]["ancillas"] == 0 and points[0]["t_count"] > 3 * points[-1]["t_count"]
    assert int(re.search(r"about (\d+) T", note)[1]) == pytest.approx(points[-1]["t_count"], rel=0.05)
    report = qspc.compile(state, ancillas=points[-1]["ancillas"], **FLAGS).report
    assert report.t_count == pytest.approx(points[-1]["t_count"], rel=0.1) and "clean ancillas" in report.summary()


@pytest.mark.parametrize(
    "options", [{"basis": "h,t,cz"}, {"dialect": "braket", "qasm": 3}, {"max_2q": 60}, {"objective": "2q"}]
)
def test_no_advice_that_the_other_options_rule_out(options):
    report = qspc.compile(random_state(6), level=0, **FLAGS | options).report
    assert report.t_count > 600 and not any("--ancillas" in note for note in report.notes)


def test_the_trade_includes_lookups_that_need_no_ancilla():
    plain, first, *_ = qspc.analyze(random_state(6), basis="clifford+t", tolerance=1e-2).t_gates
    assert (plain["ancillas"], first["ancillas"]) == (0, 1)
    plain, first = qspc.analyze(
        np.kron(random_state(2), random_state(2, 1)), basis="clifford+t", tolerance=1e-3
    ).t_gates
    assert first["ancillas"] == 1 and first["t_count"] < plain["t_count"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupling": "line"}, "not placed or routed"),
        ({"dialect": "braket", "qasm": 3}, "add --no-feedforward"),
        ({"basis": "h,t,cz"}, "need cx"),
        ({"method": "pyramid"}, "no use for clean ancillas"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(qspc.InputError, match=message):
        qspc.compile(random_state(3), ancillas=5, **FLAGS | options)


@pytest.mark.filterwarnings("ignore:This version of QRE")
@pytest.mark.parametrize("options", [{"qasm": 2}, {"qasm": 3, "basis": "clifford+t,ccx"}])
def test_the_qdk_counts_what_the_report_does(options):
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # Without this, the import reports to Microsoft.
    from qdk import openqasm

    compiled = qspc.compile(random_state(4), passes=FORCED, **FLAGS | options)
    counts, report = openqasm.estimate(compiled.qasm)["logicalCounts"], compiled.report
    found = counts["tCount"], counts["cczCount"], counts["measurementCount"], counts["numQubits"]
    assert found == (report.t_count, report.gate_counts.get("ccx", 0), report.measurements, report.width)
