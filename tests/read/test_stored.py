"""MATLAB, HDF5, Excel, Parquet and WAV files."""

import gzip
import io
import subprocess
import sys
import zipfile
from contextlib import suppress

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile
from scipy.sparse import csc_array

from qspc import limits
from qspc.batch.items import iter_items
from qspc.errors import InputError, MissingExtraError
from qspc.read import Content, InputOptions, load_vector

V = np.array([0.5, -1.25, 2, 0.75])
Z = V + 1j * V[::-1]
TWO = [0, 0.6, -0.8, 0]
MATRIX = np.arange(1, 13).reshape(3, 4) / 2


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def mat(**variables):
    return written(lambda file: savemat(file, variables, do_compression=True))


def hdf5(datasets, **keywords):
    def write(buffer):
        with h5py.File(buffer, "w") as file:
            for path, data in datasets.items():
                file.create_dataset(path, data=data, **keywords)

    return written(write)


def mat73(**variables):
    """As MATLAB writes it: after a header, transposed, and with complex numbers as records."""

    def write(buffer):
        with h5py.File(buffer, "w", userblock_size=512) as file:
            file["#refs#/a"] = np.ones(4)
            for key, value in variables.items():
                if isinstance(value, csc_array):
                    item = file.create_group(key)
                    item["data"], item["ir"], item["jc"] = value.data, value.indices, value.indptr
                    item.attrs["MATLAB_sparse"] = value.shape[0]
                else:
                    file[key] = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
                file[key].attrs["MATLAB_class"] = np.bytes_("double")

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + written(write)[128:]


