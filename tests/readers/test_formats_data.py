import gzip
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest
from sample_files import body, census_xlsx, json_stat, kinds, opened, parquet, zipped

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits
from stocktake.readers.formats import CellKind, content, open_sheets
from support import reference

CSV = b"a,b\n1,2\n"


def test_parquet_keeps_its_types_and_its_gaps(tmp_path):
    late = datetime(2022, 12, 31, 23, 30, tzinfo=UTC)
    columns = {
        "day": [date(2023, 4, 5), None, None],
        "at": pa.array([late] * 3, pa.timestamp("ns", "Africa/Windhoek")),
        "code": pa.array(["007", None, "NA"]).dictionary_encode(),
        "n": pa.array([1.234, float("nan"), float("inf")], pa.float32()),
        "exact": [Decimal("0.10"), None, None],
    }
    [sheet] = opened(tmp_path, parquet(columns, row_group_size=2))

    assert sheet.head(2) == [
        list(columns),
        ["2023-04-05", "2023-01-01 01:30:00", "007", "1.234", "0.10"],
    ]
    assert [row[3] for row in kinds(sheet, 2)] == [CellKind.NUMBER, CellKind.TEXT, CellKind.ERROR]
    assert body(sheet, 2, needed=[3, 2]) == {2: ["", "", "007", "1.234"], 4: ["", "", "NA", "inf"]}


def test_parquet_with_nested_columns(tmp_path):
    [sheet] = opened(tmp_path, parquet({"a": [{"x": 1, "y": True}], "b": [[1, 2]]}))
    assert body(sheet) == {1: ["a.x", "a.y", "b"], 2: ["1", "TRUE", "[1, 2]"]}


@pytest.mark.parametrize(
    "text",
    [
        '[{"a": "007", "b": 1.230}, {"b": null, "a": "é"}]',
        '{"a": "007", "b": 1.230}\r\n\r\n{"a": "é", "b": NaN}',
        '{"a": ["007", "é"], "b": [1.230, null]}',
        '{"columns": ["a", "b"], "data": [["007", 1.230], ["é", null]]}',
        '[["a", "b"], ["007", 1.230], ["é", null]]',
        '{"result": {"fields": [{"id": "a"}], "records": [{"a": "007", "b": 1.230}, {"a": "é"}]}}',
        '[{"page": 1}, [{"a": "007", "b": 1.230}, {"a": "é"}]]',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_in_its_usual_shapes(tmp_path, text, encoding):
    [sheet] = opened(tmp_path, text.encode(encoding))
    assert (sheet.name, sheet.head(9)) == ("", [["a", "b"], ["007", "1.230"], ["é", ""]])
    assert kinds(sheet, 2)[0] == [CellKind.TEXT, CellKind.NUMBER]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ('{"unit": "kt", "data": [{"n": 1}]}', [["n", "unit"], ["1", "kt"]]),
        ('{"meta": {"unit": "kt"}, "data": [{"n": 1}]}', [["n", "unit"], ["1", "kt"]]),
        (
            '[{"p": {"id": "A"}, "d": [{"n": 1}, {"n": 2}]}]',
            [["p.id", "n"], ["A", "1"], ["A", "2"]],
        ),
        ('{"a": {"0": "x"}, "b": {"0": 1}}', [["index", "a", "b"], ["0", "x", "1"]]),
        ('{"a": 1}\n{"b": 2}\n', [["a", "b"], ["1", ""], ["", "2"]]),
        ('{"a": 1, "b": 2, "c": 3}\n', [["a", "b", "c"], ["1", "2", "3"]]),
    ],
)
def test_json_loses_nothing_around_or_inside_its_records(tmp_path, text, rows):
    assert opened(tmp_path, text)[0].head(9) == rows


def test_json_stat_is_a_long_table_with_units(tmp_path):
    [sheet] = opened(tmp_path, json_stat())
    assert sheet.head(9) == [
        ["animal", "Year", "measure", "unit", "value", "status", "animal code", "measure code"],
        ["Cattle", "2022", "Stock", "1000 head", "10.5", "", "c", "n"],
        ["Cattle", "2023", "Stock", "1000 head", "11", "", "c", "n"],
        ["Cattle > Dairy", "2022", "Stock", "1000 head", "", "c", "d", "n"],
        ["Cattle > Dairy", "2023", "Stock", "1000 head", "4", "", "d", "n"],
    ]
    [sparse] = opened(tmp_path, json_stat(value={"3": 4}))
    assert sparse.head(9)[1:] == sheet.head(9)[3:]


