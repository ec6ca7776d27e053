"""The parameters in force: the defaults, overridden by the country's own files."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.contracts.problem import InputProblem
from stocktake.contracts.text import quoted
from stocktake.methods.countries import countries, trait_names
from stocktake.methods.engine import choice, messages, parameter_table
from stocktake.methods.engine.matching import fold
from stocktake.methods.engine.registry import all_methods, all_parameters, default_files
from stocktake.methods.parameters.files import read_sheet
from stocktake.methods.parameters.rows import OWN_COLUMNS, Row
from stocktake.methods.vocabularies import LABELS

Record = dict[str, Any]
SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".tsv", ".numbers")
SHARE_TOLERANCE = 1e-4


def load_parameters(folder: Path, settings: Calculation) -> tuple[pd.DataFrame, list[InputProblem]]:
    """Return the parameters that apply, and the problems in a workspace's `parameters` folder.

    Raises StocktakeError if the settings name a method or a trait that doesn't exist.
    """
    check_settings(settings)
    records: list[Record] = []
    problems: list[InputProblem] = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder.parent).as_posix()
        if any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts):
            continue
        if path.suffix.lower() == ".csv" and path.parent == folder:
            records.extend(_read(path, name, problems))
        elif path.suffix.lower() in (".csv", *SPREADSHEETS):
            message = f"{name} is not read. To use it, save it as CSV in {folder.name}/ itself."
            problems.append(InputProblem("parameters_not_read", "warning", message, file=name))
    records = _without_synonyms(records)
    problems += [*_ties(records), *_sums(records)]
    table = parameter_table.applicable(defaults(), settings)
    if records:
        own = parameter_table.typed(pd.DataFrame(records).drop(columns="written"))
        table = parameter_table.typed(pd.concat([table, parameter_table.applicable(own, settings)]))
    return table, problems


@cache
def defaults() -> pd.DataFrame:
    """Return every default, for all countries and both editions."""
    tables = [_default_table(path) for path in default_files()]
    rows = pa.concat_tables(tables, promote_options="default").combine_chunks()
    columns = [each.fill_null("") if each.type == pa.string() else each for each in rows.columns]
    return parameter_table.typed(pa.table(columns, rows.column_names).to_pandas())


def _default_table(path: Path) -> pa.Table:
    with path.open(encoding="utf-8") as file:
        columns = file.readline().strip().split(",")
    numbers = {name for name, kind in parameter_table.COLUMNS.items() if kind != "str"}
    types = {name: pa.float64() if name in numbers else pa.string() for name in columns}
    rows = pyarrow.csv.read_csv(
        path, convert_options=pyarrow.csv.ConvertOptions(column_types=types)
    )
    return (
        rows.append_column("origin", pa.repeat("default", len(rows)))
        .append_column("file", pa.repeat("/".join(path.parts[-3:]), len(rows)))
        .append_column("row", pa.array(range(2, len(rows) + 2), pa.int64()))
    )


def check_settings(settings: Calculation) -> None:
    """Refuse `[methods]` and `[traits]` that name what doesn't exist."""
    choice.check_methods(settings)
    names = [name for name in trait_names() if name != "country"]
    for name, value in settings.traits.items():
        if name not in names:
            fix = choice.suggestion(name, names)
            raise StocktakeError(f'inventory.toml: [traits] has no "{name}". {fix}')
        if value not in known_labels()[name]:
            fix = choice.suggestion(value, known_labels()[name])
            raise StocktakeError(f'inventory.toml: [traits] {name} cannot be "{value}". {fix}')


def unused(parameters: pd.DataFrame, used: pd.DataFrame) -> list[InputProblem]:
    """Warn of the country's rows that no result used. A misspelt region is a common cause."""
    own = parameters[(parameters["origin"] == "country") & parameters["value"].notna()]
    if own.empty:
        return []
    columns = [
        "name",
        "item",
        "origin",
        "from_year",
        "to_year",
        *parameter_table.label_columns(own),
    ]
    taken = set(_keys(used[used["origin"] == "country"], columns))
    return [
        InputProblem(
            "unused_parameter",
            "warning",
            f"{row['file']}, row {row['row']}: this {row['name']} applies to none of the data, or "
            "to no method in use. If it should, check its item, labels and years.",
            row["name"],
            row["item"],
            row["file"],
            int(row["row"]),
        )
        for row, key in zip(own.to_dict("records"), _keys(own, columns), strict=True)
        if key not in taken
    ]


def _keys(rows: pd.DataFrame, columns: list[str]) -> list[tuple[str, ...]]:
    texts = parameter_table.typed(rows).reindex(columns=columns).astype("str").fillna("")
    return list(texts.itertuples(index=False, name=None))


