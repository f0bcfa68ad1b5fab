"""Tables as pandas and its writers leave them: with an index, with gaps, with levels, and with formulas."""

import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from qspc.errors import InputError
from qspc.read import Content, InputOptions, iter_rows, load_vector

VALUES = [0.6, -0.8]
LABELS = ["11", "00"]
PLACED = [-0.8, 0, 0, 0.6]
PAIRS = [[0.6, 0], [-0.8, 0]]


def load(source, **options):
    data = source.encode() if isinstance(source, str) else source
    return load_vector(Content("v", data) if isinstance(data, bytes) else data, InputOptions(**options))


def amplitudes(source, **options):
    vector = load(source, **options)
    return vector.state.dense() * vector.norm


def short(value):
    return ascii(value[:12]) if isinstance(value, str | bytes) else type(value).__name__


def excel(frame, **keywords):
    frame.to_excel(buffer := io.BytesIO(), engine="xlsxwriter", **keywords)
    return buffer.getvalue()


def parquet(*arguments, **keywords):
    return pd.DataFrame(*arguments, **keywords).to_parquet()


FORMS = {"frame": lambda frame: frame, "csv": pd.DataFrame.to_csv, "excel": excel, "parquet": pd.DataFrame.to_parquet}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("title", ["amplitude", "run"])
def test_a_filtered_frame_is_refused_and_both_ways_out_work(form, title):
    source = FORMS[form](pd.DataFrame({title: [0, *VALUES, 0]}).query(f"{title} != 0"))
    with pytest.raises(InputError, match=r"runs from 1 to 2.*--columns _,amplitude.*--columns index,amplitude"):
        load(source)
    np.testing.assert_allclose(amplitudes(source, columns="_,amplitude"), VALUES)
    np.testing.assert_allclose(amplitudes(source, columns="index,amplitude"), [0, *VALUES, 0])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("index", [[1, 2], [3, 0]])
@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ({"run": VALUES}, {"columns": "amplitude"}, VALUES),
        ({"amplitude": VALUES}, {"columns": "amplitude"}, VALUES),
        ({"x": VALUES, "y": [0.0, 0.0]}, {"columns": "re,im"}, VALUES),
        ({"x": VALUES, "y": [0.0, 0.0]}, {"flatten": True}, np.ravel(PAIRS)),
    ],
)
def test_a_flag_for_the_values_leaves_out_an_index_of_numbers_with_a_note(form, index, values, options, expected):
    source = FORMS[form](pd.DataFrame(values, index))
    np.testing.assert_allclose(amplitudes(source, **options), expected)
    assert "without the labels" in " ".join(load(source, **options).notes)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("columns", "expected"), [("re,im", PLACED), ("x", PLACED), ("_,re,im", VALUES)])
def test_columns_keeps_the_bitstrings_unless_it_skips_them(form, columns, expected):
    source = FORMS[form](pd.DataFrame(PAIRS, index=LABELS, columns=["x", "y"]))
    np.testing.assert_allclose(amplitudes(source, columns=columns), expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("tickers", [["7203.T"], ["AB", "RE"]])
def test_a_price_table_with_three_header_rows_and_an_empty_day(form, tickers):
    levels = pd.MultiIndex.from_product([["Close", "Open"], tickers], names=["Price", "Ticker"])
    prices = np.outer([np.nan, 3.5, np.nan, 4.5], np.arange(1, len(levels) + 1))
    source = FORMS[form](pd.DataFrame(prices, pd.date_range("2020-01-01", periods=4, name="Date"), levels))
    column = "Close" if len(tickers) == 1 else "Close/AB"
    with pytest.raises(InputError, match=r"is blank.*--blanks skip"):
        load(source, columns=column)
    np.testing.assert_allclose(amplitudes(source, columns=column, blanks="skip"), [3.5, 4.5])
    assert "skipped 2 rows without a value" in load(source, columns=column, blanks="skip").notes


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        ('"","x"\n"1",0.6\n"2",-0.8\n', {}, VALUES),
        (",x\n1,0.6\n2,-0.8\n", {}, VALUES),
        (",V1\n1,0.6\n2,-0.8\n", {}, VALUES),
        ("date,price\n2020-01-01,\n2020-01-02,3\n2020-01-03,null\n2020-01-04,4\n", {"blanks": "skip"}, [3, 4]),
        ("Source,Bank\ndate,price/eur\n2020-01-02,3\n2020-01-03,4\n", {"columns": "price/eur"}, [3, 4]),
        (pd.DataFrame({"price": VALUES}, pd.Index([1, 2], name="day")), {}, VALUES),
        (parquet({"psi": PAIRS}, index=[3, 0]), {"columns": "re,im"}, PLACED),
        ("|11>,|00>\n0.6,-0.8\n", {"header": True}, PLACED),
        (pd.DataFrame([dict(zip(LABELS, VALUES, strict=True))]), {}, PLACED),
        (pd.DataFrame([[1, 1], VALUES], columns=[1, 0]), {"row": 1}, VALUES[::-1]),
        (np.rec.fromarrays([LABELS, VALUES], names="bits,psi"), {}, PLACED),
        (parquet({"state": VALUES, "bits": LABELS}), {"key": "state"}, PLACED),
        (parquet({"psi": PAIRS}, index=LABELS), {"columns": "re,im"}, PLACED),
        (parquet({"psi": PAIRS, "bits": LABELS}), {"key": "psi", "columns": "re,im"}, PLACED),
        (parquet({"psi": PAIRS, "index": [3, 0]}), {"key": "psi", "columns": "re,im"}, PLACED),
        (parquet({"psi": [[0.6], [-0.8]]}, index=LABELS), {}, PLACED),
        (parquet({"psi": [VALUES], "bits": [LABELS]}), {"key": "psi"}, PLACED),
        (parquet({"psi": PAIRS, "bits": LABELS}), {"key": "psi", "row": 1}, PAIRS[1]),
        (parquet({"psi": PAIRS}, index=["0", "1"]), {"flatten": True}, np.ravel(PAIRS)),
        (excel(pd.DataFrame({"psi": VALUES, "probability": ["=B2^2", "=B3^2"]})), {}, VALUES),
    ],
    ids=short,
)
def test_values_go_where_the_table_says(source, options, expected):
    np.testing.assert_allclose(amplitudes(source, **options), expected)


