import csv
import io
import random
import threading

import pyarrow as pa
import pytest
from sample_files import body, opened, trimmed

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats import delimited, dialect

ROWS = [["Año", "Región", "Cantidad"], ["2023", "Peñón", "1.234,5"], ["2023", "São Tomé", "7"]]


def written(rows, separator=",", end="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


@pytest.fixture(params=["csv module", "Arrow", "Arrow in chunks"])
def each_parser(request, monkeypatch):
    if "Arrow" in request.param:
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 0)
    if request.param == "Arrow":
        monkeypatch.setattr(dialect, "_RE2_FROM_BYTES", 0)
    if "chunks" in request.param:
        monkeypatch.setattr(delimited, "CHUNK_BYTES", 40)
        monkeypatch.setattr(delimited, "BATCH_ROWS", 3)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_every_usual_way_of_saving_gives_the_same_cells(tmp_path, each_parser, encoding):
    for separator in ",;\t|":
        for end in ("\n", "\r\n", "\r"):
            text = f"Ventas, en m3{end}{end}{written(ROWS, separator, end)}".removesuffix(end)
            [sheet] = opened(tmp_path, text.encode(encoding))
            assert [row[:3] for row in sheet.head(9)[1:]] == [["", "", ""], *ROWS]
            assert body(sheet, 3) == dict(enumerate(ROWS, 3))


@pytest.mark.parametrize(
    "word",
    [
        *("Diésel", "Minería", "Peñón", "Bovin âgé", "MÊS", "Bogotá", "Rhône", "Bulqizë", "Skåne"),
        *("m³", "1\xa0234", "€", "Côte d’Ivoire", "µg/L", "–"),
        *("Nº", "ÓLEO", "AVIAÇÃO", "Größe", "créée", "Tromsø"),
    ],
)
def test_one_word_is_enough_to_tell_the_encoding(tmp_path, word):
    for encoding in ("cp1252", "utf-8", "utf-8-sig", "utf-16"):
        for text in (f"a;b\n1;{word}\n", f"a;b\n1;{word}"):
            [sheet] = opened(tmp_path, text.encode(encoding))
            assert sheet.head(2)[1] == ["1", word], encoding


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("Peñón", "mac_roman"), ("Peñón", "cp850"), ("Peñón", "utf-16-le")),
        *(("Овцы", "cp1251"), ("Βοοειδή", "cp1253"), ("한우", "cp949")),
    ],
)
def test_any_other_encoding_is_read_by_the_setting(tmp_path, each_parser, word, encoding):
    [sheet] = opened(tmp_path, ("a;b\n" + f"{word};1\n" * 9).encode(encoding), encoding=encoding)
    assert body(sheet, 2) == {row: [word, "1"] for row in range(2, 11)}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_first_accent_far_down_is_read(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 2**15)
    data = b"a,b\n" + b"x,2\n" * 30_000 + "Peñón,3\n".encode(encoding)
    assert body(opened(tmp_path, data)[0], 30_002) == {30_002: ["Peñón", "3"]}


@pytest.mark.parametrize("between", [0, 30_000])
def test_bytes_of_another_encoding_among_utf8_are_refused_with_their_line(tmp_path, between):
    data = "a,b\nPeñón,1\n".encode() + b"x,2\n" * between + "Peñón,3\n".encode("cp1252")
    with pytest.raises(Unreadable, match=f"Line {between + 3:,} is not utf-8 .*`encoding`"):
        body(opened(tmp_path, data)[0])


def test_settings_overrule_the_guesses(tmp_path):
    [sheet] = opened(tmp_path, "Łódź:1,5\n".encode("cp1250"), encoding="cp1250", separator=":")
    assert sheet.head(1) == [["Łódź", "1,5"]]
    for settings in ({"encoding": "utf-8"}, {"encoding": "zip"}, {"separator": "::"}):
        with pytest.raises(Unreadable, match=f"`{next(iter(settings))}`"):
            opened(tmp_path, b"\xf1,1\n", **settings)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("a;b\n1,5;2,5\n3,5;4,5\n", ["3,5", "4,5"]),
        ("name, full;t, net\nx, y;1,5\n", ["x, y", "1,5"]),
        ("Sales, net\na;b\nx;1,5\ny;2,5\nSource: A, B\nz;3,5\n", ["z", "3,5"]),
        ("a,b,c\nx;y,1,2\nx;z,1,2\n", ["x;z", "1", "2"]),
        ("a,b;c,d\nx,y;z,1\n2,w,3\n", ["2", "w", "3"]),
        ("a,b,c\t\n1,2,3\t\n", ["1", "2", "3\t"]),
        ('"a;b","c"\n"1;2","3"\n', ["1;2", "3"]),
        ("One, two\nThree, four\nFive, six\na;b;c\n1;2;3\n", ["1", "2", "3"]),
        ('a, b\n1, "x, y"\n', ["1", "x, y"]),
        ('a,b\n5" pipe,"Big" farm\n', ['5" pipe', "Big farm"]),
        ("a,b\r\n1,2\r\n\x1a", ["1", "2"]),
        ("[Table 1],\na,b\n1,2\n", ["1", "2"]),
        ('["Table 1"],\na,b\n1,2\n', ["1", "2"]),
        ("<5,b\n1,2\n", ["1", "2"]),
    ],
)
def test_separators_and_quotes_are_told_from_text(tmp_path, each_parser, text, last):
    assert list(body(opened(tmp_path, text)[0]).values())[-1] == last