def xlsx(number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"] if number_format else ():
            cell.number_format = number_format
    return written(book.save)


def parquet(*arguments, **keywords):
    return pd.DataFrame(*arguments, **keywords).to_parquet()


def wav(samples):
    return written(lambda file: wavfile.write(file, 8000, samples))


def torch_file(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("psi/data.pkl", b"\x80\x02")


def load(data, **options):
    return load_vector(Content("v", data), InputOptions(**options))


def short(value):
    return ascii(value[:6]) if isinstance(value, bytes) else None


STEREO = wav(np.stack([4 * V, 8 * V], axis=1).astype(np.int16))
SAMPLES = {
    "matlab": mat(psi=V),
    "hdf5": hdf5({"psi": V}),
    "excel": xlsx(Sheet=[[value] for value in V]),
    "parquet": parquet({"psi": V}),
    "wav": wav(V),
}


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        *((data, {}, V) for data in SAMPLES.values()),
        (gzip.compress(SAMPLES["hdf5"], mtime=0), {}, V),
        (mat(psi=Z[:, None], energy=-1.1, title="run 3"), {}, Z),
        (written(lambda file: savemat(file, {"psi": Z}, format="4")), {}, Z),
        (mat(a=V, Psi=Z), {"key": "psi"}, Z),
        (mat(result={"psi": Z, "grid": V}), {"key": "result.psi"}, Z),
        (mat(Re=Z.real, Im=Z.imag), {}, Z),
        (mat(psi=csc_array(V[:, None])), {}, V),
        (mat(rows=MATRIX), {"row": 1}, MATRIX[1]),
        (mat73(psi=Z[None]), {}, Z),
        (mat73(rows=MATRIX), {"row": 1}, MATRIX[1]),
        (mat73(psi=csc_array(V[:, None])), {}, V),
        (hdf5({"run/psi": Z, "run/energy": -1.1, "title": "run 3"}), {}, Z),
        (hdf5({"a/psi": Z, "b/psi": V}), {"key": "/b/psi"}, V),
        (hdf5({"a/real": Z.real, "a/imag": Z.imag, "grid": V}), {"key": "a"}, Z),
        (hdf5({"bitstrings": ["01", "10"], "amplitudes": [0.6, -0.8]}), {}, TWO),
        (hdf5({"table": np.rec.fromarrays([[b"01", b"10"], [0.6, -0.8]], names="bits,value")}), {}, TWO),
        (hdf5({"pairs": np.stack([Z.real, Z.imag], axis=1)}), {"columns": "re,im"}, Z),
        (written(pd.DataFrame({"amplitude": V}).to_excel), {}, V),
        (written(pd.Series(V).to_excel), {}, V),
        (xlsx(S=[["Run 3"], [], [None, "RE", "Im"], *([None, z.real, z.imag] for z in Z), [], [""]]), {}, Z),
        (xlsx(S=[["Run 3"], [], ["Amplitude"], *([value] for value in V)]), {}, V),
        (xlsx(S=[[], [], [None, None, "psi"], *([None, None, value] for value in V)]), {}, V),
        (xlsx(S=[list(V)]), {}, V),
        (xlsx(S=[["0,5"], ["-1,25"], [2], ["0,75"]]), {}, V),
        (xlsx(S=[["state", "psi"], ["01", 0.6], [], ["10", -0.8]]), {}, TWO),
        (xlsx(S=[[1, 0.6], [10, -0.8]], number_format="00"), {}, TWO),
        (xlsx(Notes=[["by hand"]], Data=[list(V)], Empty=[]), {}, V),
        (xlsx(One=[[1, 2]], Two=[list(V)]), {"key": "two"}, V),
        (xlsx(S=[[1], [], [2], [3]]), {"blanks": "zero"}, [1, 0, 2, 3]),
        (parquet({"Real": Z.real, "IMAG": Z.imag}), {}, Z),
        (parquet({"psi": [0.6, -0.8]}, index=["11", "10"]), {}, [0, 0, -0.8, 0.6]),
        (parquet({"bitstring": ["01", None, "10"], "psi": [0.6, None, -0.8]}), {"blanks": "skip"}, TWO),
        (parquet({"a": V, "b": 2 * V}), {"columns": "b"}, 2 * V),
        (parquet({"id": [1, 2, 3], "vector": list(MATRIX)}), {"key": "vector", "row": 2}, MATRIX[2]),
        (wav((128 + 4 * V).astype(np.uint8)), {}, 4 * V),
        (STEREO, {"columns": "Right"}, 8 * V),
        (STEREO, {"columns": "0"}, 4 * V),
    ],
    ids=short,
)
def test_files_read_as_they_were_saved(data, options, expected):
    vector = load(data, **options)
    np.testing.assert_allclose(vector.state.dense() * vector.norm, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("data", "options", "mention"),
    [
        (mat(a=V, b=V), {}, "'a', 'b'.*--key"),
        (mat(a=V), {"key": "b"}, "no array 'b'"),
        (mat(title="run"), {}, "no array of numbers"),
        (hdf5({"a/psi": V, "b/psi": V[:2]}), {"key": "psi"}, "several"),
        (xlsx(One=[[1, 2]], Two=[[3, 4]]), {}, "several sheets.*--key"),
        (xlsx(S=[[1], [], [2], [3]]), {}, "line 2 is blank"),
        (xlsx(S=[[1], [2], ["=A1+A2"]]), {}, "line 3.*formula"),
        (xlsx(S=[[1], ["#DIV/0!"]]), {}, "line 2.*missing"),
        (parquet({"psi": [1, None]}), {}, "blank"),
        (STEREO, {}, "2 channels.*--columns left"),
        (written(torch_file), {}, "PyTorch.*numpy.save"),
        *((data[:-9], {}, "truncated") for data in SAMPLES.values()),
    ],
    ids=short,
)
def test_refusals(data, options, mention):
    with pytest.raises(InputError, match=mention):
        load(data, **options)


def test_single_precision_is_kept_beside_labels():
    assert load(parquet({"index": [0, 3], "psi": np.float32([0.6, 0.8])})).tolerance == 1e-6


@pytest.mark.parametrize(
    "data",
    [
        mat(result={"psi": np.ones(1 << 15)}),
        hdf5({"psi": np.ones(1 << 15)}, compression="gzip"),
        xlsx(S=[[1.5] * 64] * 64),
        parquet({"psi": np.ones(1 << 15)}),
        parquet({"bitstring": ["1" * 1000] * 100, "psi": np.ones(100)}),
    ],
    ids=short,
)
def test_limits_hold_after_decompression(data, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1 << 16)
    monkeypatch.setattr(limits, "TEXT_BYTES", 1 << 16)
    assert len(data) < limits.FILE_BYTES
    with pytest.raises(InputError, match="larger than the limit"):
        load(data)


