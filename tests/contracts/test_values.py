import math

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stocktake.contracts.parsing.values import decimal_mark, read_number, read_numbers

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def read(texts, decimal="."):
    numbers = read_numbers(
        texts if hasattr(texts, "type") else pa.array(texts, pa.string()), decimal
    )
    values = [None if math.isnan(value) else value for value in numbers.value]
    return list(zip(values, numbers.notation, numbers.text, numbers.problem, strict=True))


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("0", ".", 0),
        (" 12.5 ", ".", 12.5),
        (".225", ".", 0.225),
        ("-3", ".", -3),
        ("1.2E+06", ".", 1_200_000),
        ("1,2E+06", ",", 1_200_000),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234,5", ",", 1234.5),
        ("1,234,567.8", ".", 1_234_567.8),
        ("1 234 567,8", ",", 1_234_567.8),
        ("1\u00a0234", None, 1234),
        ("1\u202f234,567", None, 1234.567),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1_234_567),
        ("0,123", None, 0.123),
        ("1234.567", None, 1234.567),
        ("1.234.567", None, 1_234_567),
    ],
)
def test_numbers_in_every_style(text, decimal, value):
    assert read([text], decimal) == [(value, "", "", "")]


@pytest.mark.parametrize(
    "text", ["12.3 p", "12.3p", "12.3 ep", "12.3*", "12.3 (p)", "12.3 [note 1]", "12.3¹", "12.3 b"]
)
def test_a_flag_leaves_the_number_and_is_kept(text):
    assert read([text]) == [(12.3, "", text, "")]


@pytest.mark.parametrize(
    ("notation", "texts"),
    [
        ("NE", ["", "..", "...", "…", ":", "?", "-", "–", "n/a", "NaN", "NE", "NODI: C", ": u"]),
        ("C", ["(D)", "S", "x", "C", ": c", "[c]", ": bc", "*"]),
        ("NO", ["NO", "nil", "NO (1)"]),
        ("NA", ["NA", ": z"]),
        ("NO,IE", ["NO,IE", "IE, NO", "no/ie"]),
    ],
)
def test_a_mark_is_never_zero(notation, texts):
    assert read(texts) == [(None, notation, text, "") for text in texts]


@pytest.mark.parametrize(
    "text",
    [
        "inf",
        "-Infinity",
        "1e999",
        "12 t",
        "5k",
        "3 m",
        "2 bn",
        "5b",
        "12%",
        "(123)",
        "1,23",
        "12,34.5",
        "1.2.3",
        "1 2",
        "1-2",
        ">5",
        "0x10",
        "1_000",
        "10³",
        "twelve",
        "2023-01-01",
        "--5",
        "1,234 567",
        "TRUE",
    ],
)
def test_what_is_no_number_is_a_problem(text):
    assert read([text]) == [(None, "", text, "not_a_number")]


@pytest.mark.parametrize("text", ["#REF!", "#DIV/0!", "#N/A", "#NAME?", "#¡VALOR!", "#####"])
def test_an_error_cell_is_no_blank(text):
    assert read([text]) == [(None, "", text, "error_cell")]


def test_a_typographic_minus():
    assert read(["−3"])[0][0] == -3


def test_an_ambiguous_mark_is_refused():
    assert {row[3] for row in read(["1,234", "12.500", "-1,234 p"], None)} == {"ambiguous_number"}


def test_a_limit_keeps_its_number_and_text():
    assert read(["<5", "< 0,5"], ",") == [
        (5, "", "<5", "below_limit"),
        (0.5, "", "< 0,5", "below_limit"),
    ]


@pytest.mark.parametrize(
    ("texts", "mark"),
    [
        (["1,234", "12.5"], "."),
        (["1,234", "12,5 p"], ","),
        (["1,234", "1,234,567"], "."),
        (["1.234", "1.234.567"], ","),
        (["1,234", "0,123"], ","),
        (["1,234", "1 234,567"], ","),
        (["1,234", "56", "..", "1.2.2020"], None),
        (["1.5", "2,5"], None),
        ([], None),
    ],
)
def test_the_column_shows_its_decimal_mark(texts, mark):
    assert decimal_mark(texts) == mark


def test_nulls_slices_chunks_and_dictionaries():
    cells = pa.array(["9", "1.5", None, "2"])
    expected = [(1.5, "", "", ""), (None, "NE", "", ""), (2, "", "", "")]
    assert read(cells[1:]) == expected
    assert read(pa.chunked_array([cells[1:2], cells[2:]])) == expected
    assert read(cells[1:].dictionary_encode()) == expected
    assert read(cells.cast(pa.large_string())[1:]) == expected
    assert read([]) == []


def test_a_long_column_keeps_its_order():
    texts = [".." if n % 1000 == 7 else f"{n},5" for n in range(140_000)]
    value = read_numbers(pa.array(texts), ",").value
    assert [v for v in value.tolist() if v == v] == [
        n + 0.5 for n in range(140_000) if n % 1000 != 7
    ]


@seeded
@given(st.integers(-(10**14), 10**14), st.sampled_from([".,", ",.", ", ", ".'", ",", "."]))
def test_a_formatted_number_reads_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]})
    assert decimal_mark([text]) == marks[0]
    assert read([text], marks[0])[0][0] == hundredths / 100


@seeded
@given(
    st.lists(st.text("0012345..,, -+e<p\u00a0\n", max_size=9) | st.text(max_size=5), max_size=8),
    st.sampled_from([".", ",", None]),
)
def test_the_fast_path_agrees_with_the_plain_one(texts, decimal):
    for text, (value, notation, _, problem) in zip(texts, read(texts, decimal), strict=True):
        one = read_number(text, decimal)
        assert value == (None if math.isnan(one.value) else one.value)
        assert (notation, problem) == (one.notation, one.problem)
        assert value is not None or notation or problem
