"""Labels are never dropped, and a name that says "probabilities" is never passed over."""

import io
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from qspc.errors import InputError
from qspc.read import Content, InputOptions, load_vector

VALUES = [0.6, -0.8]
LABELS = ["11", "00"]
PLACED = [-0.8, 0, 0, 0.6]
TWO = [0, 0.6, -0.8, 0]
FRAME = pd.DataFrame({"amplitude": [0.1, 0.2, 0.6, 0.8]})


def load(source, **options):
    data = source.encode() if isinstance(source, str) else source
    return load_vector(Content("v", data) if isinstance(data, bytes) else data, InputOptions(**options))


def amplitudes(source, **options):
    vector = load(source, **options)
    return vector.state.dense() * vector.norm


def mat(**variables):
    savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def hdf5(datasets, **attributes):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for path, data in datasets.items():
            file.create_dataset(path, data=data).attrs.update(attributes)
    return buffer.getvalue()


def mat73(kind):
    """MATLAB stores text as UTF-16 codes, columns first, and a cell array as references."""

    def add(file, path, data, matlab_class):
        dataset = file.create_dataset(path, data=data)
        dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return dataset

    def codes(rows):
        return np.uint16([list(map(ord, row)) for row in rows]).T

    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        add(file, "amplitude", np.array([VALUES]).T, "double")
        add(file, "title", codes(["01"]), "char")
        if kind == "cell":
            cells = [[add(file, f"#refs#/{label}", codes([label]), "char").ref] for label in LABELS]
            add(file, "bitstring", np.array(cells, h5py.ref_dtype), "cell")
        else:
            add(file, "bitstring", codes(LABELS), kind)
    return buffer.getvalue()


