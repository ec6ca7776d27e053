"""The tables in a JSON document or in JSON Lines. The names of the columns are row 1."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache, partial
from itertools import islice
from typing import Any, TypeGuard

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits
from stocktake.readers.formats.grid import BlockSheet, Held, Looks, ParsedSheet, Row, hold, pack
from stocktake.readers.formats.json_stat import dataset_rows, is_dataset
from stocktake.readers.formats.json_values import DECODER, cell, invalid, unique
from stocktake.readers.formats.pages import refuse_one_page
from stocktake.readers.formats.sheet import Block, Sheet
from stocktake.readers.formats.text import TextFile

Json = dict[str, Any]
Table = Callable[[], Iterable[list[Any]]]

_WHAT = "JSON file"
# Beside the data, these lists describe its columns.
_SCHEMAS = ("schema", "fields", "columns", "meta", "metadata", "links", "_links")


def json_sheets(file: TextFile, member: str) -> list[Sheet]:
    if _is_lines(file):
        return [_lines_sheet(file, member)]
    document = parse_document(file)
    refuse_one_page(document)
    tables = dict(_tables(document, "", {}))
    if not tables:
        raise Unreadable(
            "empty",
            "The JSON holds no table: no list of records, no columns and no JSON-stat dataset. "
            "It may be an error message saved in place of the data.",
        )
    names = [member] if len(tables) == 1 else [f"{member}/{at}".lstrip("/") for at in tables]
    return [
        ParsedSheet(name, _WHAT, partial(_load, table))
        for name, table in zip(names, tables.values(), strict=True)
    ]


def _load(table: Table) -> Held:
    return hold(_numbered(table())), Looks()


def _numbered(rows: Iterable[list[Any]]) -> Iterator[Row]:
    return ((number, list(map(cell, row))) for number, row in enumerate(rows, 1))


def parse_document(file: TextFile) -> Any:
    try:
        return DECODER.decode(file.whole(limits.JSON_BYTES, "The JSON document"))
    except json.JSONDecodeError as error:
        raise invalid(error, error.lineno) from None


def _lines(file: TextFile) -> Iterator[tuple[int, str]]:
    with closing(file.pieces(2**16, limits.JSON_BYTES)) as pieces:
        lines = enumerate((line for piece in pieces for line in piece.splitlines()), 1)
        yield from ((number, line.decode()) for number, line in lines if line.strip())


def _is_lines(file: TextFile) -> bool:
    """Tell whether the first line is a whole object, and more follows."""
    first = [line for _, line in islice(_lines(file), 2)]
    try:
        return len(first) == 2 and isinstance(DECODER.decode(first[0]), dict)
    except json.JSONDecodeError:
        return False


def _lines_sheet(file: TextFile, member: str) -> Sheet:
    """Stream the records, after one pass for their names: a late record may bring a new one."""

    def records() -> Iterator[Json]:
        for number, line in _lines(file):
            try:
                yield from _flat_records(DECODER.decode(line))
            except json.JSONDecodeError as error:
                raise invalid(error, number) from None

    names = cache(lambda: _names(records()))

    def blocks() -> Iterator[Block]:
        return pack(_numbered(_rows(names(), records())))

    return BlockSheet(member, _WHAT, blocks)


def _tables(value: Any, path: str, around: Json) -> Iterator[tuple[str, Table]]:
    """Find the tables. Plain values `around` one, such as its unit, become columns of it."""
    if is_dataset(value):
        yield path, partial(dataset_rows, value)
    elif isinstance(value, list):
        yield from _tables_in_list(value, path, around)
    elif isinstance(value, dict):
        yield from _tables_in_object(value, path, around)


def _tables_in_list(items: list[Any], path: str, around: Json) -> Iterator[tuple[str, Table]]:
    if any(_is_records(item) or is_dataset(item) for item in items):
        for index, item in enumerate(items, 1):
            if isinstance(item, list) or is_dataset(item):
                yield from _tables(item, f"{path}.{index}".lstrip("."), around)
    elif _is_records(items):
        yield path, partial(_record_rows, items, around)
    elif items and all(isinstance(item, list) for item in items):
        yield path, lambda: items


def _tables_in_object(value: Json, path: str, around: Json) -> Iterator[tuple[str, Table]]:
    nested = {name: item for name, item in value.items() if isinstance(item, list | dict)}
    around = around | {name: item for name, item in value.items() if name not in nested}
    for notes in (value.get("meta"), value.get("metadata")):
        around |= notes if _is_plain(notes, dict) else {}
    if records := _as_records(nested):
        yield path, partial(_record_rows, records, around)
        return
    found = [
        table
        for name, item in nested.items()
        if name not in _SCHEMAS
        for table in _tables(item, f"{path}.{name}".lstrip("."), around)
    ]
    yield from found
    if not found and not path and len(around) > 2:  # JSON Lines with a single line.
        yield path, partial(_record_rows, [value], {})


def _as_records(nested: Json) -> list[Json]:
    """Turn the shapes that data frames are saved in into records. Others give none."""
    names, data = nested.get("columns"), nested.get("data")
    if _is_plain(names, list) and isinstance(data, list) and all(_is_plain(r, list) for r in data):
        _check_even([names, *data])
        index = nested.get("index") or []
        records = [unique(list(zip(names, row, strict=True))) for row in data]
        return [{"index": key} | r for key, r in zip(index, records, strict=bool(index))] or records
    columns = list(nested.values())
    if len(columns) < 2:
        return []
    if all(_is_plain(column, list) for column in columns):
        _check_even(columns)
        return [dict(zip(nested, row, strict=True)) for row in zip(*columns, strict=True)]
    if not all(_is_plain(column, dict) for column in columns):
        return []
    if all(name.isdigit() for name in nested):  # By index, or by year.
        return [{"index": name, **record} for name, record in nested.items()]
    keys = dict.fromkeys(key for column in columns for key in column)
    limits.check_extent(len(keys), len(columns))
    return [
        {"index": key} | {name: column.get(key) for name, column in nested.items()} for key in keys
    ]


def _is_plain(value: Any, kind: type[list[Any]] | type[Json]) -> TypeGuard[Any]:
    items = value.values() if isinstance(value, dict) else value
    return isinstance(value, kind) and not any(isinstance(item, list | dict) for item in items)


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _check_even(lists: list[Any]) -> None:
    if len(set(map(len, lists))) > 1:
        raise Unreadable(
            "json",
            "The JSON's columns or rows differ in length, so their values cannot be paired. "
            "Export it again, with null for what is missing.",
        )


def _record_rows(items: list[Any], around: Json) -> Iterator[list[Any]]:
    records = [record for item in items for record in _flat_records(item)]
    names = _names(records)
    added = {name: value for name, value in around.items() if name not in names}
    return _rows([*names, *added], (record | added for record in records))


def _rows(names: list[str], records: Iterable[Json]) -> Iterator[list[Any]]:
    yield [str(name) for name in names]
    yield from (list(map(record.get, names)) for record in records)


def _names(records: Iterable[Json]) -> list[str]:
    names: Json = {}
    for record in records:
        names |= record
        limits.check_columns(len(names))
    return list(names)


def _flat_records(record: Any) -> list[Json]:
    """Give inner objects dotted names. A record with one list of records gives a row for each."""
    if not isinstance(record, dict):
        return [{} if record is None else {"value": record}]
    if all(isinstance(value, str) for value in record.values()):
        return [record]
    flat = unique(list(_flattened(record, "")))
    lists = [name for name, value in flat.items() if _is_records(value)]
    if len(lists) != 1:
        return [flat]
    return [
        flat | {f"{lists[0]}.{k}" if k in flat else k: value for k, value in inner.items()}
        for item in flat.pop(lists[0])
        for inner in _flat_records(item)
    ]


def _flattened(record: Json, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
