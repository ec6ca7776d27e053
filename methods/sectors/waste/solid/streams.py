"""The waste that reaches each treatment: as delivered, or as estimated from the population."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktake.contracts.figures import NESTING, NOTHING_THERE, UNALLOCATED
from stocktake.contracts.fixes import page, parameter
from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context, link
from stocktake.methods.engine.declaration import Array, Lookup, Mask, step
from stocktake.methods.engine.filling import MARKS
from stocktake.methods.engine.matching import CodedFrame

FEEDS = ("solid_waste", "population")
SUBJECT = "municipal_waste"
SITES, MUNICIPAL, MIXED = "disposal_site", "municipal", ("municipal", "mixed_municipal")
INPUTS = {"waste_kg": "kg", "people": "person"}
ROUTES = ("weighed_wet", "weighed_dry", "collected")
LABELS = ("delivered", "treatment", "mass_basis", "residence")
LOOKUPS = {
    "delivered_dry_matter": Lookup("dry_matter", {"item": "whole"}),
    "waste_composition": Lookup("waste_composition", {"item": "whole"}),
    "waste_per_person": Lookup("waste_per_person", {"item": "whole"}),
    "burned_share": Lookup("burned_share", {"item": "whole"}),
    "served_share": Lookup("served_share", {"item": "area"}),
    "burning_share": Lookup("burning_share", {"item": "area"}),
    "waste_share": Lookup("waste_share", {"item": "family"}),
}
BY_KIND = {"item": "kind", "treatment": "process"}
LEAST_OF_ESTIMATE = 0.5  # The low end of the range of the waste per person.
GENERATION = "2006 IPCC Guidelines, Vol. 5, Sections 2.2.1 and 3.2.2"


def lineage(vocabulary: str, names: pd.Series) -> pd.Series:
    """Return each name's ancestors, root first, and then the name."""
    return names.map({name: load(vocabulary).lineage(name) for name in names.unique()})


def root(vocabulary: str, names: pd.Series) -> pd.Series:
    return lineage(vocabulary, names).map(lambda path: path[0]).astype("str")


def with_parent(vocabulary: str, names: pd.Series) -> pd.Series:
    """Return "parent > name", which a parameter for either of the two matches."""
    return lineage(vocabulary, names).map(lambda path: NESTING.join(path[-2:])).astype("str")


def by_kind(*names: str) -> dict[str, Lookup]:
    """Match parameters on the waste as it was delivered, and on its treatment or the parent."""
    return {name: Lookup(name, BY_KIND) for name in names}


def delivered(context: Context, *families: str) -> pd.DataFrame:
    """Return the delivered waste that goes to some kinds of treatment."""
    rows = context.take("solid_waste", "waste_kg")
    rows = rows.assign(family=root("waste_treatment", rows["treatment"]))
    rows = rows[rows["family"].isin(families)]
    is_absent = rows[link("waste_kg")] < 0
    if not is_absent.any():
        return rows
    # The engine takes a series to have ended where another begins. But composting does not take
    # over from a site, nor sludge from municipal waste.
    stream = root("waste", rows["waste"])
    given = rows["waste_kg"].fillna(0).mask(is_absent)
    largest = given.groupby([stream, rows["year"]]).transform("max")
    is_missing = largest.isna() & (largest.groupby(stream).ffill() > 0)
    return rows.assign(
        notation=rows["notation"].mask(is_missing, "NE"),
        coverage=rows["coverage"].mask(is_missing, 0.0),
    )


def streams(context: Context, *families: str) -> pd.DataFrame:
    """Return the delivered waste, and what is estimated in its place, each with its route."""
    rows = _with_estimates(context, families)
    if rows.empty:
        return rows
    is_dry = rows["mass_basis"] == "dry"
    # What is said of municipal waste as a whole, such as its moisture, is untrue of its materials.
    is_material = (root("waste", rows["waste"]) == MUNICIPAL) & ~rows["waste"].isin(MIXED)
    whole = with_parent("waste", rows["waste"]).mask(is_material, rows["waste"])
    return rows.assign(
        item=rows["waste"],
        parent=whole.map(lambda path: path.rpartition(NESTING)[0]).astype("str"),
        delivered=rows["waste"],
        whole=whole,
        kind=with_parent("waste", rows["waste"]),
        process=with_parent("waste_treatment", rows["treatment"]),
        is_municipal=root("waste", rows["waste"]) == MUNICIPAL,
        weighed_wet=~rows["counted"] & ~is_dry,
        weighed_dry=is_dry,
        collected=rows["counted"] & (rows["family"] != "open_burning"),
        uncollected=rows["counted"] & (rows["family"] == "open_burning"),
    )


