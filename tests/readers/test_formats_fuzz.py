"""Damaged files either read or are refused. STOCKTAKE_FUZZ_ROUNDS makes the search longer."""

import gzip
import io
import os
import random
import re
import zipfile

import pytest
from sample_files import (
    body,
    census_ods,
    census_xls,
    census_xlsx,
    json_stat,
    opened,
    parquet,
    trimmed,
    zipped,
)

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats import delimited

ROUNDS = int(os.environ.get("STOCKTAKE_FUZZ_ROUNDS", 120))
CSV = 'Title\n\na;b;c\n2023;"Peñón; sur";1,5\r\n2023;"two\nlines";""\n2024;x;3\n'
SEEDS = {
    "csv": CSV.encode,
    "utf-16": lambda: CSV.encode("utf-16"),
    "tsv": lambda: b"unit,geo\\time\t2022 \nT,AT\t1.5 p\nT,BE\t: c\n",
    "gzip": lambda: gzip.compress(CSV.encode(), mtime=0),
    "zip": lambda: zipped({"a.csv": CSV, "b.json": '[{"a": 1}]'}),
    "xlsx": census_xlsx,
    "xls": census_xls,
    "ods": census_ods,
    "parquet": lambda: parquet({"a": ["x", "é"], "b": [1.5, None]}, compression="none"),
    "json": lambda: b'{"u": "t", "data": [{"a": {"b": 1}, "c": [{"d": "x"}]}, {"a": null}]}',
    "json lines": lambda: b'{"a": 1, "b": "x"}\n{"a": 2.5, "b": null}\n',
    "json-stat": lambda: json_stat().encode(),
}
TOKENS = [
    *(b'"', b'""', b"\n", b"\r", b";", b",", b" ", b"\xff", b"\0", b"\xef\xbb\xbf", b"\\ud800"),
    *(b"[]", b"{}", b"null", b"-1", b"0", b"99999999999", b"1e999", b"nan", b"ZZZ1", b""),
]


def damage(data, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        word = re.compile(rb"\w+").search(data, at)
        start, end = word.span() if word else (at, at)
        data = chance.choice(
            [
                data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :],
                data[:at] + chance.choice(TOKENS) + data[at:],
                data[:start] + chance.choice(TOKENS) + data[end:],
                data[:at] + data[at + chance.choice([1, 20, len(data)]) :],
            ]
        )
    return data


def damage_inside(data, chance):
    """Get past the checksums, so that the parsers behind them are reached."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search("theme|docProps", name)]
        members = {name: archive.read(name) for name in names}
    name = chance.choice(names)
    return zipped(members | {name: damage(members[name], chance)}, zipfile.ZIP_STORED)


@pytest.mark.parametrize("kind", SEEDS)
def test_a_damaged_file_is_read_alike_both_ways_or_refused(tmp_path, monkeypatch, kind):
    # `head` then takes the csv module, and `blocks` Arrow.
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 0)
    seed, chance, refused = SEEDS[kind](), random.Random(kind), 0
    for turn in range(ROUNDS):
        data = (damage_inside if seed.startswith(b"PK") and turn % 4 else damage)(seed, chance)
        try:
            for sheet in opened(tmp_path, data):
                head = {n: trimmed(row) for n, row in enumerate(sheet.head(99), 1) if any(row)}
                assert head == {n: row for n, row in body(sheet).items() if n <= 99}, data
        except Unreadable as error:
            # Any text has a reading or a named fault, so no parser may have stumbled on it.
            assert kind not in ("csv", "utf-16", "tsv") or error.__cause__ is None, data
            refused += 1
    assert refused