@cache
def known_labels() -> dict[str, Collection[str]]:
    """Return every column that may be a label, with its values where they are a fixed set."""
    names = {"item", "region", "category", *LABELS, *parameter_table.label_columns(defaults())}
    for parameter in all_parameters().values():
        names |= {*parameter.labels, *parameter.keys, *filter(None, [parameter.over])}
    for method in all_methods().values():
        names |= set(method.labels)
    labels: dict[str, Collection[str]] = dict.fromkeys(sorted(names), ())
    for trait in trait_names():
        values = {row[trait] for row in countries().values()}
        labels[trait] = sorted(
            (values | set(defaults()[trait].unique() if trait in defaults() else ())) - {""}
        )
    return labels | {"edition": ("2006", "2019")}


def _read(path: Path, name: str, problems: list[InputProblem]) -> Iterator[Record]:
    try:
        sheet = read_sheet(path)
    except Unreadable as error:
        message = f"{name}: {error} None of its rows is in force, so the defaults are used instead."
        problems.append(InputProblem(error.rule, "error", message, file=name, row=error.row))
        return
    known = [*OWN_COLUMNS, *known_labels()]
    for column in sheet.columns:
        if column not in known:
            message = (
                f"{name}: the column {quoted(column)} is not known. "
                f"{choice.suggestion(column, known)} Remarks go in a column called note. "
                "Emissions that depend on a row with a value in it are not estimated (NE)."
            )
            problems.append(
                InputProblem(
                    "unknown_column", "error", message, column, column, name, sheet.header_row
                )
            )
    for number, cells in sheet.rows.items():
        row = Row(cells, sheet.decimal, known_labels())
        effect = "The row is not used."
        if row.parameter:
            effect = "The emissions that depend on this row are not estimated (NE)."
        for rule, column, words in row.faults[:1]:
            message = f"{name}, row {number}: {words} {effect}"
            value = cells.get(column, "")
            problems.append(InputProblem(rule, "error", message, column, value, name, number))
        if row.parameter:
            written = tuple(fold(cells.get(label, "")) for label in known_labels())
            location = {"origin": "country", "file": name, "row": number, "written": written}
            yield {"item": ""} | row.values | location


def _scope(record: Record, but: str | None = None) -> tuple[str, ...]:
    """Return a row's name and labels, as matching compares them."""
    return (
        record["name"],
        *(fold(record.get(label, "")) for label in known_labels() if label != but),
    )


def _years(record: Record) -> tuple[int, int]:
    return record.get("from_year", 0), record.get("to_year", 9999)


def _without_synonyms(records: list[Record]) -> list[Record]:
    """Keep one of the rows whose labels are synonyms and whose values agree (buses and trucks)."""
    first: dict[object, Record] = {}
    kept = []
    for record in records:
        same = first.setdefault((_scope(record), _years(record), record["value"]), record)
        if same["written"] == record["written"] or math.isnan(record["value"]):
            kept.append(record)
    return kept


def _ties(records: list[Record]) -> Iterator[InputProblem]:
    """Report rows with the same labels and overlapping years, even if no data needs them."""
    groups = defaultdict(list)
    for record in records:
        if not math.isnan(record["value"]):
            groups[_scope(record), _years(record) == _years({})].append(record)
    for group in groups.values():
        tied: dict[object, InputProblem] = {}
        for first, second in combinations(group, 2):
            starts, ends = zip(_years(first), _years(second), strict=True)
            if max(starts) <= min(ends):
                tied.setdefault((second["file"], second["row"]), messages.tie(first, second))
        yield from tied.values()


def _sums(records: list[Record]) -> Iterator[InputProblem]:
    """Report sets of shares with the wrong sum. One invalid row makes its whole set invalid."""
    sets = defaultdict(list)
    for record in records:
        if over := all_parameters()[record["name"]].over:
            sets[_scope(record, but=over), _years(record)].append(record)
    for members in sets.values():
        first, total = members[0], math.fsum(member["value"] for member in members)
        whole = all_parameters()[first["name"]].total
        if whole is None or math.isclose(total, whole, rel_tol=SHARE_TOLERANCE):
            continue
        for member in members:
            member["value"] = math.nan
        if not math.isnan(total) and len({_scope(member) for member in members}) == len(members):
            numbers = ", ".join(str(member["row"]) for member in members)
            message = (
                f"{first['file']}, row{'s' * (len(members) > 1)} {numbers}: {first['name']} "
                f"adds up to {total:g}, not {whole:g}. {messages.NOT_ESTIMATED} Give all the "
                "shares for the same labels and years: together they replace the default set."
            )
            yield InputProblem(
                "shares_not_whole",
                "error",
                message,
                "value",
                f"{total:g}",
                first["file"],
                first["row"],
            )
