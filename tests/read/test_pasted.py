"""What other tools print, and the objects that they return."""

from collections import Counter, OrderedDict, defaultdict
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qspc.errors import InputError
from qspc.read import Content, InputOptions, Ket, load_vector

TWO = [0, 0.6, -0.8, 0]
TURNED = [0, 0.6, -0.8j, 0]
PAIRS = [("01", 0.6), ("10", -0.8)]
Q_SHARP = "STATE:\n|01⟩: 0.6000+0.0000𝑖\n|10⟩: 0.0000−0.8000𝑖\n"
QUTIP = """Quantum object: dims=[[2, 2], [1]], shape=(4, 1), type='ket', dtype=Dense
Qobj data =
[[0. +0.j ]
 [0.6+0.j ]
 [0. -0.8j]
 [0. +0.j ]]"""


def load(source, **options):
    return load_vector(Content("v", source.encode()) if isinstance(source, str) else source, InputOptions(**options))


def assert_reads(source, expected, **options):
    vector = load(source, **options)
    np.testing.assert_allclose(vector.state.dense() * vector.norm, expected, atol=1e-7)


class StateDump:
    """As Q#'s: a length, indices to iterate over, and no keys."""

    def __init__(self, amplitudes, qubit_count):
        self.amplitudes, self.qubit_count = amplitudes, qubit_count

    def __getitem__(self, index):
        return self.amplitudes[index]

    def __iter__(self):
        return iter(self.amplitudes)

    def __len__(self):
        return len(self.amplitudes)

    def as_dense_state(self):
        raise MemoryError


class Qobj:
    def __init__(self, matrix, dims, kind):
        self.matrix, self.dims, self.type, self.shape = matrix, dims, kind, matrix.shape

    def full(self):
        return self.matrix