def test_a_sep_line_is_obeyed_and_is_no_row(tmp_path, each_parser):
    assert body(opened(tmp_path, "\ufeffsep=;\r\na,b;c,d\r\n")[0]) == {1: ["a,b", "c,d"]}


def test_ragged_rows_keep_their_place_cells_and_length(tmp_path, each_parser):
    [sheet] = opened(tmp_path, 'a,b,c\n"x\ny",1,2\n\nshort\nlong,1,234,5\nz,3,4\n')
    assert body(sheet, 2, needed=[0]) == {
        2: ["x\ny"],
        4: ["short"],
        5: ["long", "", "", "5"],
        6: ["z"],
    }
    lengths = {r: n for b in sheet.blocks() for r, n in zip(b.rows, b.lengths, strict=True)}
    assert [lengths[row] for row in (2, 4, 5, 6)] == [3, 1, 4, 3]


def test_numbers_are_plain_and_dictionaries_hold_nothing_from_above_the_body(tmp_path, each_parser):
    [block] = opened(tmp_path, "a,b\nx,1\nx,2\n")[0].blocks(2, numbers=[1])
    assert block.columns[0].dictionary.to_pylist() == ["x"]
    assert block.columns[1] == pa.array(["1", "2"])


@pytest.mark.parametrize(
    "rest",
    [
        '2023,"diesel,5\n2023,petrol,6\n',
        '2023,"diesel,5\n2023,"petrol",6\n',
        '2023,",5\n2023,",6\n',
        '2023,diesel,"5',
    ],
)
def test_an_unclosed_quote_is_refused_with_its_row(tmp_path, each_parser, rest):
    [sheet] = opened(tmp_path, f'a,b,c\n2022,"two\nlines",1\n{rest}')
    for read in (lambda: body(sheet), lambda: sheet.head(9)):
        with pytest.raises(Unreadable) as caught:
            read()
        assert (caught.value.rule, caught.value.row) == ("unclosed_quote", 3)


def test_random_tables_come_back_as_written(tmp_path, each_parser):
    chance = random.Random(1)
    cells = ["", "a", "é", "1,5", 'say "x"', "two\r\nlines", " pad ", "x;y", "NA", "007", "\t"]
    for _ in range(60):
        width = chance.randint(4, 6)
        rows = [[f"h{at}" for at in range(width)]] * 12
        for _ in range(chance.randint(1, 11)):
            rows.append(chance.choices(cells, k=chance.choice([width] * 5 + [0, 1, width + 2])))
        separator, end = chance.choice(",;\t|"), chance.choice(["\n", "\r\n"])
        text = written(rows, separator, end, quoting=chance.choice([0, csv.QUOTE_ALL]))
        [sheet] = opened(tmp_path, text)
        assert list(map(trimmed, sheet.head(99))) == list(map(trimmed, rows))
        assert body(sheet) == {n: trimmed(row) for n, row in enumerate(rows, 1) if any(row)}


def test_blocks_are_bounded_and_leaving_early_ends_the_thread(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(delimited, "BATCH_ROWS", 100)
    [sheet] = opened(tmp_path, "a,b\n" * 2000 + '"a",b\n' * 2000)
    sizes = [len(block) for block in sheet.blocks()]
    assert sum(sizes) == 4000
    assert max(sizes) <= 100
    blocks = sheet.blocks()
    next(blocks)
    blocks.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("csv")]


def test_packed_codes_get_a_column_each(tmp_path, each_parser):
    [sheet] = opened(tmp_path, "unit,geo\\TIME_PERIOD\t2022 \t2021 \r\nTHS_HD,AT\t1,5 p\t: c\r\n")
    assert body(sheet) == {
        1: ["unit", "geo", "2022 ", "2021 "],
        2: ["THS_HD", "AT", "1,5 p", ": c"],
    }