@pytest.mark.parametrize(
    ("source", "options", "mention"),
    [
        (excel(pd.DataFrame({"psi": [0.5, "=1/2"]})), {}, "line 3, column 'psi'.*formula"),
        (excel(pd.DataFrame({"psi": [0.5, "=1/2"]})), {"blanks": "skip"}, "formula"),
        (parquet({"psi": PAIRS}, index=["1", "0"]), {"flatten": True}, "2 labels"),
        (parquet({"psi": PAIRS}, index=[1, 2]), {"columns": "re,im"}, "runs from 1 to 2"),
        (parquet({"psi": PAIRS, "bits": [LABELS, LABELS]}), {"key": "psi", "row": 0}, "list of labels"),
        (parquet({"psi": VALUES, "bits": [[1, 1], [0, 0]]}), {"key": "psi"}, "matrix of labels"),
        (pd.Series(VALUES, index=[1, 2]).to_csv(), {}, "runs from 1 to 2"),
        ("re,im,label\n0.6,0,|11>\n-0.8,0,|00>\n", {}, "cannot tell what the columns"),
        (',re,im\n"(1, 1)",0.6,0\n"(0, 0)",-0.8,0\n', {}, "cannot tell what the columns"),
        ("date,price\n2020-01-01,\n2020-01-02,NA\n", {"columns": "price", "blanks": "skip"}, "empty"),
        ("day,price\nMon,\nTue,3\nWed,4\n", {}, "line 2, column 'price'.*blank"),
        ("re,im\n1,\n2,1\n", {"blanks": "skip"}, "line 2, column 'im'"),
    ],
    ids=short,
)
def test_what_cannot_be_used_is_refused(source, options, mention):
    with pytest.raises(InputError, match=mention):
        load(source, **options)


def test_a_formula_counts_if_its_writer_was_given_the_result():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", [0.6, 0, 0])
        sheet.write_formula("A4", "=-4/5", value=-0.8)
    np.testing.assert_allclose(amplitudes(buffer.getvalue()), [0.6, 0, 0, -0.8])


def test_hidden_rows_are_read_with_a_note():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", VALUES)
        sheet.set_row(1, options={"hidden": True})
    np.testing.assert_allclose(amplitudes(buffer.getvalue()), VALUES)
    assert "hides" in " ".join(load(buffer.getvalue()).notes)


def test_the_names_of_levels_give_the_order_of_the_qubits():
    def frame(*names):
        return pd.DataFrame({"psi": VALUES}, pd.MultiIndex.from_tuples([(1, 0, 0), (0, 0, 0)], names=names))

    assert np.flatnonzero(amplitudes(frame("q1", "q0", "q2"))).tolist() == [0, 2]
    assert np.flatnonzero(amplitudes(frame("q0", "q1", "q2"), bit_order="big")).tolist() == [0, 1]
    assert "--bit-order big" in " ".join(load(frame("q0", "q1", "q2")).notes)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_each_row_of_a_batch_keeps_the_labels_in_the_header(form, tmp_path):
    data = FORMS[form](pd.DataFrame([VALUES, VALUES], columns=["|11>", "|00>"]))
    (tmp_path / "rows").write_bytes(data.encode() if form == "csv" else data)
    np.testing.assert_allclose(
        [amplitudes(row) for row in iter_rows(tmp_path / "rows", InputOptions(header=True))], [PLACED] * 2
    )