def test_json_stat_1_gives_its_publishers_figure():
    path = reference("real/livestock/ie-cso-aaa07-livestock-june.json")
    rows = body(open_sheets(path, path.name)[0]).values()
    assert [row[4:6] for row in rows if row[:3] == ["Dairy cows", "State", "2016"]] == [
        ["000 Head", "1397.9"]
    ]


@pytest.mark.parametrize("kept_in_memory", [0, 10**6])
def test_archives_name_their_members_and_pass_over_documents(tmp_path, monkeypatch, kept_in_memory):
    monkeypatch.setattr(content, "_KEPT_BYTES", kept_in_memory)
    members = {
        "b/c.xlsx": census_xlsx(),
        "a.csv.gz": gzip.compress(CSV),
        "d.parquet": parquet({"a": [1], "b": [2]}),
        "e.json": json.dumps({"x": [{"a": 1}], "y": [{"a": 2}]}),
        "__MACOSX/._a.csv": b"\0\5",
        "Read me.pdf": b"%PDF-1.4",
        "empty.txt": b"",
    }
    sheets = {sheet.name: sheet for sheet in opened(tmp_path, gzip.compress(zipped(members)))}
    assert list(sheets) == [
        *("a.csv.gz", "b/c.xlsx/Stock", "b/c.xlsx/Notes", "d.parquet", "e.json/x", "e.json/y")
    ]
    assert body(sheets["a.csv.gz"]) == body(sheets["d.parquet"]) == {1: ["a", "b"], 2: ["1", "2"]}
    assert sheets["b/c.xlsx/Stock"].head(1)[0][0] == "Cabeças"


def locked(archive):
    flag = archive.rindex(b"PK\x01\x02") + 8
    return archive[:flag] + b"\x01" + archive[flag + 1 :]


REFUSED = {
    "nothing": (b"", "is empty"),
    "spaces": (b"\xef\xbb\xbf \r\n", "is empty"),
    "sign-in page": (b"\n<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
    "xml": (b'<?xml version="1.0"?><a/>', "XML"),
    "pdf": (b"%PDF-1.7", "PDF"),
    "binary": (bytes(range(256)), "binary"),
    "zeros after text": (CSV * 1000 + bytes(100), "zero bytes"),
    "half a workbook": (census_xlsx()[:2000], "cut short"),
    "half a gzip": (gzip.compress(CSV * 50_000)[:-20], "cut short"),
    "half a parquet": (parquet({"a": [1]})[:-9], "cut short"),
    "half a json": (b'[{"a": 1},\n{"a"', "line 2"),
    "half a json line": (b'{"a": 1}\n{"a": 2}\n{"a"', "line 3"),
    "json error": (b'{"error": "no key"}', "holds no table"),
    "json name twice": (b'[{"a": 1, "a": 2}]', "stands twice"),
    "json uneven": (b'{"a": [1, 2], "b": [1]}', "differ in length"),
    "json-stat short": (json_stat(value=[1, 2, 3]), "do not fit"),
    "locked zip": (locked(zipped({"a.csv": CSV})), "password"),
    "locked workbook": (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    "word": (zipped({"_rels/.rels": "", "word/document.xml": ""}), "Word"),
    "empty zip": (zipped({}), "holds no table"),
    "deep": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "nested"),
    "endless line": (b"a" * 5_000_000, "One line"),
    "wide": (b"a," * 5000 + b"a\n", "5,001 columns"),
    "long cell": (CSV * 5000 + b"x" * 40_000 + b",1\n", "cell is longer"),
    "long cell of lines": (CSV * 5000 + b'"' + b"x\n" * 20_000 + b'",1\n', "cell is longer"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, case):
    data, message = REFUSED[case]
    with pytest.raises(Unreadable, match=message):
        for sheet in opened(tmp_path, data, "sales.xlsx"):
            body(sheet)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_filler_that_unpacks_without_end_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "PACKING_RATIO_FROM_BYTES", 100_000)
    with pytest.raises(Unreadable, match="times its size"):
        body(opened(tmp_path, pack(b"0,0\n" * 10**6))[0])


def test_every_real_file_opens():
    for path in reference("real").glob("*/*"):
        assert any(sheet.head(50) for sheet in open_sheets(path, path.name)), path.name
