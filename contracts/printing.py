"""A feed's contract for data providers: as pandera's YAML, and as rows for people to read."""

import textwrap

import pandera.pandas as pa

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.model import (
    AT_LEAST,
    AT_MOST,
    PERIOD,
    PERIOD_FORMS,
    UNIT,
    check_argument,
    is_number,
)
from stocktake.contracts.parsing.values import NOTATION_KEYS
from stocktake.contracts.schema import schema

HEADER = ("column", "required", "allowed", "holds")
_FEW_NAMES = 4  # Longer lists go below the table.
_WIDTH = 98
_NO_BREAK = "\N{NO-BREAK SPACE}"  # Keeps "short ton" on one line.
_KINDS = {
    Kind.FLOW: "A flow is summed over the year.",
    Kind.STOCK: "A stock is summed at each date, then averaged over the year's dates.",
    Kind.SAMPLE: "A sample is averaged, never summed.",
}

_RECIPE = """\
To validate a CSV file, install "pandera[pandas,io]" and run:

    import pandas as pd
    import pandera.pandas as pa

    schema = pa.DataFrameSchema.from_yaml("{feed}.yaml")
    rows = pd.read_csv("{feed}.csv", dtype=str, keep_default_na=False, na_values=[""])
    for name in rows.columns.intersection({numbers}):
        rows[name] = rows[name].mask(rows[name].str.fullmatch("(({keys}),?)+", na=False))
    schema.validate(rows, lazy=True)

The loop blanks the notation keys, since a column of numbers cannot hold them.
"""


def as_yaml(feed: Feed) -> str:
    """Return the feed's schema as YAML, under a comment on how to run it and what it leaves out."""
    numbers = "[" + ", ".join(f'"{field}"' for field in feed.fields) + "]"
    unchecked = [
        *rules(feed),
        "A period must exist (29 February, week 53), and a run of days must go forward and last "
        "no more than a year.",
        "Duplicates, totals and changes from earlier deliveries are checked after delivery.",
    ]
    comment = [
        f"Stocktake's contract for the feed {feed.name}.",
        "",
        *_RECIPE.format(feed=feed.name, numbers=numbers, keys="|".join(NOTATION_KEYS)).splitlines(),
        "",
        "Stocktake also applies these rules, which this schema cannot express:",
        *(line for rule in unchecked for line in _wrapped(f"- {rule}")),
        "",
        "Stocktake accepts more than this schema: synonyms, scaled units, rates and other layouts.",
    ]
    # pandera names the storage of text, "string[pyarrow]", which a provider may not have installed.
    text_type = schema(feed).dtypes[PERIOD]
    body = str(schema(feed).to_yaml()).replace(f"dtype: {text_type}", "dtype: str")
    return "".join(f"# {line}".rstrip() + "\n" for line in comment) + body


def rules(feed: Feed) -> list[str]:
    """Return the rules that span several columns, and so are not checks of the schema."""
    columns = schema(feed).columns.values()
    found = [column.metadata["rule"] for column in columns if "rule" in (column.metadata or {})]
    if len(feed.fields) > 1:
        found.append("A file needs at least one of the number columns.")
        found.append("A row's unit applies to all its figures, and must suit each of them.")
    return found


def as_rows(feed: Feed) -> list[tuple[str, str, str, str]]:
    """Return a row for each column, under `HEADER`."""
    return [
        (name, "yes" if column.required else "", _allowed(column), column.description or "")
        for name, column in schema(feed).columns.items()
    ]


def notes(feed: Feed) -> list[str]:
    """Return the paragraphs that go below the rows: the long lists, then the other rules."""
    lists = [
        f"{name}: " + ", ".join(each.replace(" ", _NO_BREAK) for each in names)
        for name, column in schema(feed).columns.items()
        if len(names := check_argument(column, "isin") or ()) > _FEW_NAMES
    ]
    sentences = [
        *dict.fromkeys(_KINDS[measure.kind] for measure in feed.measures),
        f"Where there is no number, write a notation key: {', '.join(NOTATION_KEYS)}. "
        "A blank means NE.",
        *rules(feed),
    ]
    paragraphs = [_wrapped(text) for text in (f"{PERIOD}: {PERIOD_FORMS}", *lists)]
    paragraphs.append([line for sentence in sentences for line in _wrapped(sentence)])
    return ["\n".join(lines).replace(_NO_BREAK, " ") for lines in paragraphs]


def _allowed(column: pa.Column) -> str:
    if is_number(column):
        least, most = check_argument(column, AT_LEAST), check_argument(column, AT_MOST)
        if most is None:
            return "any number" if least is None else f"{least:,} or more"
        return f"up to {most:,}" if least is None else f"{least:,} to {most:,}"
    names = check_argument(column, "isin") or ()
    if column.name == PERIOD:
        return "see below"
    if len(names) > _FEW_NAMES:
        return f"{len(names)} {'units' if column.name == UNIT else 'labels'}, below"
    return ", ".join(names) or "any text"


def _wrapped(paragraph: str) -> list[str]:
    return textwrap.wrap(paragraph, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