def short(value):
    return ascii(value[:24]) if isinstance(value, str | bytes) else type(value).__name__


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (pd.DataFrame({"amplitude": VALUES}, index=pd.RangeIndex(3, -1, -3, name="index")), PLACED),
        (FRAME.rename_axis("index").iloc[2:], [0, 0, 0.6, 0.8]),
        (FRAME.rename_axis("state").iloc[::-1], FRAME.amplitude),
        (FRAME.iloc[2:], None),
        (FRAME.iloc[::-1], None),
        (FRAME, FRAME.amplitude),
        (pd.DataFrame({"psi": VALUES}, index=pd.MultiIndex.from_tuples([(0, 1), (1, 0)])), TWO),
    ],
)
def test_parquet_keeps_the_index_of_its_frame(frame, expected):
    for source in (frame, frame.to_parquet()):
        if expected is None:
            with pytest.raises(InputError, match="cannot tell what the columns"):
                load(source)
        else:
            np.testing.assert_allclose(amplitudes(source), expected)
    if expected is None:
        placed = amplitudes(frame.to_parquet(), columns="index,amplitude")
        np.testing.assert_allclose(placed[frame.index], frame.amplitude)


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        (mat(amplitude=VALUES, bitstring=LABELS), {}, PLACED),
        (mat(amplitude=VALUES, bitstring=np.array(LABELS, object)), {}, PLACED),
        (mat(psi=VALUES, labels=LABELS, title="01"), {}, PLACED),
        (mat(re=VALUES, im=[0, 0], labels=LABELS), {}, PLACED),
        (mat(run={"c": VALUES, "basis": np.array(LABELS, object)}, x=[1, 2]), {"key": "run.c"}, PLACED),
        (mat(psi=VALUES, names=["left", "right"], notes=np.array([1, "a", [1, 2]], object)), {}, VALUES),
        (mat(psi=VALUES, state=[0.1, 0.2]), {"key": "psi"}, VALUES),
        (mat(c=[1, 0], dets=["20", "02"]), {"spin_order": "blocked"}, np.eye(16)[0b0101]),
        (mat73("char"), {}, PLACED),
        (mat73("cell"), {}, PLACED),
        (hdf5({"a/amplitude": VALUES, "a/bitstring": LABELS, "b/index": [1, 2]}), {"key": "amplitude"}, PLACED),
        (hdf5({"run1": VALUES, "run2": [1, 0], "index": [3, 0]}), {"key": "run1"}, PLACED),
        (hdf5({"psi": VALUES}, labels=LABELS), {}, PLACED),
        (pd.DataFrame({"state": LABELS, "a": VALUES, "b": [1, 0]}).to_parquet(), {"key": "a"}, PLACED),
        (pd.DataFrame({"amplitude": VALUES, "which": LABELS}).to_parquet(), {"key": "amplitude"}, PLACED),
        ("[((0, 1), 0.6), ((1, 0), -0.8)]", {}, TWO),
        ("[(0.6, (0, 1)), (-0.8, (1, 0))]", {}, TWO),
        ("[[[0, 1], 0.6], [[1, 0], -0.8]]", {}, TWO),
        ([((0, 1), 0.6), ((1, 0), -0.8)], {}, TWO),
        ([(0.6, [0, 1]), (-0.8, [1, 0])], {}, TWO),
        ("01:0.6\n10:-0.8\n", {}, TWO),
        ("01: 0.6\n10:-0.8\n", {}, TWO),
        ("|11>:0.6, |00>:-0.8", {}, PLACED),
        ("index:amplitude\n3:0.6\n0:-0.8\n", {}, PLACED),
        ("time,re,im\n10:00,0.6,0\n10:01,-0.8,0\n", {}, VALUES),
        ("[(3, 0.6), (0, -0.8)]", {"columns": "index,amplitude"}, PLACED),
        ("[(1, 0), (0, 1)]", {"columns": "re,im"}, [1, 1j]),
        ("{3: np.float64(0.6), 0: np.float64(-0.8)}", {}, PLACED),
        ("00,2200\n11,2020\n", {}, [2200, 0, 0, 2020]),
        ("aabb 0.6\naaab -0.8\n", {"columns": "_,amplitude"}, VALUES),
        ({"aabb": 0.6, "aaab": -0.8}, {"columns": "_,amplitude"}, VALUES),
        ({"2200": 1, "2000": 0}, {"columns": "index,amplitude"}, np.eye(1, 4096, 2200)[0]),
        ("d000 1\nd001 2\nd002 3\nd003 4\n", {}, [1, 2, 3, 4]),
        ("aa 1\nab 2\nba 3\nbb 4\n", {}, [1, 2, 3, 4]),
        ("bad 0.6\ndad -0.8\n", {}, VALUES),
        ('{"1000": 0.6, "2000": 0.8}', {}, 0.6 * np.eye(1, 2048, 1000)[0] + 0.8 * np.eye(1, 2048, 2000)[0]),
    ],
    ids=short,
)
def test_values_go_where_their_labels_say(source, options, expected):
    np.testing.assert_allclose(amplitudes(source, **options), expected)