class Tensor:
    """As torch's when it needs a gradient."""

    dtype = "torch.complex64"

    def detach(self):
        return self

    def __array__(self, *_, **__):
        return self.numpy()

    def numpy(self, force=False):
        if not force:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return np.array(TURNED, np.complex64)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (str({np.str_("01"): np.complex128(0.6), np.str_("10"): np.float64(-0.8)}), TWO),
        (str(OrderedDict(PAIRS)), TWO),
        (str(defaultdict(float, PAIRS)), TWO),
        (str(dict(PAIRS).items()), TWO),
        (str(PAIRS), TWO),
        (str(tuple(PAIRS)), TWO),
        (str([pair[::-1] for pair in PAIRS]), TWO),
        ("('01', 0.6)\n('10', -0.8)\n", TWO),
        (str({(0, 1): np.array(0.6), (1, 0): np.complex128(-0.8j)}), TURNED),
        (str({np.int64(1): 0.6, np.int64(2): -0.8}), TWO),
        (str({"01": Fraction(3, 5), "10": Fraction(-4, 5)}), TWO),
        ("Out[3]: {'01': (0.6, 0),\n '10': (0, -0.8)}", TURNED),
        ("psi = {'01': np.sqrt(0.36), '10': complex(0, -0.8)}  # typed", TURNED),
        ("{'energy': -1.1, 'psi': array([ 0. ,  0.6, -0.8,  0. ])}", TWO),
        (">>> print('State:', psi)\nState: {'01': 0.6, '10': -0.8}\n", TWO),
        ("State:\n1/sqrt(4) |0>\n3/4 |1>\n", [0.5, 0.75]),
        ("[0.6, 0.8*1j]", [0.6, 0.8j]),
        ("0.6\n0.48 + 0.64*1j\n", [0.6, 0.48 + 0.64j]),
        ("[np.sqrt(0.36), -1j * np.sqrt(0.64)]", [0.6, -0.8j]),
        ("[1/np.sqrt(4), np.exp(1j*np.pi), np.float64(2), np.cos(0)]", [0.5, -1, 2, 1]),
        ("{01: 0.6  10: -0.8}", TWO),
        ("# sampled as { 0:36 1:64 }\n0.6\n0.8\n", [0.6, 0.8]),
        (r"\frac{3}{5} |01\rangle- \frac{4 i}{5} |10\rangle", TURNED),
        (r"$|\psi\rangle = \tfrac15\left(3\ket{01} - 4\mathrm{i}\,\lvert 1\rangle\otimes\ket0\right)$.", TURNED),
        ("\\begin{align}\n\\ket{\\psi} &= 0.6\\ket{01} \\\\ % first\n&- 0.8\\ket{10}\n\\end{align}\n", TWO),
        (r"\cos\frac{\pi}{3}{\left|0\right\rangle } + e^{i\pi/2}\sqrt{4}\ket{1}", [0.5, 2j]),
        (r"\left(\frac{\ket{0}-\ket{1}}{\sqrt2}\right)^{\otimes 2}", [0.5, -0.5, -0.5, 0.5]),
        ("$|10\\rangle$,-0.8\n$|01\\rangle$,0.6\n", TWO),
        ("# from \\ket{00} {\n0.6\n0.8\n", [0.6, 0.8]),
        (str(pd.Series({0: 0.6, 10: 0.8}).rename_axis("index")), [0.6, *[0] * 9, 0.8, *[0] * 5]),
        ('{"num_qubits": 3, "amplitudes": {"1": 0.6, "2": -0.8}}', [*TWO, 0, 0, 0, 0]),
        ("[(0.6, 0), (0, 0.8)]", [0.6, 0.8j]),
        ("tensor([ 0.0000,  0.6000, -0.8000,  0.0000], device='cuda:0', grad_fn=<DivBackward0>)", TWO),
        ('[["11", 0.8], ["10", 0.6]]', [0, 0, 0.6, 0.8]),
        ('[["11", [0, 0.8]], ["10", [0.6, 0]]]', [0, 0, 0.6, 0.8j]),
        ('[["11", 0, 0.8], ["10", 0.6, 0]]', [0, 0, 0.6, 0.8j]),
        ("[[11, 0.5], [10, 0.25]]", [11 + 0.5j, 10 + 0.25j]),
        ("01=0.6\n10=-0.8\n", TWO),
        ("Amplitudes\n\n|01> = 0,6\n|10> = -0,8\n", TWO),
        ("01 -> 0.6, 10 -> -0.8j", TURNED),
        ("0.6 |01>\n0.8 |10>\n", [0, 0.6, 0.8, 0]),
        ("0.6+0j |01>\n(0-0.8j) |10>\n", TURNED),
        (Q_SHARP, TURNED),
        (
            "DumpMachine:\n\n Basis | Amplitude      | Probability | Phase\n ------------------------------\n"
            "  |01⟩ |  0.6000+0.0000𝑖 |    36.0000% |   0.0000\n  |10⟩ |  0.0000−0.8000𝑖 |    64.0000% |  -1.5708\n"
            'Result: "()"\n',
            TURNED,
        ),
        (
            "# wave function for qubits with ids (least to most significant): 0\n"
            "∣0❭:\t 0.600000 +  0.000000 i\t == \t** [ 0.36 ]\n∣1❭:\t 0.000000 + -0.800000 i\t == \t** [ 0.64 ]\n",
            [0.6, -0.8j],
        ),
        (QUTIP, TURNED),
        ("Quantum object: dims = [[2], [1]], shape = (2, 1), type = ket\nQobj data =\n[[ 0.6]\n [-0.8]]", [0.6, -0.8]),
        (str(pd.Series(dict(PAIRS), name="psi")), TWO),
        (str(pd.Series(TURNED)), TURNED),
        (str(pd.DataFrame({"re": [0.6, 0], "im": [0, 0.8]})), [0.6, 0.8j]),
        (PAIRS, TWO),
        (dict(PAIRS).items(), TWO),
        ({(0, 1): 0.6, (1, 0): -0.8}, TWO),
        (pd.Series(TWO), TWO),
        (pd.Series({"11": 0.6, "10": -0.8}), [0, 0, -0.8, 0.6]),
        (pd.Series({3: 0.6, 0: -0.8}), [-0.8, 0, 0, 0.6]),
        (pd.Series({(0, 1): 0.6, (1, 0): -0.8}), TWO),
        (pd.Series(TWO, index=[-1.5, -0.5, 0.5, 1.5]), TWO),
        (pd.DataFrame({"Re": [0.6, 0], "Im": [0, 0.8]}), [0.6, 0.8j]),
        (pd.DataFrame({"amplitude": [0.6, -0.8]}, index=["11", "10"]), [0, 0, -0.8, 0.6]),
        (pd.DataFrame({"amplitude": [-0.8j, 0.6], "index": [2, 1]}), TURNED),
        (StateDump({1: 0.6, 2: -0.8j}, 3), [*TURNED, 0, 0, 0, 0]),
        (Qobj(np.array(TURNED)[:, None], [[2, 2], [1]], "ket"), TURNED),
        (Tensor(), TURNED),
    ],
    ids=lambda value: ascii(value[:30]) if isinstance(value, str) else type(value).__name__,
)
def test_it_is_read_as_the_tool_meant(source, expected):
    assert_reads(source, expected)


