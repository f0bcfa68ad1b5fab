import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qspc.errors import InputError
from qspc.grammar.ir.parser import parse_program
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Diagonal, Isometry, Multiplexer, Parallel, Prepare, Program, Sequence, leaves
from qspc.ir.state import DenseState, to_dense
from qspc.ir.text import format_program
from qspc.linalg import one_qubit

HEAD = "qspc-ir 1\nqubits 3\n"


def exact(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if dataclasses.is_dataclass(value):
        return type(value), [exact(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return [exact(item) for item in value] if isinstance(value, tuple) else repr(value)


def assert_round_trip(program):
    assert exact(parse_program(format_program(program))) == exact(program)


def columns(rng, rows, count):
    matrix = rng.normal(size=(rows, count)) + (1j * rng.normal(size=(rows, count)) if rng.random() < 0.5 else 0)
    matrix[count:] *= rng.choice([1, 1, 0, -0.0, 1e-300], size=(rows - count, 1))
    return np.linalg.qr(matrix)[0]


def random_gates(rng, qubits, count):
    kinds = list(map(Kind, rng.choice([kind for kind in Kind if kind.qubit_count <= len(qubits)], count)))
    operands, angles = np.full((count, 2), -1, np.int32), np.zeros((count, 3))
    for row, kind in enumerate(kinds):
        operands[row, : kind.qubit_count] = rng.permutation(qubits)[: kind.qubit_count]
        angles[row, : kind.angle_count] = rng.choice([rng.normal(), -0.0, 5e-324, 1e22], kind.angle_count)
    return Gates(np.array(kinds, np.uint8), operands, angles, float(rng.choice([0, -0.0, 7.1])))


def random_node(rng, qubits, depth):
    size, half = 1 << len(qubits), len(qubits) // 2
    match rng.integers(11 if depth else 7):
        case 0:
            return Prepare(qubits, columns(rng, size, 1)[:, 0])
        case 1:
            return Prepare(qubits, DenseState(columns(rng, size, 1)[:, 0]).sparse())
        case 2:
            pool = [one_qubit.IDENTITY, one_qubit.PAULI_Y, -one_qubit.PAULI_X, columns(rng, 2, 2)]
            table, weights = rng.choice(np.array(pool), size // 2), rng.choice([0, 1, 0.3, 1e-20], size // 2)
            return Multiplexer(qubits[0], qubits[1:], table, weights, bool(rng.integers(2)))
        case 3:
            return Isometry(qubits, columns(rng, size, rng.integers(1, size + 1)))
        case 4:
            return Copy(qubits[:half], qubits[half : 2 * half], chained=half % 2 == 0)
        case 5:
            return random_gates(rng, qubits, rng.choice([0, 1, 20]))
        case 6:
            signs = rng.choice([1.0, -1.0], size)
            return Diagonal(qubits, signs if rng.random() < 0.5 else signs * np.exp(1j * rng.normal(size=size)))
        case 7:
            return Parallel(tuple(random_node(rng, part, depth - 1) for part in (qubits[:half], qubits[half:]) if part))
    return Sequence(tuple(random_node(rng, qubits, depth - 1) for _ in range(rng.integers(4))))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(["state", "operator", "entangled"]), st.sampled_from([None, (), (2, 0)]))
def test_round_trip_is_lossless(seed, goal, data):
    rng = np.random.default_rng(seed)
    assert_round_trip(Program(4, random_node(rng, tuple(rng.permutation(4).tolist()), 3), rng.random(), goal, data))


def test_arrays_longer_than_one_token_round_trip():
    rng, qubits = np.random.default_rng(0), tuple(range(14))
    state, table = columns(rng, 1 << 14, 1)[:, 0], one_qubit.rx(rng.normal(size=1 << 13))
    multiplexer = Multiplexer(0, qubits[1:], table, rng.random(1 << 13))
    nodes = (
        Prepare(qubits, state),
        Prepare(qubits, DenseState(state).sparse()),
        multiplexer,
        random_gates(rng, qubits, 5000),
    )
    assert_round_trip(Program(14, Sequence(nodes), 0.0))


def test_hand_written_forms():
    program = parse_program(
        f"# note\n{HEAD}prepare 0,1,2 {{001: 3/5, 110: 0.8*i}} # two terms\n"
        "multiplexer 0 controls 1, 2 [ry(pi/2), p(pi/2) weight 1/2, dead, [[0,1],[1,0]] dead]\n"
        "gates phase -2^2 { h 0; cx 0,1 rz(pi) 2 }"
    )
    prepare, multiplexer, gates = program.body.children
    assert (program.tolerance, program.goal, program.data) == (1e-10, "state", None)
    assert to_dense(prepare.state).tolist() == [0, 0.6, 0, 0, 0, 0, 0.8j, 0]
    expected = [np.array([[1, -1], [1, 1]]) / 2**0.5, np.diag([1, 1j]), np.eye(2), np.eye(2)[::-1]]
    assert np.abs(multiplexer.table - expected).max() < 1e-15
    assert multiplexer.weights.tolist() == [1, 0.5, 0, 0]
    assert (gates.phase, gates.operands.tolist(), gates.angles[2, 0]) == (-4, [[0, -1], [0, 1], [2, -1]], np.pi)


def test_the_manual_parses():
    manual = (Path(__file__).parents[2] / "docs/ir.md").read_text(encoding="utf-8")
    assert len(list(leaves(parse_program(manual.split("```text")[1].split("```")[0]).body))) == 4
    nodes = re.findall(r"^\| `((?:prepare|multiplexer|isometry|copy|gates) .*?)`", manual, re.MULTILINE)
    assert len(parse_program("qspc-ir 1 qubits 4 " + "\n".join(nodes)).body.children) == 9


@pytest.mark.parametrize(
    ("line", "column", "message"),
    [
        ("prepare 3 [1, 0]", 9, "out of range"),
        ("prepare 1, 1 [1, 0, 0, 0]", 12, "repeated"),
        ("prepare 0 [1, 0, 0]", 11, "expected 2 amplitudes"),
        ("prepare 0 [1e200, 1]", 1, "not normalised"),
        ("prepare 0 [nan, 1]", 12, "not a finite"),
        ("prepare 0 [0, 1e999]", 15, "not a finite"),
        ("prepare 0 [1/0, 1]", 12, "not a finite"),
        ("prepare 0 {0: 0.6, 0: 0.8}", 20, "repeated"),
        ("prepare 0 {00: 1}", 12, "2 bits"),
        ("prepare 0 [1, 0", 16, "end of text"),
        ("multiplexer 0 controls 1 [x]", 1, "expected 2 entries"),
        ("multiplexer 0 controls 1 [[[1, 0], [0, 1]], [[1, 1], [0, 1]]]", 45, "not unitary"),
        ("multiplexer 0 [x weight -1]", 16, "weight"),
        ("multiplexer 0 [ry]", 16, "1 angle"),
        ("isometry 0 [[1], [1]]", 12, "orthonormal"),
        ("isometry 0 [[1], [0, 1]]", 18, "row"),
        ("diagonal 0, 1 [1, -1]", 15, "expected 4 entries"),
        ("diagonal 0 [1, 0.5j]", 12, "modulus 1"),
        ("diagonal 0 [1, 1e308+1e308j]", 12, "modulus 1"),
        ("diagonal 2, 2 [1, 1, 1, i]", 13, "repeated"),
        ("copy 0 -> 1, 2", 1, "target"),
        ("gates { h 0 cx 1, 1 }", 13, "repeated"),
        ("gates { h 0 x 7 }", 13, "out of range"),
        ("gates { h 0 foo 1 }", 13, "unknown gate"),
        ("gates { cx 0 }", 9, "2 qubit"),
        ("gates { rz(i) 0 }", 12, "real"),
        ("parallel { gates { h 0 } copy 0 -> 1 }", 26, "overlap"),
        ("goal fun", 6, "unknown goal"),
        ("oops", 1, "unexpected 'oops'"),
        pytest.param("sequence {" * 5000, 1000, "nested", id="deep"),
    ],
)
def test_errors_point_at_the_mistake(line, column, message):
    with pytest.raises(InputError, match=f"a.ir, line 3, column {column}: .*{message}"):
        parse_program(HEAD + line, "a.ir")


def test_limits_are_reached():
    nested = "sequence {" * 99 + "gates { h 99999 }" + "}" * 99
    assert parse_program(f"qspc-ir 1 qubits 100000 {nested}").body.qubits == (99999,)
    with pytest.raises(InputError, match="nested more than 100"):
        parse_program(f"qspc-ir 1 qubits 100000 sequence {{ {nested} }}")


@pytest.mark.parametrize(
    ("text", "message"), [("", "must begin"), ("qspc-ir 2\n?", "version 2"), ("qspc-ir 1 qubits 100001", "at most")]
)
def test_bad_headers(text, message):
    with pytest.raises(InputError, match=message):
        parse_program(text)
