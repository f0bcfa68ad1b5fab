"""The logs and the CI vectors of chemistry codes, against the stored results of those codes."""

import json
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import qspc
from qspc.errors import InputError
from qspc.read import Content, InputOptions, load_vector

OUTPUTS = Path(__file__).parent / "outputs"
EXPECTED = json.loads((OUTPUTS / "expected.json").read_text())
BLOCK2 = (OUTPUTS / "block2_h4.txt").read_text()
H4 = np.array(EXPECTED["pyscf_h4"])
ROWS = {"220": 0.9, "202": -0.3, "2ab": 0.2, "2ba": 0.25}
DICE = "Printing most important determinants\n Det     weight  Determinant string\nState :   0\n"


def load(source, **options):
    return load_vector(Content("v", source.encode()) if isinstance(source, str) else source, InputOptions(**options))


def dense(source, **options):
    return load(source, **options).state.dense()


def lines(form):
    rows = enumerate(ROWS.items())
    return "".join(form.format(k=k, label=label, spaced=" ".join(label), c=c) + "\n" for k, (label, c) in rows)


@dataclass
class StateVector:
    """As ffsim's."""

    vec: np.ndarray
    norb: int
    nelec: int | tuple[int, int]

    def __array__(self, dtype=None, copy=None):
        return self.vec


class SCIvector(np.ndarray):
    """As PySCF's, whose slices keep the strings of the whole."""

    def __array_finalize__(self, source):
        self._strs = getattr(source, "_strs", None)


def selected(matrix, rows, columns):
    vector = np.array(matrix).view(SCIvector)
    vector._strs = (np.array(rows), np.array(columns))
    return vector


@pytest.mark.parametrize("order", ["blocked", "interleaved"])
def test_block2_and_pyscf_give_the_same_molecule(order):
    wanted = load(H4, spin_order=order, electrons="2,2")
    by_orbital = load(BLOCK2, spin_order=order, operator_order="orbital")
    by_default, by_spin = load(BLOCK2, spin_order=order), load(BLOCK2, spin_order=order, operator_order="spin")
    assert np.vdot(by_orbital.state.dense(), wanted.state.dense()) ** 2 == pytest.approx(1, abs=1e-10)
    assert np.vdot(by_default.state.dense(), wanted.state.dense()) ** 2 == pytest.approx(0.5076, abs=1e-4)
    assert "--operator-order orbital" in by_default.warnings[0]
    assert wanted.warnings == by_orbital.warnings == by_spin.warnings == ()


def test_the_order_is_doubted_in_a_list_cut_off_at_block2s_default():
    largest = [line for line in BLOCK2.splitlines() if line.startswith("DET") and abs(float(line.split()[-1])) > 0.1]
    assert "--operator-order" in load("\n".join(largest), spin_order="blocked").warnings[0]


def test_coefficients_with_no_definite_spin_raise_no_doubt():
    for matrix in np.random.default_rng(0).normal(size=(20, 6, 6)):
        assert load(matrix, spin_order="blocked", electrons="2,2").warnings == ()


def test_the_order_reaches_every_command(run, tmp_path):
    (tmp_path / "h4.txt").write_text(BLOCK2)
    np.save(tmp_path / "ci.npy", H4)
    assert "--operator-order" in qspc.analyze(tmp_path / "h4.txt", spin_order="blocked").notes[-1]
    assert "--operator-order" in run("batch", "h4.txt", "--spin-order", "blocked", "-o", "out", "-j", 1).stderr
    (tmp_path / "qspc.toml").write_text('spin-order = "blocked"\noperator-order = "orbital"\n')
    assert run("verify", "out/h4.qasm", "h4.txt").returncode == 1
    assert run("batch", "h4.txt", "-o", "out", "-j", 1).returncode == 0
    as_matrix = {"spin_order": "blocked", "electrons": (2, 2), "tolerance": 1e-6}
    assert qspc.verify(tmp_path / "out/h4.qasm", H4, **as_matrix)


def test_phases_beside_probabilities_change_their_signs_too():
    table = "det,probability,phase\n20,0.36,0\nud,0.32,0\ndu,0.32,0\n"
    wanted = dense({"20": 0.6, "ud": 0.32**0.5, "du": 0.32**0.5}, spin_order="interleaved")
    np.testing.assert_allclose(dense(table, spin_order="interleaved", probabilities=True), wanted)


@pytest.mark.parametrize(
    "text",
    [
        lines("{c}  {spaced}"),
        lines("{k:4}  {c:.8e}  {spaced}"),
        lines("{spaced}   {c}"),
        lines("{k} {spaced}   {c}"),
        "# CI vector\ncoefficient det\n" + lines("{c} {spaced}"),
        "E = -1.5\n\n" + DICE + lines("{k:4}  {c:.10f}  {spaced} ") + "\nReturning without error\n 0 -1.5 2 0\n",
        DICE + lines("{k:4}  {c:.10f}  0.0000  {spaced}"),
        lines("DET {k:10} {label}  = {c:20.15f}"),
        lines("det\t{k}\t{spaced}\t=\t{c}"),
        "Sweep = 0\n" * 4000 + lines("DET {k} {label}  = {c} + -0.0 i") + "done\n" * 8000,
    ],
    ids=range(10),
)
def test_logs_and_spaced_orbitals(text):
    np.testing.assert_allclose(dense(text, spin_order="interleaved"), dense(ROWS, spin_order="interleaved"))
    if len(text) < 1000:
        with pytest.raises(InputError, match="--spin-order"):
            load(text)