@pytest.mark.parametrize("values", [np.ones(17), [np.ones(17)]], ids=["column", "list"])
def test_too_long_a_parquet_file_is_refused_before_it_is_unpacked(values, monkeypatch):
    data = parquet({"psi": values})
    monkeypatch.setattr(limits, "DENSE_QUBITS", 4)
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.read", None)
    with pytest.raises(InputError, match=r"17 entries.*limit.*2\^4"):
        load(data)


def test_hdf5_never_reads_another_file(tmp_path):
    V.tofile(other := tmp_path / "other")
    with h5py.File(tmp_path / "v.h5", "w") as file:
        file.create_dataset("psi", V.shape, float, external=[(other, 0, V.nbytes)])
    with pytest.raises(InputError, match="in other files"):
        load_vector(tmp_path / "v.h5")


@pytest.mark.parametrize(("kind", "module"), [("hdf5", "h5py"), ("excel", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_missing_extra_gets_its_command(kind, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=r"pip install.*formats"):
        load(SAMPLES[kind])


def batch(tmp_path, data, **options):
    (path := tmp_path / "states").write_bytes(data)
    options = InputOptions(**options)
    vectors = [load_vector(item.source, options) for item in iter_items([str(path)], options, "auto") if item.digest()]
    return [vector.state.dense() * vector.norm for vector in vectors]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (mat(rows=MATRIX, other=V), {"key": "rows"}),
        (mat73(rows=MATRIX), {}),
        (hdf5({"images": MATRIX.reshape(3, 2, 2)}), {"flatten": True}),
        (written(lambda file: np.savez(file, MATRIX)), {}),
        (xlsx(S=[["Runs"], [], ["label", *"wxyz"], *([7, *row] for row in MATRIX)]), {}),
        (parquet({"label": [7, 8, 9], **dict(zip("wxyz", MATRIX.T, strict=True))}), {}),
        (parquet({"vector": list(MATRIX)}), {}),
    ],
    ids=short,
)
def test_a_batch_takes_each_row(tmp_path, data, options):
    np.testing.assert_allclose(batch(tmp_path, data, **options), MATRIX)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((data, {}) for data in SAMPLES.values()),
        (mat(psi=V[:, None]), {}),
        (parquet({"re": V, "im": V}), {}),
        (STEREO, {"columns": "left,right", "flatten": True}),
        (mat(ci=np.eye(2)), {"electrons": "1,1", "spin_order": "blocked"}),
        (b"20 0.9\n02 0.1\n", {"spin_order": "blocked"}),
        (f"output vector: {np.arange(64) / 8}".encode(), {}),
    ],
    ids=short,
)
def test_a_batch_keeps_one_state_whole(tmp_path, data, options):
    np.testing.assert_allclose(
        batch(tmp_path, data, **options), [load(data, **options).state.dense() * load(data, **options).norm]
    )


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(list(SAMPLES)), st.data())
def test_a_damaged_file_gives_a_unit_vector_or_an_input_error(kind, draws):
    data = bytearray(SAMPLES[kind])
    data[draws.draw(st.integers(0, len(data) - 1))] = draws.draw(st.integers(0, 255))
    with suppress(InputError):
        assert np.linalg.norm(load(bytes(data)).state.amplitudes) == pytest.approx(1)


def test_an_uncompressed_matlab_file_is_checked_before_scipy_reads_it():
    others = {"title": "run", "cells": np.array([1, "a"], object), "result": {"sparse": csc_array(Z[None])}}
    np.testing.assert_allclose(load(written(lambda file: savemat(file, others))).state.dense(), Z / np.linalg.norm(Z))
    data = written(lambda file: savemat(file, {"psi": Z}))
    for type_of_values in (176, 216):
        with pytest.raises(InputError, match="unknown type"):
            load(data[:type_of_values] + b"\x4d" + data[type_of_values + 1 :])


def test_an_npy_file_imports_no_other_reader(tmp_path):
    np.save(tmp_path / "v.npy", V)
    script = "import sys, qspc.read; qspc.read.load_vector(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "v.npy"], capture_output=True, text=True)
    readers = ("qspc.read.formats.", "qspc.read.table", "qspc.read.fermions", "qspc.read.lookalikes")
    assert [name for name in done.stdout.split() if name.startswith(readers)] == ["qspc.read.formats.npy"]
