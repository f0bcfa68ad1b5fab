import gzip
import io
import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from qspc.errors import InputError
from qspc.read import InputOptions, iter_rows, load_vector
from qspc.read.formats import npy

MATRIX = np.array([[0.5, 1, 2, 3], [4, 5, 6, 7.5], [0.5, 1, 2, 3]])


def loaded(path, **flags):
    """Each row's values after a trip to another process, or its error."""
    options, results = InputOptions(**flags), []
    for index, row in enumerate(iter_rows(path, options), flags.get("row", 0)):
        assert row.index == index
        try:
            vector = load_vector(pickle.loads(pickle.dumps(row)), options)
            results.append(vector.state.dense() * vector.norm)
        except InputError as error:
            results.append(str(error))
    return results


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("block", [64, 1 << 20])
def test_rows_of_a_stack_of_images(tmp_path, monkeypatch, order, block):
    monkeypatch.setattr(npy, "_BLOCK_BYTES", block)
    path = tmp_path / "m.npy"
    np.save(path, np.array(MATRIX.reshape(3, 2, 2), order=order))
    np.testing.assert_allclose(loaded(path, flatten=True), MATRIX)
    np.testing.assert_allclose(loaded(path, flatten=True, row=1), MATRIX[1:2])
    np.testing.assert_allclose(loaded(path, columns="re,im"), MATRIX.reshape(3, 2, 2) @ [1, 1j])
    with pytest.raises(InputError, match="--flatten"):
        loaded(path)
    with pytest.raises(InputError, match="no row 3"):
        loaded(path, flatten=True, row=3)


@pytest.mark.parametrize(
    "data",
    [
        b"0.5,1,2,3\n4,5,6,7.5\n\n# remark\n0.5,1,2,3",
        b",0,1,2,3\n0,0.5,1,2,3\n1,4,5,6,7.5\n2,0.5,1,2,3\n",
        b"label,a,b,c,d,\n7,0.5,1,2,3,\n8,4,5,6,7.5,\n9,0.5,1,2,3,\n",
        "Title\r\n0,5;1;2;3\r\n4;5;6;7,5\r\n0,5;1;2;3\r\n".encode("utf-16"),
        gzip.compress(b"0.5 1 2 3\n4 5 6 7.5\n0.5 1 2 3\n", mtime=0),
    ],
    ids=["plain", "pandas", "labelled", "excel", "gzip"],
)
def test_rows_of_a_table_agree_with_the_row_flag(tmp_path, monkeypatch, data):
    path = tmp_path / "m.csv"
    path.write_bytes(data)
    np.testing.assert_allclose(loaded(path), MATRIX)
    for row in iter_rows(path):
        assert np.array_equal(
            load_vector(row).state.dense(), load_vector(path, InputOptions(row=row.index)).state.dense()
        )
    first, second, third = (row.digest() for row in iter_rows(path))
    assert first == third != second
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    np.testing.assert_allclose(loaded("-"), MATRIX)


def test_a_bad_row_fails_alone(tmp_path):
    path = tmp_path / "m.csv"
    path.write_text("1,2,x3,4\n1,2,3\n0,0,0,0\n,,,\n1,,3,4\n1,2,3,4\n")
    *errors, good = loaded(path)
    for error, mention in zip(errors, ["line 1", "line 2", "all zeros", "blank", "blank"], strict=True):
        assert mention in error
    np.testing.assert_allclose(good, [1, 2, 3, 4])


@pytest.mark.parametrize("text", ["1\n2\n", "re,im\n1,0\n0,1\n"])
def test_one_vector_is_not_a_batch(tmp_path, text):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(InputError, match="one vector"):
        loaded(tmp_path / "v.csv")


@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_memory_does_not_grow_with_the_rows(tmp_path, save):
    peaks = []
    for count in (300, 300, 1500):  # The first run pays for imports.
        with open(tmp_path / "m", "wb") as stream:
            save(stream, np.ones((count, 16)))
        tracemalloc.start()
        assert sum(1 for _ in iter_rows(tmp_path / "m")) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3),
        pd.Index([7, 3, 5]),
        pd.Index([7, 3, 5], name="sample"),
        pd.Index([0.5, 1.5, 2.5], name="time"),
        pd.MultiIndex.from_arrays([[2, 2, 3], [4, 5, 4], [6, 6, 6]], names=["run", None, "step"]),
    ],
)
def test_the_index_and_the_labels_of_a_frame_are_no_amplitudes(tmp_path, index):
    frame = pd.DataFrame(MATRIX, index, list("abcd")).assign(label=[3, 1, 4])
    frame.to_parquet(path := tmp_path / "m.parquet")
    np.testing.assert_allclose(loaded(path), MATRIX)
    np.testing.assert_allclose(loaded(path, columns="d,a"), MATRIX[:, [3, 0]])
    for source in (frame, path):
        vector = load_vector(source, InputOptions(row=1))
        np.testing.assert_allclose(vector.state.dense() * vector.norm, MATRIX[1])


def test_rows_of_a_binary_table_keep_their_precision_and_differ_by_their_values(tmp_path):
    frame = pd.DataFrame(MATRIX, columns=list("abcd"), dtype=np.float32).assign(label=[3, 1, 4])
    frame.to_parquet(path := tmp_path / "m.parquet")
    first, second, third = iter_rows(path)
    assert load_vector(first).tolerance == 1e-6
    assert first.digest() == third.digest() != second.digest()
