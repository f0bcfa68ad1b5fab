import math
from dataclasses import replace

import numpy as np
import pytest
from mps_support import random_tensors
from scipy import stats

import qspc
from qspc.ir.mps import MatrixProductState
from qspc.plots.comparison_plot import state_figure
from qspc.progress import Progress, reporting_to
from qspc.read import InputOptions, load_vector
from qspc.sim.comparison import Comparison

X, Y = np.linspace(0, 3, 8), np.linspace(-np.pi, 1, 4)[:, None]
LINE, PLANE = {"domain": "0:3", "qubits": 3}, {"domain": "0:3,-pi:1", "qubits": "3,2"}
WIDE = {"function": "exp(-x^2)", "domain": "-3:4", "qubits": 40}


def load(infidelity=None, gates_limited=False, **options):
    return load_vector(None, InputOptions(**options), infidelity, gates_limited)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (LINE | {"function": "x + i"}, X + 1j),
        (LINE | {"function": "2"}, 2 + 0 * X),
        (LINE | {"function": "x", "probabilities": True}, X**0.5),
        (LINE | {"function": "x", "bit_order": "big"}, X[[0, 4, 2, 6, 1, 5, 3, 7]]),
        (PLANE | {"function": "x + y^2"}, X + Y**2),
        ({"function": np.subtract, "domain": [(0, 3), (-np.pi, 1)], "qubits": (3, 2)}, X - Y),
        (LINE | {"distribution": "expon(scale=2)"}, (np.exp(-X / 2) / 2) ** 0.5),
        (LINE | {"distribution": stats.Normal(mu=0, sigma=0.5)}, (2 / np.pi) ** 0.25 * np.exp(-(X**2))),
        ({"distribution": stats.Binomial(n=3, p=0.5), "domain": "0:3", "qubits": 2}, np.sqrt([1, 3, 3, 1]) / 8**0.5),
        ({"distribution": "Binomial(n=3, p=0.5)", "domain": "0:3", "qubits": 2}, np.sqrt([1, 3, 3, 1]) / 8**0.5),
        (LINE | {"distribution": stats.expon()}, np.exp(-X / 2)),
        ({"distribution": "binom(3, 0.5)", "domain": "0:3", "qubits": 2}, np.sqrt([1, 3, 3, 1]) / 8**0.5),
        (
            PLANE | {"distribution": "multivariate_normal([1, 0])"},
            np.exp(-((X - 1) ** 2 + Y**2) / 4) / (2 * np.pi) ** 0.5,
        ),
    ],
)
def test_a_small_grid_is_exact(options, wanted):
    vector = load(**options)
    np.testing.assert_allclose(vector.norm * vector.state.dense(), wanted.ravel(), atol=1e-14)
    assert vector.sampled_infidelity is None and vector.default_infidelity is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (LINE | {"function": "1/(x-3)"}, "inf at x = 3"),
        (WIDE | {"function": "1/(x+3)"}, "inf at x = -3"),
        (LINE | {"function": "0x"}, "zero on the whole grid"),
        (LINE | {"function": "-x", "probabilities": True}, "x = 0.428.*probability"),
        (LINE | {"function": math.exp}, "numpy.vectorize"),
        (LINE | {"function": "x", "flatten": True}, "--flatten does not apply"),
        (LINE | {"function": "x", "distribution": "norm"}, "--distribution does not apply"),
        (LINE | {"function": "x", "domain": "0:a"}, "real number"),
        (LINE | {"function": "x", "domain": "1:1"}, "different finite ends"),
        (LINE | {"function": "x", "domain": "0,1"}, "must be A:B"),
        (PLANE | {"function": "x", "qubits": 4}, "one entry for each"),
        ({"function": "x"}, "needs a grid"),
        ({"qubits": "2,2"}, "add --function"),
        (WIDE | {"infidelity": 0}, "above 0"),
        (LINE | {"distribution": "normal(0, 1)"}, "try .*norm"),
        (LINE | {"distribution": "describe(1)"}, "no distribution"),
        (LINE | {"distribution": "lognorm"}, r"lognorm\(s, loc=0, scale=1\)"),
        (LINE | {"distribution": "norm(0, -1)"}, "out of range"),
        (LINE | {"distribution": "norm(x)"}, "cannot depend on x"),
        (LINE | {"distribution": "poisson(2)"}, "--domain 0:7"),
        (LINE | {"distribution": stats.Binomial(n=3, p=0.5)}, "--domain 0:7"),
        (LINE | {"distribution": "Normal(0, 1)"}, r"Normal\(mu=0, sigma=1\)"),
        (LINE | {"distribution": stats.norm(0, -1)}, "out of range"),
        (LINE | {"distribution": stats.norm(np.arange(8))}, "one number for each"),
        (LINE | {"distribution": stats.dirichlet([1, 2, 3])}, "dirichlet.* gives no density"),
        (PLANE | {"distribution": stats.wishart(3, np.eye(2))}, "wishart.* gives no density"),
        ({"distribution": stats.multinomial(1, [0.5, 0.5]), "domain": "0:1", "qubits": 1}, "gives no density"),
        (PLANE | {"distribution": "norm"}, "multivariate_normal"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(qspc.InputError, match=words):
        load(**options)


def test_a_wide_function_is_fitted_well_within_its_goal():
    vector = load(**WIDE | {"qubits": 18})
    wanted = np.exp(-(np.linspace(-3, 4, 2**18) ** 2))
    assert np.linalg.norm(vector.state.dense() - wanted / np.linalg.norm(wanted)) ** 2 < 1e-10
    assert vector.norm == pytest.approx(np.linalg.norm(wanted)) and 0 < vector.sampled_infidelity < 1e-10
    assert vector.default_infidelity == 1e-6 and "infidelity 1e-06" in vector.notes[-1]
    assert vector.against_input(Comparison(0, vector.infidelity_left(1e-6), 0)).infidelity == pytest.approx(
        1e-6, rel=1e-12
    )
    assert vector.infidelity_left(1e-6) < 1e-6


def test_loose_goals_share_one_fit_and_need_no_default():
    first, *others = load(**WIDE), load(1e-2, **WIDE), load(gates_limited=True, **WIDE)
    for other in others:
        assert other.default_infidelity is None and other.state.distance(first.state) < 1e-13
    assert load(1e-10, **WIDE).sampled_infidelity < 1e-14
    assert load(tolerance=1e-2, **WIDE).default_infidelity == pytest.approx(1e-4, rel=1e-3)


def test_a_rough_function_is_evaluated_whole_or_refused(monkeypatch):
    monkeypatch.setattr("qspc.read.function_mps._MOST_BOND", 2)
    rough = {"function": "1 + sin(300 x^3)/10", "domain": "0:1"}
    assert load(qubits=17, **rough).sampled_infidelity is None
    with pytest.raises(qspc.GoalError, match=r"give --infidelity 0\.1,"):
        load(qubits=25, **rough)


def test_verify_counts_the_fit_with_the_circuit():
    uniform = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[17]; h q;'
    options = {"function": "exp(-x^2)", "domain": "0:1", "qubits": 17}
    whole = qspc.verify(uniform, infidelity=0, **options)
    fitted = qspc.verify(uniform, infidelity=0.1, **options)
    assert fitted and not whole and not qspc.verify(uniform, **options)
    assert whole.infidelity < fitted.infidelity < whole.infidelity + 1e-5


def test_verify_fits_for_the_tighter_goal_that_a_header_states():
    uniform = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[17]; h q;'
    options = {"function": "exp(-x^2)", "domain": "-3:4", "qubits": 17}
    verdict = qspc.verify(f"// qspc 1\n// options: infidelity=1e-09\n{uniform}", infidelity=0.1, **options)
    assert verdict.sampled_infidelity == load(1e-9, **options).sampled_infidelity < 1e-13


def test_a_callable_leaves_no_address_in_the_output():
    first, second = (qspc.compile(function=function, **LINE) for function in (lambda x: x, lambda x: x + 0))
    assert (first.qasm, first.report.to_json()) == (second.qasm, second.report.to_json())
    with pytest.raises(qspc.InputError, match="only one"):
        qspc.compile([1, 0], function="x", **LINE)


def test_project_defaults_give_way_to_a_function(run, tmp_path):
    (tmp_path / "qspc.toml").write_text('mps = "lpr"\nprobabilities = true\nflatten = true\nqubits = 3\n')
    assert run("compile", "--function", "x", "--domain", "0:3", "-o", "f.qasm").returncode == 0
    assert qspc.verify(tmp_path / "f.qasm", X)
    (tmp_path / "qspc.toml").write_text('function = "x"\n')
    assert "give it on the command line" in run("compile", "-e", "|0>").stderr


def drawn(compiled, as_chain):
    vector = compiled.vector
    if as_chain:
        vector = replace(vector, state=MatrixProductState.from_state(vector.state).state)
    return state_figure(compiled.circuit, vector, compiled.report).axes


@pytest.mark.parametrize("as_chain", [False, True])
@pytest.mark.parametrize("options", [{}, {"bit_order": "big", "controlled": True, "inverse": True}])
def test_the_plot_shows_the_function(as_chain, options):
    prepared = drawn(qspc.compile(function="x - i", **LINE, **options), as_chain)[1].lines
    np.testing.assert_allclose([line.get_xydata().T for line in prepared], [[X, X], [X, [-1] * 8]], atol=1e-9)
    image = drawn(qspc.compile(function="x + y^2", **PLANE, **options), as_chain)[1].images[0]
    np.testing.assert_allclose(image.get_array(), X + Y**2, atol=1e-9)


def test_the_plot_of_a_chain_shows_each_qubit():
    from qiskit.quantum_info import Pauli, Statevector

    compiled = qspc.compile(random_tensors(4, 2), mps="lpr", controlled=True)
    state = Statevector(compiled.vector.state.dense())
    wanted = [[state.expectation_value(Pauli(axis), [qubit]).real for qubit in range(4)] for axis in "XYZ"]
    for axes in drawn(compiled, as_chain=True)[:2]:
        np.testing.assert_allclose([line.get_ydata() for line in axes.lines], wanted, atol=1e-9)


def test_sampling_shows_its_stage():
    labels = []

    class Recorder(Progress):
        def task(self, label, total=None):
            labels.append(label)
            return super().task(label, total)

    with reporting_to(Recorder()):
        load_vector(None, InputOptions(function="x", domain="0:1", qubits=20))
    assert labels == ["sampling the function"]
