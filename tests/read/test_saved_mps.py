"""Matrix-product states as TeNPy, ITensor and Aer save them."""

import gzip
import json
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
from mps_support import contracted, random_tensors

import qspc
from qspc.read import InputOptions, load_vector

OUTPUTS = Path(__file__).parent / "outputs"
TENPY = OUTPUTS / "tenpy_spin_chain.h5.gz"
SPIN_CHAIN = np.array(json.loads((OUTPUTS / "expected.json").read_text())["tenpy_spin_chain"]) @ [1, 1j]
TENSORS = [tensor * np.exp(1j * tensor.real) for tensor in random_tensors(4, 3)]


def assert_holds(source, wanted, **options):
    vector = load_vector(source, InputOptions(**options))
    np.testing.assert_allclose(vector.norm * vector.state.dense(), wanted, atol=1e-12 * np.linalg.norm(wanted))


@pytest.fixture
def tenpy_file(tmp_path):
    path = tmp_path / "psi.h5"
    path.write_bytes(gzip.decompress(TENPY.read_bytes()))
    return path


@pytest.mark.parametrize("options", [{}, {"key": "psi"}, {"mps": "plr"}])
def test_a_tenpy_file_is_read_with_spin_up_as_zero(options):
    assert_holds(TENPY, SPIN_CHAIN, **options)


def test_a_key_picks_among_states_and_arrays(tenpy_file):
    with h5py.File(tenpy_file, "a") as file:
        file["same"] = file["psi"]
        assert_holds(TENPY, [1, 2, 3, 4], key="energies")
        file.copy("psi", "run/later")
        file["run/later"].attrs["norm"] = 2.0
    with pytest.raises(qspc.InputError, match=r"several matrix-product states \('psi', 'run/later'\).*--key"):
        load_vector(tenpy_file)
    assert_holds(tenpy_file, 2 * SPIN_CHAIN, key="later")


@pytest.mark.parametrize(
    ("path", "value", "mention"),
    [("boundary_condition", "infinite", "bc='finite'"), ("tensors/2/legs/0/slices", [0, 10**9], "limit")],
)
def test_tenpy_refusals(tenpy_file, path, value, mention):
    with h5py.File(tenpy_file, "a") as file:
        del file[f"psi/{path}"]
        file[f"psi/{path}"] = value
    with pytest.raises(qspc.InputError, match=mention):
        load_vector(tenpy_file)


def write_itensor(group, array, indices, storage):
    """As in ITensor's page "HDF5 File Formats". An index is its id and its tags."""
    group.attrs["type"], group["inds/length"] = np.bytes_("ITensor"), len(indices)
    sectors = [np.array_split(range(side), min(side, 2)) for side in array.shape]
    for axis, (number, tags) in enumerate(indices):
        index = group.create_group(f"inds/index_{axis + 1}")
        index.update({"id": np.uint64(number), "dim": array.shape[axis], "plev": 0, "tags/tags": np.bytes_(tags)})
        if storage == "BlockSparse":
            index["space/dims"] = [len(sector) for sector in sectors[axis]]
    data, offsets = list(array.ravel(order="F")), []
    if storage == "BlockSparse":
        data = []
        for places in product(*(reversed(range(len(axis))) for axis in sectors)):
            offsets += [*(place + 1 for place in places), len(data)]
            data += list(array[np.ix_(*(axis[k] for axis, k in zip(sectors, places, strict=True)))].ravel(order="F"))
        group["storage/offsets"] = offsets
    group["storage/data"] = np.array(data).view(float).reshape(-1, 2) if storage == "C++" else data
    if storage == "C++":
        group["storage/data"].attrs["__complex__"] = "1"
    group["storage"].attrs["type"] = f"{'Dense' if storage == 'C++' else storage}{{ComplexF64}}"


def itensor_file(path, storage, numbers=(1, 2, 3, 4)):
    """Each site has its axes in another order, and only the last has a link to nothing."""
    with h5py.File(path, "w") as file:
        state = file.create_group("psi")
        state.attrs["type"], state["length"] = np.bytes_("MPS"), len(TENSORS)
        for site, tensor in enumerate(TENSORS):
            indices = [(site, "Link"), (2**63 + site, f"S=1/2,Site,n={numbers[site]}"), (site + 1, "Link")]
            if site == 0:
                tensor, indices = tensor[0], indices[1:]
            order = np.roll(range(tensor.ndim), site)
            group = state.create_group(f"MPS[{site + 1}]")
            write_itensor(group, tensor.transpose(order), [indices[axis] for axis in order], storage)
    return path


@pytest.mark.parametrize("storage", ["Dense", "BlockSparse", "C++"])
def test_an_itensor_file_is_joined_by_its_indices(tmp_path, storage):
    assert_holds(itensor_file(tmp_path / "psi.h5", storage), contracted(TENSORS))


@pytest.mark.parametrize(
    ("storage", "numbers", "mention"), [("Dense", (1, 3, 2, 4), "order of their tags"), ("Diag", (1, 2, 3, 4), "Diag")]
)
def test_itensor_refusals(tmp_path, storage, numbers, mention):
    with pytest.raises(qspc.InputError, match=mention):
        load_vector(itensor_file(tmp_path / "psi.h5", storage, numbers))


def test_a_single_itensor_is_a_vector_only_with_its_sites_in_order(tmp_path):
    array, indices = np.array([[1.0, 3], [2, 4]]), [(7, "Site,n=1"), (8, "Site,n=2")]
    for name, order in (("right.h5", indices), ("turned.h5", indices[::-1])):
        with h5py.File(tmp_path / name, "w") as file:
            write_itensor(file.create_group("T"), array, order, "Dense")
    assert_holds(tmp_path / "right.h5", [1, 2, 3, 4])
    with pytest.raises(qspc.InputError, match=r"MPS\(tensor, sites\)"):
        load_vector(tmp_path / "turned.h5")


@pytest.mark.parametrize("width", [1, 2, 5])
def test_aer_gives_the_state_of_its_circuit(width):
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.u(1 + qubit / 3, 0.4, qubit, qubit)
        if qubit:
            circuit.cx(qubit, (qubit - 1) // 2)
    wanted = Statevector(circuit).data
    circuit.save_matrix_product_state()
    data = AerSimulator(method="matrix_product_state").run(circuit).result().data()
    assert_holds(data, wanted)
    assert_holds(data["matrix_product_state"], wanted)
