import cmath
import io
import json

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc import limits
from qspc.errors import InputError
from qspc.grammar.ket import parse_ket, parse_number
from qspc.ir.state import SparseState
from qspc.read import Content, InputOptions, Ket, load_vector

R = 0.5**0.5


def terms(source, **options):
    """The amplitudes as given, by bitstring."""
    vector = load_vector(source, InputOptions(**options))
    assert isinstance(vector.state, SparseState)
    labels = ["".join(map(str, row[::-1].astype(int))) for row in vector.state.bits]
    return dict(zip(labels, vector.state.amplitudes * vector.norm, strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(|000> + i|111>)/sqrt(2)", {"000": R, "111": 1j * R}),
        ("1/sqrt(2)(|01⟩ − |10⟩)", {"01": R, "10": -R}),
        ("1/√2 |0> + 1/√2 * i|1>", {"0": R, "1": 1j * R}),
        ("-|1>", {"1": -1}),
        ("|0> + -2.5e-1j|1>", {"0": 1, "1": -0.25j}),
        ("(1+2i)|0> - (1-2i)*|1>", {"0": 1 + 2j, "1": -1 + 2j}),
        ("|0> + e^(i pi/4)|1>", {"0": 1, "1": R + R * 1j}),
        ("|0> + Exp[-I Pi/2]|1>", {"0": 1, "1": -1j}),
        ("cos(pi/2)|0> + sin(pi/2)|1>", {"1": 1}),
        ("sqrt(-1)|0> + -2^2|1>", {"0": 1j, "1": -4}),
        ("|1>|0> + |0>⊗|1>*2", {"10": 1, "01": 2}),
        ("|1->", {"10": R, "11": -R}),
        ("|+> - |->", {"1": 2 * R}),
        ("(|0> + 2|1>)^2", {"00": 1, "01": 2, "10": 2, "11": 4}),
        ("|0>^⊗500 + |1>^500", {"0" * 500: 1, "1" * 500: 1}),
        ("1e-200|0> + 2e-200|1>", {"0": 1e-200, "1": 2e-200}),
        ("-" * 5000 + "|0>", {"0": 1}),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_kets(text, expected):
    assert terms(Ket(text)) == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_phase_of_pi_keeps_a_ket_real():
    assert load_vector(Ket("|0> + exp(i pi)|1> + e^(2 pi i)|0>")).state.amplitudes.dtype == np.float64


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("", "ends too early"),
        ("(|0> + |1>", "ends too early"),
        ("|0> + x|1>", "character 7"),
        ("__import__('os')", "character 1"),
        ("|0> + |11>", "same length"),
        ("1 + 2i|0>", "brackets"),
        ("|2>", "label"),
        ("1/2", "no ket"),
        ("|0>/0", "zero"),
        ("|0>/|1>", "divisor"),
        ("|0> - |0>", "all zeros"),
        ("0.1|0> + 0.2|0> - 0.3|0>", "all zeros"),
        ("1/2i|0>", "ambiguous"),
        ("e^i pi|0>", "ambiguous"),
        ("1 000|0>", "two numbers"),
        ("1.2.3|0>", "two numbers"),
        ("9^9^9|0>", "double precision"),
        ("|0>^0.5", "whole number"),
        ("|0>^1e9", "limit"),
        ("|+>^64 + |0>^64", "limit"),
        ("|" + "+" * 64 + "> - |" + "0" * 64 + ">", "limit"),
        ("0 |+>^64", "zero"),
        ("(|0> - |0>) |+>^64", "all zeros"),
        ("|+>^64 / 0", "zero"),
        ("(" * (limits.NESTING + 1) + "|0>" + ")" * (limits.NESTING + 1), "nests"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_bad_kets(text, mention):
    with pytest.raises(InputError, match=mention):
        load_vector(Ket(text))


def _combined(parts):
    (left, a), (right, b), sign = parts
    return f"({left}{sign}{right})", {"+": a + b, "-": a - b, "*": a * b}[sign]


EXPRESSIONS = st.recursive(
    st.sampled_from(
        [("2", 2), ("0.5", 0.5), ("i", 1j), ("pi", cmath.pi), ("sqrt(3)", 3**0.5), ("exp(i)", cmath.exp(1j))]
    ),
    lambda inner: st.tuples(inner, inner, st.sampled_from("+-*")).map(_combined),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(EXPRESSIONS)
def test_arithmetic_agrees_with_python(expression):
    text, value = expression
    assert parse_number(text) == pytest.approx(value, rel=1e-12, abs=1e-12)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*"()+-*/^i02", "|0>", "|+1>", "sqrt", "exp", "1e308"]), max_size=9).map("".join))