@pytest.mark.parametrize(
    ("source", "mention"),
    [
        (mat(amplitude=[1, 2, 3], bitstring=LABELS), "2 labels in 'bitstring'"),
        (mat73("string"), "cellstr"),
        ("[(0, 512), (3, 488)]", "--columns index,amplitude or --columns re,im"),
        ("[(3, 0.5), (5, -0.5), (6, 0.5)]", "--columns index,amplitude"),
        ("[(np.int64(0), np.float64(0.7)), (np.int64(3), np.float64(0.5))]", "--columns index,amplitude"),
        ("[(0, 0.6), (2, 0.0), (3, 0.8)]", "--columns index,amplitude"),
        ("[(0.6, 0), (0.8, 3)]", "--columns amplitude,index"),
        ("uudd 0.5\nudud 0.5\nuudd 0.3\n", "'uudd' is repeated.*--spin-order.*--columns _,amplitude"),
        ("2ud0 0.3\n2du0 0.3\n2d0 0.1\n", "'2d0' needs.*4 orbitals"),
        ("2xd0 0.3\n2du0 0.3\n2ud0 0.1\n", "'2xd0' needs"),
        ("ab 0.5\nba 0.5\naa 0.1\n", "--spin-order"),
        ("uud 0.5\nudud 0.5\n", "--spin-order"),
        ("aabb 0.5\nabab 0.5\naaab 0.3\n", "--spin-order"),
        ("{'2200': 0.9, '2110': -0.3}", "'2110' needs.*--columns index,amplitude"),
        ("{'2200': 0.9, '2000': -0.3}", "--spin-order.*--columns index,amplitude"),
        ({"2200": 0.9, "2000": -0.3}, "--spin-order"),
        (pd.Series([1, 2, 3], index=["aabb", "abab", "aaab"]), "--spin-order"),
        ("Sqrt([0.36, 0.64])", "applies Sqrt.*--probabilities"),
        ("np.abs([0.6, -0.8])", "applies np.abs"),
        ("Abs[0.6, -0.8]", "applies Abs"),
        ("Conjugate({'01': 1j, '10': 1})", "applies Conjugate"),
        ("1:4", "not a number"),
    ],
    ids=short,
)
def test_a_doubtful_input_is_refused_with_the_ways_out(source, mention):
    with pytest.raises(InputError, match=mention):
        load(source)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (mat(probabilities=[9, 0, 0, 16]), {}),
        (mat(probs=[[9, 0], [0, 16]]), {"flatten": True}),
        (mat(counts=csc_array([[9.0, 0, 0, 16]])), {}),
        (mat(counts=[16, 9], labels=LABELS), {}),
        (hdf5({"run/counts": [9, 0, 0, 16], "x": [1, 2]}), {"key": "counts"}),
        (pd.DataFrame({"probs": [[9, 0, 0, 16]]}).to_parquet(), {}),
        (str(pd.Series([16, 9], index=LABELS, name="probability")), {}),
        ("Counts({'00': 9, '11': 16})", {}),
        ("QuasiDistribution({0: 9, 3: 16})", {}),
        ("Counts: {'00': 9, '11': 16}", {}),
        ("Probabilities: [9, 0, 0, 16]", {}),
        ("Counts\n00=9\n11=16\n", {}),
        ("bitstring,counts\n11,16\n00,9\n", {}),
    ],
    ids=short,
)
def test_named_probabilities_need_a_flag_and_both_ways_out_work(source, options):
    with pytest.raises(InputError, match="--probabilities") as refusal:
        load(source, **options)
    columns = str(refusal.value).partition("--columns ")[2].split()[0]
    np.testing.assert_allclose(amplitudes(source, probabilities=True, **options), [3, 0, 0, 4])
    np.testing.assert_allclose(amplitudes(source, columns=columns, **options), [9, 0, 0, 16])


@pytest.mark.parametrize(
    ("source", "options", "expected", "mention"),
    [
        (npz(probs=[1, 3]), {}, [1, 3], "--probabilities"),
        ("probs = [1, 3]", {}, [1, 3], "--probabilities"),
        ('{"counts": [1, 3]}', {"key": "counts"}, [1, 3], "--probabilities"),
        (pd.Series([1, 3], name="probability"), {}, [1, 3], "--probabilities"),
        (npz(psi=VALUES, index=[3, 0]), {"key": "psi"}, VALUES, "without the labels in 'index'"),
        ("index,x,y\n3,0.6,0\n0,-0.8,0\n", {"columns": "re,im"}, VALUES, "without the labels in the column 'index'"),
        ("bitstring,a\n11,0.6\n00,-0.8\n", {"columns": "a"}, [-0.8, 0, 0, 0.6], "placed the values by"),
        (json.dumps({"psi": VALUES, "bits": LABELS}), {"key": "psi"}, VALUES, "without the labels in 'bits'"),
        ("index,a\n3,0.6\n0,-0.8\n", {"columns": "a"}, VALUES, "without the labels in the column 'index'"),
        ("[[0.5, 0.5], [0.5, 0.5]]", {}, [0.5 + 0.5j] * 2, "density matrix"),
        ("[[0, 512], [3, 488]]", {}, [512j, 3 + 488j], "--columns index,amplitude"),
        ("Wave([0.6, -0.8])", {}, VALUES, "within Wave as they stand"),
    ],
    ids=short,
)
def test_a_settled_reading_stays_with_a_note(source, options, expected, mention):
    np.testing.assert_allclose(amplitudes(source, **options), expected)
    assert mention in " ".join(load(source, **options).notes)
