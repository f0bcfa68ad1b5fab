import json
from types import SimpleNamespace

import numpy as np
import pytest
from mps_support import contracted, random_chain, random_tensors

import qspc
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState
from qspc.read import InputOptions, load_vector

TENSORS = random_tensors(12, 3)


def load(source, **options):
    return load_vector(source, InputOptions(**options))


def assert_holds(vector, wanted):
    assert np.linalg.norm(vector.norm * vector.state.dense() - wanted) < 1e-12 * np.linalg.norm(wanted)


@pytest.mark.parametrize("order", ["lpr", "lrp", "plr"])
@pytest.mark.parametrize("flat_ends", [False, True])
@pytest.mark.parametrize("sites", [1, 2, 5])
def test_each_order_of_axes(order, flat_ends, sites):
    tensors = random_tensors(sites, 3)
    arrays = [tensor.transpose(["lpr".index(axis) for axis in order]) for tensor in tensors]
    vector = load([array.squeeze() if flat_ends else array for array in arrays], mps=order)
    assert isinstance(vector.state, DenseState)
    assert_holds(vector, contracted(tensors))


@pytest.mark.parametrize(("pattern", "first"), [("arr_{}", 0), ("A{}", 1), ("run2_site{:03}_B", 0), ("{}", 0)])
def test_names_are_ordered_by_their_number(tmp_path, pattern, first):
    named = {pattern.format(site): tensor for site, tensor in enumerate(TENSORS, first)}
    np.savez(tmp_path / "m.npz", energy=-1.5, **dict(sorted(named.items(), reverse=True)))
    vector = load(tmp_path / "m.npz", mps="lpr")
    assert_holds(vector, contracted(TENSORS))
    assert "'energy'" in vector.notes[0]


@pytest.mark.parametrize(
    ("names", "words"),
    [("A0 A1 A3", "no tensor for site 2"), ("A0 A1 A01", "two tensors"), ("A0 S0 A1", "differ only")],
)
def test_names_that_give_no_order(tmp_path, names, words):
    np.savez(tmp_path / "m.npz", **dict(zip(names.split(), random_tensors(3, 2), strict=True)))
    with pytest.raises(qspc.InputError, match=words):
        load(tmp_path / "m.npz", mps="lpr")


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (TENSORS, {}, "--mps lpr, lrp or plr"),
        (TENSORS, {"mps": "lrp"}, "site 0.*fit --mps lpr"),
        ([*TENSORS[:4], np.ones((2, 2, 3)), *TENSORS[5:]], {"mps": "lpr"}, "site 4.*site 3 has a right bond of 3"),
        (TENSORS[:-1], {"mps": "lpr"}, "site 10.*ends with 1"),
        (random_tensors(2, 257), {"mps": "lpr"}, "limit is 256"),
        ([np.full((1, 2, 1), np.nan)], {"mps": "lpr"}, "site 0.*finite"),
        ([], {"mps": "lpr"}, "not 0"),
        (TENSORS, {"mps": "lpr", "qubits": 11}, "needs 12 qubits"),
        (TENSORS, {"mps": "lpr", "qubits": 13, "pad": False}, "--no-pad"),
        (TENSORS, {"mps": "lpr", "normalize": False}, "not normalised"),
        (TENSORS, {"mps": "lpr", "row": 0}, "--row does not apply"),
        (random_chain(3, 2), {"probabilities": True}, "--probabilities does not apply"),
        (qspc.Ket("|0>"), {"mps": "lpr"}, "neither"),
    ],
)
def test_refusals(source, options, words):
    with pytest.raises(qspc.InputError, match=words):
        load(source, **options)


@pytest.mark.parametrize("width", [14, 17])
def test_padding_and_bit_order_act_as_on_the_vector(width):
    wanted = load(contracted(TENSORS), qubits=width, bit_order="big")
    found = load(TENSORS, mps="lpr", qubits=width, bit_order="big")
    assert_holds(found, wanted.norm * wanted.state.dense())
    assert (found.notes, found.length) == (wanted.notes, wanted.length)


@pytest.mark.parametrize(("scale", "norm"), [(1e200, np.inf), (1e-200, 0)])
def test_a_wide_chain_with_a_norm_beyond_double_precision(scale, norm):
    vector = load(random_tensors(40, 2, scale=scale), mps="lpr")
    assert isinstance(vector.state, MatrixProductState) and vector.norm == norm
    assert vector.state.distance(random_chain(40, 2)) < 1e-12


def test_single_precision_sets_the_tolerance():
    tensors = [tensor.astype(np.complex64) for tensor in random_chain(30, 2).tensors]
    assert load(tensors, mps="lpr", normalize=False).tolerance == 1e-6


class QuimbState:
    """Each tensor has its axes backward."""

    def __init__(self, tensors, exponent):
        self.L, self.exponent = len(tensors), exponent
        self.tensors = [SimpleNamespace(data=t.T, inds=(f"b{k + 1}", f"k{k}", f"b{k}")) for k, t in enumerate(tensors)]
        first, last = self.tensors[0], self.tensors[-1]
        first.data, first.inds, last.data, last.inds = first.data[..., 0], first.inds[:2], last.data[0], last.inds[1:]

    def site_ind(self, site):
        return f"k{site}"

    def site_tag(self, site):
        return site

    def __getitem__(self, site):
        return self.tensors[site]


class TenpyState:
    """Each site is sorted as for a conserved spin, and each inner bond has the Schmidt values 0.5."""

    bc, norm = "finite", 3.0

    def __init__(self, tensors, form):
        self.tensors, self.form, self.sites = tensors, form, [SimpleNamespace(perm=[1, 0])] * len(tensors)

    def get_B(self, site, form):
        power = form[0] * (site > 0) + form[1] * (site < len(self.form) - 1)
        tensor = SimpleNamespace(
            get_leg_labels=lambda: ["vL", "p", "vR"], to_ndarray=lambda: self.tensors[site][:, ::-1] * 0.5**power
        )
        tensor.transpose = lambda labels: tensor
        return tensor


def test_the_states_of_libraries():
    assert_holds(load(QuimbState(TENSORS, 2)), 100 * contracted(TENSORS))
    state = TenpyState(TENSORS, [(1, 0)] * 5 + [(0, 1)] * 6 + [(0.5, 0.5)])
    assert_holds(load(state), 3 * 0.5**11 * contracted(TENSORS))
    state.bc = "infinite"
    with pytest.raises(qspc.InputError, match="bc='finite'"):
        load(state)


@pytest.mark.parametrize("sorting", [[0, 1], [1, 0]])
def test_a_tenpy_site_goes_by_its_labels(sorting):
    state = TenpyState(TENSORS, [(0, 1)] * 12)
    state.sites = [SimpleNamespace(perm=sorting, state_labels={"down": 0, "up": 1})] * 12
    assert_holds(load(state), 3 * 0.5**11 * contracted(TENSORS))


def test_the_commands_take_an_archive_as_one_state(run, saved, tmp_path):
    tensors = random_tensors(4, 2)
    np.savez(tmp_path / "m.npz", *tensors)
    assert "--mps" in run("compile", "m.npz").stderr
    assert run("batch", "m.npz", "--mps", "lpr", "-o", "out", "-j", 1).returncode == 0
    assert run("verify", "out/m.qasm", saved(contracted(tensors))).returncode == 0
    assert json.loads(run("analyze", "m.npz", "--mps", "lpr", "--json").stdout)["qubits"] == 4