def _with_estimates(context: Context, families: tuple[str, ...]) -> pd.DataFrame:
    """A year's delivered municipal waste, or its NO, replaces the estimate from the population."""
    rows = delivered(context, *families)
    estimated = [each for family in families for each in _estimated(context, family)]
    if not estimated:
        return rows.assign(counted=False, residence="", people=np.nan, **{link("people"): -1})
    guessed = pd.concat(estimated)

    def among(these: pd.DataFrame, those: pd.DataFrame) -> Mask:
        own, others = (
            pd.MultiIndex.from_frame(each[["year", "family"]]) for each in (these, those)
        )
        return own.isin(others)

    is_municipal = root("waste", rows["waste"]) == MUNICIPAL
    weighed = rows[is_municipal & is_stated(rows)]
    is_replaced = among(guessed, weighed)
    _report_part(context, weighed, guessed[is_replaced & (guessed["family"] == SITES)])
    guessed = guessed[~is_replaced]
    rows = rows[~(is_municipal & among(rows, guessed[is_stated(guessed)]))]
    guessed = guessed[~among(guessed, rows[is_municipal[rows.index]])]
    _report_everyone(context, guessed[guessed["family"] == SITES])
    return pd.concat(
        [
            rows.assign(counted=False, residence="", **{link("people"): -1}),
            guessed.assign(counted=True, mass_basis="", **{link("waste_kg"): -1}),
        ],
        ignore_index=True,
    )


def _report_part(context: Context, weighed: pd.DataFrame, replaced: pd.DataFrame) -> None:
    """Warn where the tonnes at sites look like those of one town or one material."""
    if replaced.empty:
        return
    estimate = (
        replaced["people"]
        * context.lookup(replaced, "served_share", item="area")
        * context.lookup(replaced, "waste_per_person")
        * context.lookup(replaced, "waste_share", item="family")
    )
    estimate = estimate.groupby(replaced["year"]).sum()
    weighed = weighed[weighed["family"] == SITES]
    tonnes = weighed.groupby("year")["waste_kg"].sum()[estimate.index] / KG_PER_TONNE
    is_whole = weighed["waste"].isin(MIXED) & (weighed["region"] == "")
    is_nil = (tonnes == 0) & tonnes.index.isin(weighed.loc[is_whole, "year"])
    years = estimate.index[(tonnes < LEAST_OF_ESTIMATE * estimate) & ~is_nil]
    if len(years):
        last = years.max()
        context.report(
            "waste_may_be_partial",
            "warning",
            f"For {last}, {tonnes[last]:,.0f} t of municipal waste is delivered for disposal "
            f"sites, where the population would give {estimate[last]:,.0f} t. What is delivered "
            "replaces the whole estimate, so if it is of only some sites or materials, the "
            "emissions are too low. Deliver the rest. If it is all the waste, accept this.",
            "waste",
            fixes=[page("entry", "Enter the rest", feed="solid_waste", field="quantity")],
        )


def _report_everyone(context: Context, estimated: pd.DataFrame) -> None:
    """The sites have every year of the population, so this sees those before the inventory too."""
    whole = estimated[(estimated["area"] == "") & (estimated["people"] > 0)]
    is_assumed = ~context.is_own(whole, "served_share", item="area")
    if context.traits["development"] == "developing" and is_assumed.any():
        context.report(
            "collection_assumed",
            "warning",
            "Municipal waste is estimated as if everyone's were collected, in some or all years. "
            "In a developing country the Guidelines count only the urban population, so the "
            "estimate may be much too high. Deliver the urban population of every year, or give "
            "the served_share.",
            "served_share",
            fixes=[parameter("served_share")],
        )