@pytest.mark.parametrize(
    ("text", "options", "wanted"),
    [
        ("0.5 2 2 0", {}, [0.5, 2, 2, 0]),
        ("0.5 2 0\n0.5 0 2\n", {"row": 1}, [0.5, 0, 2, 0]),
        ("0.5 0 0\n0.5 0 0\n0 0 0", {"spin_order": "blocked", "electrons": "1,1"}, np.eye(64)[[9, 10]].sum(axis=0) / 2),
    ],
)
def test_numbers_that_end_in_zeros_and_twos_stay_numbers(text, options, wanted):
    vector = load(text, **options)
    np.testing.assert_allclose(vector.norm * vector.state.dense(), wanted)


@pytest.mark.parametrize(
    ("text", "mention"),
    [(BLOCK2 + " ... and more ... \n", "max_print"), ("DET 0 aa00 = 0.9\nDET 1 00aa = 0.1\n", "SGF")],
)
def test_what_else_block2_says(text, mention):
    assert mention in load(text, spin_order="blocked", operator_order="orbital").warnings[0]


def test_ffsim_vectors_are_those_of_its_own_conversion():
    for state, options, key in (
        (StateVector(np.arange(1.0, 10), 3, (2, 1)), {"spin_order": "blocked"}, "ffsim"),
        (StateVector(np.arange(1.0, 4), 3, 2), {}, "ffsim_spinless"),
    ):
        vector = load(state, **options)
        np.testing.assert_allclose(vector.norm * vector.state.dense(), EXPECTED[key])


def test_selected_ci_goes_by_its_strings():
    matrix, strings = [[0.8, 0.1], [0.2, -0.4]], ([0b001, 0b100], [0b001, 0b010])
    wanted = dense({"200": 0.8, "ud0": 0.1, "d0u": 0.2, "0du": -0.4}, spin_order="interleaved")
    sqd = SimpleNamespace(amplitudes=matrix, ci_strs_a=strings[0], ci_strs_b=strings[1], norb=3)
    for source in (selected(matrix, *strings), selected(matrix, *strings).ravel(), sqd):
        np.testing.assert_allclose(dense(source, spin_order="interleaved", electrons="1,1"), wanted)
    assert load(selected(matrix, *strings), spin_order="blocked", qubits=10).state.dense().argmax() == 0b00001_00001


@pytest.mark.parametrize(
    ("source", "options", "mention"),
    [
        ("2+-0 0.9\n+2-0 0.3\n2200 0.2\n", {}, "spin couplings.*mps_change_to_sz"),
        ("2+-0 0.9\n+2-0 0.3\n2200 0.2\n", {"spin_order": None}, "spin couplings"),
        ("CSF 0 2200  = 0.9\nCSF 1 +-+-  = 0.3\n", {}, "spin couplings"),
        ("0.9  2 + - 0\n0.3  2 2 0 0\n", {}, "spin couplings"),
        ({"2+-0": 0.9, "2200": 0.3}, {}, "spin couplings"),
        ("CSF,coefficient\n2ud0,0.3\n2200,0.9\n", {}, "heading 'CSF'.*spin couplings"),
        (BLOCK2 + BLOCK2, {}, "2 printed states"),
        (DICE + "0 0.9 2 0\nState :   1\n0 0.9 0 2\n", {}, "2 printed states"),
        (DICE + "0 0.9 2 0\n1 0.3 0 x\n", {}, "line 5"),
        ("DET 0 20 = 0.9\nDET 1 02 0.3\n", {}, "line 2"),
        ("0.9 2 2 0\n0.3 2 x 2\n", {}, "line 2"),
        (np.ones(4), {"spin_order": None, "operator_order": "orbital"}, "no determinants.*--operator-order"),
        (ROWS, {"operator_order": "blocked"}, "'spin' or 'orbital'"),
        (StateVector(np.ones(4), 2, (1, 1)), {"spin_order": None}, "--spin-order"),
        (StateVector(np.ones(4), 2, (1, 1)), {"electrons": "2,1"}, "1 up and 1 down"),
        (StateVector(np.ones(4), 2, (1, 1)), {"operator_order": "orbital"}, "all up spins first"),
        (StateVector(np.ones(4), 3, (1, 1)), {}, "3×3"),
        (selected(np.eye(2), [1, 2], [1, 4])[:1], {}, "2×2"),
        (np.eye(2).view(SCIvector), {"electrons": "1,1"}, "lost its strings"),
        ("SCIvector([[0.9, 0.], [0., 0.3]])", {"electrons": "1,1"}, "without its strings"),
    ],
    ids=lambda value: ascii(value[:20]) if isinstance(value, str) else type(value).__name__,
)
def test_refusals(source, options, mention):
    with pytest.raises(InputError, match=mention):
        load(source, **{"spin_order": "blocked"} | options)