@pytest.mark.parametrize("width", [1, 3, 6])
def test_cirq_results_are_put_together_in_the_order_of_their_qubits(width):
    import cirq

    qubits = cirq.LineQubit.range(8, 8 + width)
    joined = qubits[:1] + qubits[2:]
    circuit = cirq.Circuit(
        [cirq.ry(1 + k / 5)(qubit) for k, qubit in enumerate(qubits)],
        [cirq.CX(joined[0], qubit) for qubit in joined[1:]],
        cirq.T(qubits[0]),
    )
    result = cirq.Simulator().simulate(circuit)
    for source, error in ((str(result), 2e-3), (result, 1e-6)):
        vector = load(source)
        np.testing.assert_allclose(vector.state.dense(), result.final_state_vector, atol=error)
        assert any("--bit-order big" in note for note in vector.notes)


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_cirq_prints_its_qubits_in_the_order_that_gates_joined_them(seed, split):
    import cirq

    qubits = [
        cirq.LineQubit.range(-2, 3),
        [cirq.NamedQubit(name) for name in ("q-2", "q-10", "q(1)", "q", "q 3")],
        [cirq.GridQubit(1, 10), cirq.GridQid(1, 9, dimension=2), cirq.NamedQubit("a"), cirq.LineQubit(0)],
        [cirq.LineQubit(0), cirq.LineQid(1, dimension=2), cirq.LineQubit(2)],
    ][seed % 4]
    first, *others = (qubits[k] for k in np.random.default_rng(seed).permutation(len(qubits)))
    circuit = cirq.Circuit(
        [cirq.rx(1 + k / 3)(qubit) for k, qubit in enumerate(qubits)],
        [cirq.CZ(qubit, first) for qubit in others[seed // 4 :]],
    )
    result = cirq.Simulator(split_untangled_states=split).simulate(circuit, qubit_order=[first, *others])
    np.testing.assert_allclose(load(str(result)).state.dense(), circuit.final_state_vector(), atol=3e-3)
    assert_reads(result, result.final_state_vector)
    assert bool(load(result).warnings) == ([first, *others] != sorted(qubits))


class SampleResult:
    """As CUDA-Q's: items, and no keys."""

    def items(self):
        return iter([("10", 36), ("11", 64)])

    def most_probable(self):
        return "11"


@pytest.mark.parametrize("source", ["{ 10:36 11:64 }\n", "Measurement distribution:{ 10:36 11:64 }", SampleResult()])
def test_cuda_q_counts_have_bitstrings(source):
    assert_reads(source, [0, 0, 6, 8], probabilities=True)
    assert_reads("{ 11:1000 }", [0, 0, 0, 1000])
    assert "CUDA-Q puts its first qubit on the left" in load(source, probabilities=True).notes[0]
    with pytest.raises(InputError, match="--probabilities"):
        load(source)


class Spectrum(np.ndarray):
    pass


class Wrapper:
    def __array__(self, *_, **__):
        return np.array(TWO)


@pytest.mark.parametrize("source", [np.array(TWO).view(Spectrum), Wrapper()], ids=["subclass", "wrapper"])
def test_an_unknown_class_is_named(source):
    assert_reads(source, TWO)
    assert type(source).__name__ in load(source).notes[0]
    assert load(TWO).notes == load(np.ma.array(TWO)).notes == ()


@pytest.mark.parametrize(
    ("source", "mention", "settling"),
    [
        ('{"amplitudes": [0, 1, 0, 0], "endianness": "big"}', "--bit-order big", {"bit_order": "big"}),
        ('{"re": [0, 1], "im": [0, 0], "big_endian": true}', "--bit-order big", {"bit_order": "big"}),
        ('{"amplitudes": [0, 1], "n_qubits": 2}', "says 2 qubits", {"qubits": 2}),
        ('{"type": "counts", "values": [3, 4]}', "--probabilities", {"probabilities": True}),
        (Counter({"01": 3, "10": 4}), "--probabilities", {"probabilities": True}),
    ],
)
def test_what_an_input_says_of_itself_is_a_warning_until_a_flag_agrees(source, mention, settling):
    assert mention in load(source).warnings[0]
    assert load(source, **settling).warnings == ()


def test_what_qiskits_objects_say_beside_their_numbers():
    from qiskit import QuantumCircuit, transpile
    from qiskit.quantum_info import Statevector
    from qiskit.result import QuasiDistribution

    assert load(QuasiDistribution({"001": 0.36, "010": 0.64}), probabilities=True).state.width == 3
    qutrit = Statevector([0.6, 0, 0, 0, 0, 0.8], dims=(3, 2))
    assert all("not whole qubits" in load(source).notes[0] for source in (qutrit, repr(qutrit)))
    circuit = QuantumCircuit(2)
    circuit.x(0)
    assert load(circuit).warnings == load(Statevector(circuit)).notes == ()
    assert "qubits on 1 0" in load(transpile(circuit, coupling_map=[[0, 1]], initial_layout=[1, 0])).warnings[0]


def test_a_classic_q_sharp_register_out_of_order():
    text = "# wave function for qubits with ids (least to most significant): 1;0\n∣0❭: 0.6 + 0.0 i\n∣1❭: 0.8 + 0.0 i\n"
    assert "[1, 0]" in load(text).warnings[0]


@pytest.mark.parametrize("source", [Q_SHARP, QUTIP, StateDump({1: 1}, 2)], ids=["q#", "qutip", "dump"])
def test_a_first_qubit_on_the_left_is_noted_until_the_flag_is_given(source):
    assert "--bit-order big keeps its numbering" in " ".join(load(source).notes)
    assert "--bit-order" not in " ".join(load(source, bit_order="big").notes)


@pytest.mark.parametrize("source", ["{10: 0.6, 11: 0.8}", {10: 0.6, 11: 0.8}])
def test_keys_without_quotes_are_indices_with_a_warning(source):
    assert_reads(source, [0] * 10 + [0.6, 0.8] + [0] * 4)
    assert "may be bitstrings" in " ".join(load(source).notes)


def test_counts_are_named():
    counts = Counter({"01": 36, "10": 64})
    assert_reads(str(counts), [0, 6, 8, 0], probabilities=True)
    assert "measurement counts" in " ".join(load(counts).notes)
    with pytest.raises(InputError, match="measurement counts"):
        load(counts, normalize=False)


def test_a_pure_density_matrix_names_the_column_with_its_state():
    density = np.outer(TURNED, np.conj(TURNED))
    for source in (density, str(density), Qobj(density, [[2, 2], [2, 2]], "oper")):
        with pytest.raises(InputError, match=r"density matrix of a pure state.*amplitude=2") as refusal:
            load(source)
        assert "--flatten" not in str(refusal.value)
        assert abs(np.vdot(load(source, columns="amplitude=2").state.dense(), TURNED)) == pytest.approx(1)
    assert "density matrix" in load(density, flatten=True).notes[0]


@pytest.mark.parametrize(
    ("source", "options", "mention"),
    [
        (np.diag([0.5, 0.25, 0.25, 0]), {}, r"mixed state \(purity 0.375\)"),
        (np.full((3, 3), 1 / 3) * [1, -1, 1], {}, "full-CI matrix.*--electrons"),
        (np.eye(8, 2), {}, "measurement shot"),
        ("Counter({'01': 36, '10': 64})", {}, "measurement counts.*--probabilities"),
        ("[(0, 0.6), (3, 0.8)]", {}, "--columns index,amplitude"),
        ("{'01': np.int64(1), '01': 2}", {}, "repeated"),
        ([("01", 1), ("01", 2)], {}, "repeats"),
        ("{'01': open('x'), '10': 1}", {}, "not a number"),
        (Q_SHARP + "STATE:\n|11⟩: 1.0000+0.0000𝑖\n", {}, "2 printed states"),
        (Qobj(np.ones((1, 2)), [[1], [2]], "bra"), {}, r"\.dag\(\)"),
        (str(pd.Series(np.ones(100))), {}, "left out"),
        (pd.DataFrame({"re": [1, np.nan], "im": [0, 1]}), {}, "blank"),
        (pd.Series({1: 0.6, 2: 0.8}), {}, "runs from 1 to 2"),
        ("[2*0.5, 1]", {}, "not a number"),
        ("[np.abs(-0.6), 0.8]", {}, "not a number"),
        ("Series([0.6, 0.8], index=(3, 1))", {}, "index="),
        ("Bra([0.6, 0.8j])", {}, "applies Bra"),
        ('{"basis": "X", "amplitudes": [0, 1]}', {}, "computational basis.*--key"),
        ("Probabilities\n0.36 |0>\n0.64 |1>\n", {}, "--probabilities"),
        ("{ 00:3 11:4 }\n{ 00:5 11:2 }\n", {"probabilities": True}, "2 printed states"),
        (Qobj(np.ones((4, 1)), [[2, 2, 2], [1]], "ket"), {}, "restricted"),
        ("qubits: (cirq.LineQid(0, dimension=3),)\noutput vector: |1⟩\n", {}, "qudit"),
        ("qubits: (cirq.LineQubit(0),)\noutput vector: |10⟩\n", {}, "cannot match"),
        (r"\ket{0}_B\ket{1}_A", {}, "subscript"),
        ("|0>2|1>1", {}, "subscript"),
        (r"\ket{00} + \ldots + \ket{11}", {}, "left out"),
        (r"\ket{0} \pm \ket{1}", {}, r"pm.*out of place"),
        (r"1\frac{1}{2}\ket{0} + \ket{1}", {}, "sum or a product"),
        (r"\ket{0} + \frac{1}{2\ket{1}", {}, "never closed"),
        (r"\ket{0}" + "{" * 2000, {}, "deep"),
        (Ket("|1,-1>"), {}, "quantum numbers"),
        ("|0> + |1>", {"row": 0}, "one state"),
        ("|0> + |1>", {"columns": "re,im"}, "one state"),
    ],
    ids=lambda value: ascii(value[:30]) if isinstance(value, str) else type(value).__name__,
)
def test_a_refusal_says_what_the_input_is(source, options, mention):
    with pytest.raises(InputError, match=mention):
        load(source, **options)


ATOMS = st.sampled_from([0, 1, 2, 0.5, -1j, None, "01", "10", "2ud0", "20", "0b1", "re", b"1", np.str_("11"), ...])
VALUES = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.lists(inner, max_size=3).map(tuple),
        st.dictionaries(ATOMS | st.tuples(ATOMS, ATOMS), inner, max_size=3),
        st.dictionaries(ATOMS, inner, max_size=3).map(OrderedDict),
    ),
    max_leaves=8,
)
PIECES = [
    *"\n\n ,=[]()",
    *("01", "20", "ud", "0.5", "0b11", "[0 1]", "|01⟩", "|⟩", "|2d>", "∣0❭:", "1.0+0.0𝑖", "STATE:\n", "Counter("),
    *("\noutput vector: ", "qubits: (q(0),)", "Qobj data =", "\ndtype: float64", "OPENQASM 2.0;", "qreg q[1];"),
    *("\nDET 0 ", "\nState : 0\n", " 2 a", "{ 01:2 ", "}", "\\ket{0}", "\\frac", "$", "^{"),
]
OPTIONS = st.sampled_from(
    [{}, {}, {"spin_order": "interleaved"}, {"spin_order": "blocked", "electrons": "1,1"}, {"row": 0}, {"columns": "1"}]
)


@settings(derandomize=True, max_examples=700, deadline=None)
@given(VALUES | VALUES.map(repr) | st.lists(st.sampled_from(PIECES), max_size=10).map("".join), OPTIONS)
def test_anything_gives_a_unit_vector_or_an_input_error(source, options):
    with suppress(InputError):
        assert np.linalg.norm(load(source, **options).state.amplitudes) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "plain", "options"),
    [
        (r"\left|0\right> - \left|1\right>", "|0> - |1>", {}),
        ("1  2 a b\n-1  2 b a\n", "1 2ab\n-1 2ba\n", {"spin_order": "blocked"}),
    ],
)
def test_another_spelling_gives_the_same_state(text, plain, options):
    states = [load_vector(Content("v", form.encode()), InputOptions(**options)).state for form in (text, plain)]
    np.testing.assert_allclose(states[0].dense(), states[1].dense())
