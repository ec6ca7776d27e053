"""The life-cycle analysis: a schedule's months, under each scenario."""

import pandas as pd

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.fixes import page
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Lookup, Method, step
from stocktake.methods.sectors.agriculture.life_cycle.lifetime import HERD, LIFETIME_STEPS
from stocktake.methods.sectors.agriculture.life_cycle.monthly import MONTHLY_STEPS, SCENARIO, USES

ANALYSIS = "analysis"  # In place of a category, so that no query by category includes it.
OWN_METRIC = "GWP100"
MEASURES = {measure.name: measure.unit for measure in FEEDS["beef_schedule"].measures}
_MATERIALS = {
    "beef_energy": ("energy", ("grass", "supplement", "methane")),
    "beef_undigested_share": ("undigested", ("grass", "supplement")),
    "beef_carbon_share": ("carbon", ("grass", "supplement", "manure")),
    "beef_efficiency": ("efficiency", USES),
}
LOOKUPS = {
    **{
        f"{item}_{quantity}": Lookup(name, {"item": f"is_{item}"})
        for name, (quantity, items) in _MATERIALS.items()
        for item in items
    },
    "supplement_emitted": Lookup("beef_supplement_co2", {"item": "is_emitted"}),
    "supplement_taken_up": Lookup("beef_supplement_co2", {"item": "is_taken_up"}),
}
_BY_ANIMAL = ("beef_intake", "beef_methane", "beef_urine")
ADD_ROW = "add a row for it to a file in parameters/."


def rows(context: Context) -> pd.DataFrame:
    """Return a row for each animal, month, weight of methane and state of the soil."""
    months = context.take("beef_schedule", *MEASURES).assign(category=ANALYSIS)
    faults = [*_schedule_faults(months), *_parameter_faults(context, months)]
    for fault in faults:
        found = fault.replace(f": {ADD_ROW}", ".")
        lacks_value = found != fault
        context.report(
            "beef_schedule",
            "error",
            f"{found} Until that is fixed, the beef life cycle is not analysed.",
            "beef_schedule",
            fault,
            advice=f"To fix it, {ADD_ROW}" if lacks_value else "",
            fixes=[page("parameter", "Give the missing value", name="")] if lacks_value else [],
        )
    if faults:
        return months.iloc[:0]
    months = months[~(months["time_step"].astype(int) > context.lookup(months, "beef_last_month"))]
    metrics = dict.fromkeys([OWN_METRIC, *_scenarios(context, "beef_methane_weight", "metric")])
    soils = _scenarios(context, "beef_sequestered_share", "soil")
    grid = pd.MultiIndex.from_product([list(metrics), soils], names=SCENARIO).to_frame(index=False)
    rows = months.merge(grid, how="cross")
    items = {lookup.columns["item"] for lookup in LOOKUPS.values()}
    return rows.assign(
        gwp=context.settings.potentials["CH4"],
        own_metric=rows["metric"] == OWN_METRIC,
        **{column: column.removeprefix("is_") for column in sorted(items)},
    )


def _scenarios(context: Context, name: str, label: str) -> list[str]:
    """Return the labels of a parameter's rows: the country's own, or else the defaults'."""
    given = context.parameters[context.parameters["name"] == name]
    own = given[given["origin"] == "country"]
    chosen = own if len(own) else given
    return sorted(set(chosen[label])) if label in chosen else [""] * min(len(chosen), 1)


def _schedule_faults(months: pd.DataFrame) -> list[str]:
    """Return what would leave a month out of the lifetime sums, or put one in twice."""
    faults = []
    for (year, generation, animal), own in months.groupby(["year", "item", "animal"]):
        who = f'In the beef_schedule of {year}, "{animal}" ({generation})'
        if not own["time_step"].str.fullmatch(r"[0-9]{1,4}").all():
            faults.append(f"{who} has a time_step that is no whole number: write 1, 2, 3.")
            continue
        steps = own["time_step"].astype(int).sort_values()
        if (steps.diff().iloc[1:] != 1).any():
            faults.append(f"{who} skips or repeats a time_step: give one row for each month.")
        if blank := [name for name in MEASURES if own[name].isna().any()]:
            faults.append(f"{who} lacks {', '.join(blank)} in some month: fill it in, if with 0.")
    return faults


def _parameter_faults(context: Context, months: pd.DataFrame) -> list[str]:
    """Return the missing parameters. The engine reports only those that an emission needs."""
    supplied = months.assign(feed="supplement")
    lacking = {name: ~context.has(months, name) for name in _BY_ANIMAL} | {
        f"{name} of the supplement": ~context.has(supplied, name, item="feed")
        for name in ("beef_energy", "beef_undigested_share")
    }
    return [
        f'No {name} applies to the generation "{generation}" at the stage "{stage}": {ADD_ROW}'
        for name, where in lacking.items()
        for generation, stage in months.loc[where, ["item", "stage"]].drop_duplicates().to_numpy()
    ]


@step(
    "t CO2e/t CH4",
    "The gwp of inventory.toml",
    name="beef_methane_weight",
    when="own_metric",
    without=(*HERD, "soil"),
)
def inventory_weight(*, gwp: Array) -> Array:
    return gwp


BEEF_LIFE_CYCLE = Method(
    "beef_life_cycle_analysis",
    version=1,
    feeds=("beef_schedule",),
    rows=rows,
    inputs={**MEASURES, "gwp": "t CO2e/t CH4"},
    labels=("animal", "time_step", "stage", *SCENARIO),
    lookups=LOOKUPS,
    steps=(*MONTHLY_STEPS, inventory_weight, *LIFETIME_STEPS),
)
