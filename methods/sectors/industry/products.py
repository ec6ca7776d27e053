"""What the methods of industry share: their rows of `production`, and mass times a factor."""

from dataclasses import replace

import pandas as pd

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import NESTING
from stocktake.contracts.fixes import page, parameter
from stocktake.contracts.parsing.labels import lineage
from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Mask, Step, step
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.messages import add_row
from stocktake.methods.engine.registry import all_parameters

FEED = "production"
INPUTS = {"tonnes": "t"}
LABELS = ("process", "plant", "content")
VOLUME_3 = "2006 IPCC Guidelines, Vol. 3"


def made(context: Context, *kinds: str, by_process: tuple[str, ...] = ()) -> pd.DataFrame:
    """Return the rows of some products and of their kinds. `kind` is the broadest name of each.

    Rows of `by_process` that state no process are split by any `process_share` that applies.
    """
    rows = context.shared(_with_kinds)
    rows = rows[rows["kind"].isin(kinds)]
    if rows.empty:
        return rows
    rows = _weighed(context, rows)
    unstated = rows["kind"].isin(by_process) & (rows["process"] == "") & (rows["notation"] == "")
    shares = context.expand(rows[unstated], "process_share")
    parts = [rows[~unstated].assign(split=False), shares.assign(split=shares["process"] != "")]
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(
        whole=~rows["split"], stated=rows["notation"] == "", as_nitrogen=rows["content"] != ""
    )


def _with_kinds(context: Context) -> pd.DataFrame:
    rows = context.take(FEED, *(measure.name for measure in FEEDS[FEED].measures))
    paths = {item: lineage("commodity", item) for item in rows["item"].unique()}
    return rows.assign(
        kind=rows["item"].map({item: path[0] for item, path in paths.items()}),
        parent=rows["item"].map({item: NESTING.join(path[:-1]) for item, path in paths.items()}),
    )


def _weighed(context: Context, rows: pd.DataFrame) -> pd.DataFrame:
    """The factors are per tonne, so a volume or an amount of energy is not estimated."""
    unweighed = rows[["cubic_metres", "megajoules"]].gt(0).any(axis="columns")
    for item in rows.loc[unweighed, "item"].unique():
        context.report(
            "not_a_mass",
            "error",
            f"The {words(item)} is given as a volume or as energy, but its factors are per tonne. "
            "It is not estimated (NE). Correct its unit, or deliver its mass.",
            "unit",
            item,
            fixes=[page("entry", "Enter its mass", feed=FEED, cell_product=item)],
        )
    lacking = unweighed | rows["tonnes"].isna() & (rows["notation"] == "")
    return rows.assign(notation=rows["notation"].mask(lacking, "NE"))


def words(name: str) -> str:
    return name.replace("_", " ")


def in_years_of(rows: pd.DataFrame, others: pd.Series) -> pd.Series:
    """Say which rows are of a year that has one of the `others`."""
    return rows["year"].isin(rows.loc[others, "year"])


def yearly(rows: pd.DataFrame, amounts: pd.Series) -> pd.Series:
    """Return, on each row, the sum of some rows' amounts in its year."""
    return amounts.reindex(rows.index).groupby(rows["year"]).transform("sum")


def is_national(context: Context, rows: pd.DataFrame, name: str) -> Mask:
    """Say which rows take a parameter from the country's own files, and count it as used."""
    match = context.match(CodedFrame(rows), name)
    context.use(match)
    return context.matcher.is_own(match)


def ask(context: Context, rule: str, message: str, name: str, **labels: str) -> None:
    """Warn of an assumption that a national value of one parameter replaces."""
    context.report(
        rule,
        "warning",
        message,
        name,
        ", ".join(filter(None, labels.values())),
        advice=f"To give it, {add_row(all_parameters()[name], labels)}.",
        fixes=[parameter(name, **labels)],
    )


def ask_for_process(context: Context, rows: pd.DataFrame, factor: str, assumed: str) -> None:
    """Warn where no process is stated, unless the country has its own factor for that."""
    unstated = rows[rows["stated"] & (rows["process"] == "") & (rows["tonnes"] > 0)]
    for item in unstated.loc[~is_national(context, unstated, factor), "item"].unique():
        message = (
            f"The process by which the {words(item)} was made is not stated. {assumed} State the "
            "process in the file, or give each process's share."
        )
        ask(context, "process_not_stated", message, "process_share", item=item)


@step("t", "The mass of the product, from that of its nitrogen", name="tonnes", when="as_nitrogen")
def from_nitrogen(*, tonnes: Array, product_nitrogen_share: Array) -> Array:
    return tonnes / product_nitrogen_share


@step("t", "As delivered", name="product_tonnes", when="whole")
def whole_tonnes(*, tonnes: Array) -> Array:
    return tonnes


@step("t", "A national share of what was delivered", name="product_tonnes", when="split")
def part_tonnes(*, tonnes: Array, share: Array) -> Array:
    return tonnes * share


MASS = (
    replace(from_nitrogen, reported=False),
    whole_tonnes,
    part_tonnes.using(share="process_share"),
)


def _by_tonnes(*, product_tonnes: Array, factor: Array) -> Array:
    return product_tonnes * factor


def _by_kilograms(*, product_tonnes: Array, factor: Array) -> Array:
    return product_tonnes * factor / KG_PER_TONNE


def co2(reference: str, when: str | None = None) -> Step:
    """Return the step that multiplies a product's tonnes by its factor in t/t."""
    equation = Step("co2_tonnes", _by_tonnes, "t", f"{VOLUME_3}, {reference}", when)
    return equation.using(factor="process_co2_factor")


def other_gas(name: str, factor: str, reference: str, when: str | None = None) -> Step:
    """Return the step that multiplies a product's tonnes by a factor in kg/t."""
    return Step(name, _by_kilograms, "t", f"{VOLUME_3}, {reference}", when).using(factor=factor)
