import json

import numpy as np
import pytest

import qspc
from qspc.ir.state import DenseState
from qspc.linalg.structure.cuts import sparse_spectrum
from qspc.plots.tradeoff import tradeoff
from qspc.progress import SILENT
from qspc.read import InputOptions, load_vector
from support import dicke, ghz, product, random_state, sparse_vector


def test_json_gives_the_structure_and_counts_that_compile_confirms(run, saved):
    vector = product(ghz(3), random_state(4, real=True))
    found = json.loads(run("analyze", saved(1j * vector), "--json").stdout)
    assert (found["factors"], found["nonzeros"], found["real"]) == ([[0, 1, 2], [3, 4, 5, 6]], 32, True)
    assert (found["parity_symmetries"], found["flip_symmetries"], found["stabilizer_state"]) == (2, 1, False)
    assert [cut["rank"] for cut in found["cuts"]] == [2, 2, 1, 2, 4, 2]
    assert [cut["entropy"] for cut in found["cuts"][:3]] == pytest.approx([1, 1, 0])
    assert not found["tree"]["separable"]
    for method, count in found["methods"].items():
        if not count["estimated"]:
            assert count["two_qubit_gates"] == qspc.compile(1j * vector, method=method).report.two_qubit_gates
    for level, count in found["levels"].items():
        assert count["two_qubit_gates"] == qspc.compile(vector, level=int(level)).report.two_qubit_gates


def test_text_and_picture(run, saved, tmp_path):
    done = run("analyze", saved(dicke(4, 1)), "--plot", "tree.png")
    assert "permutation-symmetric  yes" in done.stdout and "--method auto" in done.stdout
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")


def test_a_wide_state_is_never_made_dense():
    found = qspc.analyze(qspc.Ket("|0>^200 + |1>^200"))
    assert found.stabilizer_state and {cut.rank for cut in found.cuts} == {2}
    assert {name: count.two_qubit_gates for name, count in found.methods.items()} == {"auto": 199, "sparse": 199}


@pytest.mark.parametrize("vector", [sparse_vector(8, 30), dicke(8, 2), ghz(8)])
def test_sparse_spectra(vector):
    state = DenseState(vector).sparse()
    for cut in range(1, 8):
        found, wanted = (
            sparse_spectrum(state.bits, state.amplitudes, cut),
            np.linalg.svdvals(vector.reshape(-1, 2**cut)),
        )
        assert found[found > 1e-12] == pytest.approx(wanted[wanted > 1e-12])


def test_the_tradeoff_falls_to_the_exact_circuit(run, saved, tmp_path):
    vector = load_vector(random_state(5), InputOptions())
    closed, trained = tradeoff(vector, SILENT)
    assert (closed[0].two_qubit_gates, closed[-1].two_qubit_gates) == (0, 17) and closed[-1].infidelity < 1e-20
    assert [option.two_qubit_gates for option in trained] == [3, 6, 12]
    assert run("analyze", saved(random_state(3)), "--plot", "t.svg", "--show", "tradeoff").returncode == 0
    assert "exact at -O1: 3" in (tmp_path / "t.svg").read_text()


def test_the_function_takes_a_target_too():
    noise = qspc.analyze([1, 0, 0, 1], target="ibm_fez").noise
    assert noise["exact"]["two_qubit_gates"] == 1 and 0.98 < noise["best"]["expected_fidelity"] < 1
    assert qspc.analyze([1, 0, 0, 1]).noise is None


def test_the_tradeoff_can_be_against_depth(run, saved, tmp_path):
    path = saved(random_state(4, real=True))
    assert run("analyze", path, "--plot", "t.svg", "--against", "depth").returncode == 0
    assert all(label in (tmp_path / "t.svg").read_text() for label in ("layers of two-qubit gates", "trained (-O1)"))
    assert "add --plot FILE" in run("analyze", path, "--against", "depth").stderr