def is_stated(rows: pd.DataFrame) -> pd.Series:
    """Say which rows have a figure, or a key that says that there is nothing to count."""
    return (
        rows["notation"].map(lambda keys: {*keys.split(",")} <= {"", *NOTHING_THERE}).astype(bool)
    )


def people(context: Context) -> pd.DataFrame:
    """Return the population. Whoever is left beside the urban population has the `area` rural."""
    rows = context.take("population", "people")
    is_urban = (rows["residence"] == "urban") & rows["people"].notna()
    has_urban = is_urban.groupby([rows["year"], rows["region"]]).transform("any")
    is_rest = rows["residence"].isin(["", UNALLOCATED]) & has_urban
    return rows.assign(area=rows["residence"].mask(is_rest, "rural"))


def from_population(context: Context) -> bool:
    """Say whether the settings ask for municipal waste to be estimated from the population."""
    return bool(context.choices(pd.DataFrame({"item": [MUNICIPAL]}), SUBJECT)[0] == "population")


def _estimated(context: Context, family: str) -> Iterator[pd.DataFrame]:
    """Open burning is estimated where the country gives its share, and the rest where it asks."""
    is_burning = family == "open_burning"
    if len(context.matcher.named("burning_share")) if is_burning else from_population(context):
        about = {"item": MUNICIPAL, "waste": MUNICIPAL, "treatment": family, "family": family}
        rows = people(context).assign(**about, filled=MARKS["surrogate"])
        if is_burning:
            yield rows[context.has(rows, "burning_share", item="area")]
        elif family != "energy_recovery":
            yield rows[context.has(rows, "waste_share", item="family") | (family == SITES)]


def by_material(context: Context, rows: pd.DataFrame, bulk: str) -> pd.DataFrame:
    """Split mixed waste by its composition, unless the country gives `bulk` for it as a whole."""
    splits = rows["waste"].isin(MIXED).to_numpy() & ~context.is_own(rows, bulk)
    parts = context.expand(rows[splits], "waste_composition", item="whole")
    parts = parts.assign(item=parts["waste"].mask(parts["waste"] == "", parts["item"]), parent="")
    return pd.concat(
        [rows[~splits].assign(split=False, unsplit=True), parts.assign(split=True, unsplit=False)],
        ignore_index=True,
    )


def prefers_dry(context: Context, rows: pd.DataFrame, name: str) -> Mask:
    """Say which rows take a factor per dry tonne: the country's own, or else that of the data."""
    (wet, own_wet), (dry, own_dry) = (
        (
            context.match(CodedFrame(rows), each, **BY_KIND).best >= 0,
            context.is_own(rows, each, **BY_KIND),
        )
        for each in (name, f"{name}_dry")
    )
    return np.where(own_wet == own_dry, dry & (rows["weighed_dry"].to_numpy() | ~wet), own_dry)


@step("t", "The wet mass, as delivered", name="wet_tonnes", when="weighed_wet")
def as_weighed(*, waste_kg: Array) -> Array:
    return waste_kg / KG_PER_TONNE


@step("t", "2006 IPCC Guidelines, Vol. 5, Table 2.4", name="wet_tonnes", when="weighed_dry")
def from_dry_mass(*, waste_kg: Array, delivered_dry_matter: Array) -> Array:
    return waste_kg / KG_PER_TONNE / delivered_dry_matter


@step("t", GENERATION, name="wet_tonnes", when="collected")
def from_people(
    *, people: Array, served_share: Array, waste_per_person: Array, waste_share: Array
) -> Array:
    return people * served_share * waste_per_person * waste_share


@step("t", "2006 IPCC Guidelines, Vol. 5, Equation 5.2", name="waste_tonnes", when="split")
def of_material(*, tonnes: Array, waste_composition: Array) -> Array:
    return tonnes * waste_composition


@step("t", "Waste of one kind is not split", name="waste_tonnes", when="unsplit")
def of_one_kind(*, tonnes: Array) -> Array:
    return tonnes


@step("t", "2006 IPCC Guidelines, Vol. 5, Equation 5.8")
def dry_tonnes(*, waste_tonnes: Array, dry_matter: Array) -> Array:
    return waste_tonnes * dry_matter


# Each material's row has the whole mass, so `quantities` would list it many times over.
WET_MASS = tuple(replace(each, reported=False) for each in (as_weighed, from_dry_mass, from_people))