def test_any_ket_gives_terms_or_an_input_error(text):
    try:
        parsed = parse_ket(text)
    except InputError:
        return
    assert all(0 <= index < 1 << parsed.width for index in parsed.terms().amplitudes)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(2, 200), st.data())
def test_every_sparse_notation_gives_the_same_state(width, data):
    values = st.sampled_from([1, -1, 0.5j, 1e-30, 2 - 1j]).map(complex)
    state = data.draw(st.dictionaries(st.integers(0, 2**width - 1), values, min_size=1, max_size=3))
    named = {f"{index:0{width}b}": value for index, value in state.items()}
    sources = [
        named,
        state,
        Ket(" + ".join(f"({value})|{label}>" for label, value in named.items())),
        Content("v", json.dumps({label: [z.real, z.imag] for label, z in named.items()}).encode()),
        Content("v", "\n".join(["bitstring,amplitude", *(f"{k},{z}" for k, z in named.items())]).encode()),
        load_vector(named).state,
    ]
    norm = load_vector(named).norm
    for source, scale in zip(sources, [1, 1, 1, 1, 1, norm], strict=True):
        found = {label: value * scale for label, value in terms(source, qubits=width).items()}
        assert found == pytest.approx(named, rel=1e-14, abs=0)


def test_an_index_table_takes_its_width_from_the_largest_index_or_the_flag():
    table = Content("v", f"index,amplitude\n0,1\n{2**70},2\n".encode())
    assert terms(table) == pytest.approx({"0" * 71: 1, "1" + "0" * 70: 2})
    assert terms(table, qubits=72) == pytest.approx({"0" * 72: 1, "01" + "0" * 70: 2})
    with pytest.raises(InputError, match="needs 71 qubits"):
        terms(table, qubits=70)


def test_options_apply_to_sparse_input():
    assert terms({"001": 9, "011": 16, "111": 0}, bit_order="big", probabilities=True) == {"100": 3, "110": 4}
    assert terms([0, 1], qubits=30) == {"0" * 29 + "1": 1}


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "dia", "bsr"])
def test_scipy_files(form):
    stream = io.BytesIO()
    scipy.sparse.save_npz(stream, scipy.sparse.coo_array(np.array([[0, 3, 0], [0, 0, -4j]])).asformat(form))
    content = Content("v", stream.getvalue())
    assert terms(content, flatten=True) == pytest.approx({"001": 3, "101": -4j})
    assert terms(content, row=1) == {"10": -4j}
    with pytest.raises(InputError, match="--flatten"):
        terms(content)


def test_a_wide_scipy_array_stays_sparse_and_its_repeats_add_up():
    array = scipy.sparse.coo_array((np.array([200, 200], np.uint8), ([0, 0], [2**49, 2**49])), shape=(1, 2**50))
    assert terms(array) == {"1" + "0" * 49: 400}
    assert array.nnz == 2


@pytest.mark.parametrize(
    ("source", "mention"),
    [
        ({}, "empty"),
        ({"0": 1, 1: 1}, "keys"),
        ({-1: 1}, "keys"),
        ({"0": 1, "11": 1}, "shorter"),
        ({"01": 1, "02": 1}, "0 and 1"),
        ({"0": [1, 2]}, "one number"),
        ({"01": np.nan}, r"\|01>.*NaN"),
        ({1 << limits.CIRCUIT_QUBITS: 1}, "limit"),
        (SparseState(np.ones((2, 3), bool), np.ones(2)), "repeats"),
        (SparseState(np.ones((2, 3), bool), np.ones(3)), "row of bits"),
        (scipy.sparse.coo_array((1, 8)), "all zeros"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_bad_sparse_input(source, mention):
    with pytest.raises(InputError, match=mention):
        load_vector(source)


def test_the_advice_for_a_wide_state_at_level_0_works():
    state = {"0" * 40: 0.6, "1" * 40: 0.8}
    with pytest.raises(InputError, match="use --method sparse, or --method auto at -O1"):
        qspc.compile(state, level=0)
    assert qspc.compile(state, level=0, method="sparse").report.verified
