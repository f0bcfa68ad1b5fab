"""Files of named arrays: Octave's text, MATLAB's objects, HDF5's links and attributes, and NumPy's archives."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from qspc.batch.items import iter_items
from qspc.errors import InputError
from qspc.read import Content, InputOptions, load_vector

FILES = Path(__file__).parent / "files"
OCTAVE = (FILES / "octave.mat").read_bytes()
OCTAVE_HDF5 = (FILES / "octave_hdf5.mat.gz").read_bytes()
OBJECTS = [(FILES / name).read_bytes() for name in ("objects_v7.mat", "objects_v73.mat.gz")]
VALUES = [0.6, -0.8]
LABELS = ["11", "00"]
PLACED = [-0.8, 0, 0, 0.6]
RANGE = "# name: psi\n# type: {}\n# base, limit, increment\n{}\n\n\n"


def load(data, **options):
    return load_vector(Content("v", data), InputOptions(**options))


def amplitudes(data, **options):
    vector = load(data, **options)
    return vector.state.dense() * vector.norm


def short(value):
    return ascii(value[:8]) if isinstance(value, bytes) else str(value) if isinstance(value, dict) else None


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def mat(**variables):
    savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()


def hdf5(items, attributes=None, header=b""):
    """A string that begins with = makes a hard link."""
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        for path, item in items.items():
            file[path] = file[item[1:]] if isinstance(item, str) and item.startswith("=") else item
        for path, values in (attributes or {}).items():
            file[path].attrs.update(values)
    return header + buffer.getvalue()[len(header) :]


def with_scale():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file["run/psi"], file["axes/basis"] = VALUES, LABELS
        file["axes/basis"].make_scale()
        file["run/psi"].dims[0].attach_scale(file["axes/basis"])
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"key": "ramp"}, range(1, 9)),
        ({"key": "tenths"}, [0, 0.1, 0.2, 0.3]),
        ({"key": "falling"}, [4, 3, 2, 1]),
        ({"key": "row"}, [0.5, -1.25, 2, 0.75]),
        ({"key": "column"}, [1 + 2j, -3j]),
        ({"key": "narrow"}, [0.5, 0.25j]),
        ({"key": "flags"}, [1, 0, 1, 1]),
        ({"key": "rows", "row": 1}, [5, 6, 7, 8]),
        ({"key": "whole", "row": 1}, [5, 6, 7, 8]),
        ({"key": "cube", "flatten": True}, [1, 5, 3, 7, 2, 6, 4, 8]),
        ({"key": "thin"}, [0, 3, 0, 4j]),
        ({"key": "diagonal", "flatten": True}, [1, 0, 0, 2j]),
        ({"key": "shuffled", "row": 0}, [0, 0, 0, 1]),
        ({"key": "found"}, [2, 3]),
        ({"key": "shared"}, [3, 4]),
        ({"key": "by_char.psi"}, PLACED),
        ({"key": "by_cell"}, PLACED),
        ({"key": "by_index"}, PLACED),
    ],
    ids=short,
)
def test_each_type_of_octave(options, expected):
    np.testing.assert_allclose(amplitudes(OCTAVE, **options), expected, rtol=1e-14)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", ["range", "double_range"])
def test_an_octave_range_from_any_editor(kind, encoding):
    text = RANGE.format(kind, "1 8 1").replace("\n", "\r\n")
    np.testing.assert_allclose(amplitudes(text.encode(encoding)), range(1, 9))


def test_octaves_single_precision_sets_the_tolerance():
    assert load(OCTAVE, key="narrow").tolerance == 1e-6


def test_a_batch_takes_the_rows_of_an_octave_matrix():
    options = InputOptions(key="rows")
    vectors = [load_vector(item.source, options) for item in iter_items([str(FILES / "octave.mat")], options, "auto")]
    np.testing.assert_allclose([v.state.dense() * v.norm for v in vectors], [[1, 2, 3, 4], [5, 6, 7, 8]])


SHARED = {"a/amplitude": [1, 1], "a/bitstring": LABELS, "b/amplitude": VALUES}
PAIRS = [[0.6, 0], [-0.8, 0]]


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (b"# name: psi\n# type: matrix\n0.6\n-0.8\n", {}, VALUES),
        (OCTAVE_HDF5, {"key": "rows/value", "row": 1}, [5, 6, 7, 8]),
        (OCTAVE_HDF5, {"key": "by_char"}, PLACED),
        *((data, {"key": "psi"}, VALUES) for data in OBJECTS),
        *((data, {"key": "by_string"}, PLACED) for data in OBJECTS),
        *((data, {"key": "by_category", "columns": "amplitude"}, VALUES) for data in OBJECTS),
        (hdf5({**SHARED, "b/bitstring": h5py.SoftLink("/a/bitstring")}), {"key": "b"}, PLACED),
        (hdf5({**SHARED, "b/bitstring": "=a/bitstring"}), {"key": "b"}, PLACED),
        (hdf5({**SHARED, "b/names": "=a/bitstring", "last": h5py.SoftLink("b")}), {"key": "last"}, PLACED),
        (hdf5({"a/c": VALUES, "a/bits": LABELS, "psi": h5py.SoftLink("/a/c")}), {"key": "psi"}, PLACED),
        (hdf5({"a/psi": VALUES, "a/top": h5py.SoftLink("/"), "last": h5py.SoftLink("/a")}), {}, VALUES),
        (hdf5({"a/c": VALUES, "psi": h5py.SoftLink("/a/c")}), {}, VALUES),
        (hdf5({"re": VALUES, "im": "=re"}), {}, np.multiply(VALUES, 1 + 1j)),
        (hdf5({"index": [3, 0], "runs/first/psi": VALUES}), {"key": "first"}, PLACED),
        (hdf5({"pairs": PAIRS, "index": [3, 0]}), {"key": "pairs", "columns": "re,im"}, PLACED),
        (hdf5({"pairs": PAIRS, "bits": LABELS}), {"columns": "re,im"}, PLACED),
        (hdf5({"rows": PAIRS, "index": [7, 5]}), {"key": "rows", "row": 1}, PAIRS[1]),
        (hdf5({"psi": [1.0], "bits": ["10"]}), {"key": "psi"}, [0, 0, 1, 0]),
        (with_scale(), {"key": "psi"}, PLACED),
        (hdf5({"psi": [2, 0]}, {"psi": {"scale_factor": 0.7, "add_offset": -0.8}}), {}, VALUES),
        (hdf5({"abs": [1, 1], "phase": [0, 3]}, {"phase": {"units": "deg"}}), {}, [1, np.exp(1j * np.pi / 60)]),
        (hdf5({"rows": PAIRS}, header=b"HDF5-based Julia Data Format"), {"row": 0}, VALUES),
        (npz(psi=VALUES, index=[3, 0]), {}, PLACED),
        (npz(psi=VALUES, basis=["s", "p"]), {"key": "psi"}, VALUES),
        (npz(psi=VALUES, config=np.array({}), rng_state=np.array({})), {"key": "psi"}, VALUES),
        (npz(rows=PAIRS, labels=np.array(["cat", "dog"], object)), {"key": "rows", "row": 1}, PAIRS[1]),
        (mat(psi=VALUES, basis=np.eye(2)), {"key": "psi"}, VALUES),
        (hdf5({"psi": VALUES, "bits": [[0, 0, 0], [0, 0, 1]]}), {"key": "psi"}, VALUES),
        (npz(psi=VALUES, names=LABELS, energy=-1.1), {}, PLACED),
        (npz(psi=VALUES, state=[1, 1]), {"key": "psi"}, VALUES),
        (npz(state=VALUES, labels=LABELS), {"key": "state"}, PLACED),
        (npz(probs=[1, 3], index=[0, 1]), {"key": "probs"}, [1, 3]),
    ],
    ids=short,
)
def test_what_lies_beside_the_values_is_used(data, options, expected):
    np.testing.assert_allclose(amplitudes(data, **options), expected)


@pytest.mark.parametrize(
    ("data", "options", "mention"),
    [
        (OCTAVE, {}, "several arrays.*--key"),
        (OCTAVE, {"key": "gap"}, "NaN"),
        (OCTAVE, {"key": "several"}, "struct array"),
        (OCTAVE, {"key": "scaled"}, "function handle"),
        (OCTAVE[: OCTAVE.index(b"5 6 7 8")], {"key": "rows"}, "truncated"),
        (RANGE.format("double_range", "1 1e12 1").encode(), {}, "limit for a full vector"),
        (b"Octave-1-L\0\3\0\0\0psi", {}, "save -v7"),
        (OCTAVE_HDF5, {"key": "ramp"}, "double_range saved with -hdf5"),
        (OCTAVE_HDF5, {"key": "by_cell"}, "labels in 'labels'"),
        *((data, {"key": "by_category"}, "'outcomes'.*categorical.*cellstr") for data in OBJECTS),
        *((data, {"key": "when"}, "datetime") for data in OBJECTS),
        (hdf5({"psi": VALUES, "bits": h5py.ExternalLink("other.h5", "bits")}), {}, "labels in 'bits'.*link"),
        (hdf5({"psi": VALUES, "labels": h5py.SoftLink("/gone")}), {}, "labels in 'labels'.*link"),
        (hdf5({"re": VALUES, "im": h5py.ExternalLink("other.h5", "im")}), {}, "'im' in v is a link"),
        (hdf5({"psi": [1, -999]}, {"psi": {"_FillValue": -999}}), {}, "NaN"),
        (hdf5({"psi": VALUES, "bits": [[1, 1, 0], [0, 0, 0]]}), {"key": "psi"}, "matrix of labels"),
        (npz(psi=VALUES, bitstring=np.array(LABELS, object)), {"key": "psi"}, "labels in 'bitstring'.*pickle"),
    ],
    ids=short,
)
def test_what_cannot_be_used_is_refused(data, options, mention):
    with pytest.raises(InputError, match=mention):
        load(data, **options)


@pytest.mark.parametrize(
    ("data", "options", "mention"),
    [
        *((data, {"key": "psi"}, "ignored 'when'") for data in OBJECTS),
        (mat(index=[1, 4], amplitude=VALUES), {}, "counted 'index' from 0"),
        (hdf5({"psi": VALUES}, {"psi": {"bit_order": "big"}}), {}, "--bit-order big"),
        (mat(psi=VALUES, big_endian=True), {}, "--bit-order big"),
        (npz(psi=VALUES, qubit_order=[1, 0]), {"key": "psi"}, "'qubit_order'"),
        (hdf5({"rows": np.eye(3, 2), "index": [3, 0]}), {"key": "rows", "row": 0}, "without the labels in 'index'"),
        (npz(psi=VALUES, bits=[[1, 1, 0], [0, 0, 0]]), {"key": "psi"}, "without the labels in 'bits'"),
        (npz(psi=VALUES, bits=LABELS), {"key": "psi"}, "placed the values by"),
        (npz(psi=VALUES, configs=[3, 0]), {"key": "psi"}, "without 'configs'"),
    ],
    ids=short,
)
def test_what_may_matter_is_named(data, options, mention):
    assert mention in " ".join(load(data, **options).notes)
