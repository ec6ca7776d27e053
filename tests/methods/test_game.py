import pandas as pd
import pytest
from studies import (
    assert_study_is_met,
    by,
    example_feed,
    example_parameters,
    inputs,
    quantities,
    rules,
    run,
    tonnes,
)

from stocktake.methods.sectors.agriculture.game import counts
from support import reference

STUDY = "south-africa-game"
HEADER = "name,item,value,unit,source,feeder\n"
LEFT_OUT = {
    r"table1\..*|table2\..*|headline\.area|text\.area_share\..*": "sums and shares of the inputs",
    r"headline\.lsu\.from_table.*|headline\.population\.from_table8": "sums of printed cells",
    r"table8\.(row|column)_sum\..*": "sums of printed cells",
    r"table5\.(intake|n2o)\..*|appendix2\.diet_me\..*": "inputs",
    r"table7\.liveweight\..*|appendix2\.(liveweight|me)\..*": "means of the inputs",
}
AREAS, COUNTS = example_feed(STUDY, "game_area"), example_feed(STUDY, "livestock")
PARAMETERS = example_parameters(STUDY)
LAND = HEADER + "carrying_capacity,veld,10,ha/LSU,made up,\nfeeder_share,veld,1,fraction,x,grazer"
VELD = "period,vegetation,region,area_ha\n2020,veld,North,1000"
KUDU = "period,species,region,head\n2020,kudu,North,100"


def snake(rows):
    """Return quantities with the labels that the study's tables have."""
    return rows.assign(
        region=rows["region"].str.lower().str.replace(r"\W", "_", regex=True),
        item=rows["item"].replace("african_buffalo", "buffalo"),
        diet=rows["feeder"].str.replace(r".*_selective_", "", regex=True),
    )


def keyed(prefix, values):
    return {
        ".".join([prefix, *(key if isinstance(key, tuple) else [key])]): value
        for key, value in values.items()
    }


def _from_lsu(prefix, rows):
    gg = by(rows, "enteric_ch4_tonnes", "region", "diet") / 1000
    provinces = gg.groupby("region").sum()
    return {
        **keyed(f"table6.ch4_{prefix}", gg),
        **{f"table6.ch4_{prefix}.{name}.total": value for name, value in provinces.items()},
        f"headline.ch4.{prefix}": gg.sum(),
        f"headline.n2o.{prefix}": by(rows, "grazing_n2o_tonnes") / 1000,
    }


def _from_area(rows):
    sizes = by(rows, "species_lsu", "region", "farm_size")
    rates = rows[rows["method"] == "game_area"].groupby(["name", "diet"])["value"].mean()
    return {
        **_from_lsu("from_area", rows),
        **keyed("table3.lsu", sizes),
        **{f"table3.lsu.{name}.total": v for name, v in by(rows, "lsu", "region").items()},
        **keyed("table6.lsu", by(rows, "lsu", "region", "diet")),
        **keyed("table5.enteric", rates["daily_enteric_ch4"]),
        **keyed("headline.enteric", rates["daily_enteric_ch4"]),
        **keyed("table5.manure", rates["daily_manure_ch4"]),
        **keyed(
            "table8.head", by(rows, "head_from_area", "item", "region").unstack().fillna(0).stack()
        ),
        "headline.lsu.from_area": by(rows, "lsu"),
        "headline.population.from_area": by(rows, "head_from_area"),
    }


def _from_printed_lsu():
    """Take the printed stock as land that carries one LSU a hectare."""
    stock = inputs(STUDY, "lsu_by_class_printed")
    land = stock[["province", "diet_class", "realigned_lsu"]].assign(period=2013)
    land.columns = ["region", "vegetation", "area_ha", "period"]
    shares = [f"feeder_share,{diet},1,fraction,x,{diet}\n" for diet in set(stock["diet_class"])]
    own = HEADER + "carrying_capacity,,1,ha/LSU,x,\n" + "".join(shares)
    results = run(own, game_area=land.to_csv(index=False))
    rows = snake(quantities(results))
    provinces = by(rows, "enteric_ch4_tonnes", "region")
    return {
        **_from_lsu("from_printed_lsu", rows),
        **keyed("table6.share", 100 * provinces / provinces.sum()),
        "headline.ch4.with_manure": tonnes(results, "CH4") / 1000,
    }


def _species(rows):
    limpopo = rows[rows["region"] == "limpopo"].replace({"item": {"zebra_burchell": "zebra"}})
    ours = limpopo.pivot_table("value", ["item", "life_stage"], "name")
    weight = inputs(STUDY, "species_classes").set_index(["species", "animal_class"])[
        "liveweight_kg"
    ]
    ours = ours.loc[weight.index]
    stages = pd.DataFrame({"lsu": ours["lsu_equivalent"], "intake": ours["game_intake"]})
    stages["intake_pct"] = 100 * stages["intake"] / weight
    stages["ch4"] = ours["daily_enteric_ch4"] * 365
    means = stages.groupby(level=0).mean()
    means["intake_pct"] = 100 * means["intake"] / weight.groupby(level=0).mean()
    means["ch4"] = by(limpopo, "enteric_factor", "item")
    means["ch4_per_kg"] = (1000 * ours["daily_enteric_ch4"] / weight).groupby(level=0).mean()
    return {
        **keyed("appendix2", stages.stack().reorder_levels([2, 0, 1])),
        **{f"appendix2.{name}.{kind}.mean": v for (kind, name), v in means.stack().items()},
        **keyed("table7", means.T.stack()),
    }


def _from_printed_factors():
    printed = inputs(STUDY, "species_factors_printed").set_index("species")["ch4_kg_per_head_year"]
    printed = printed.rename({"buffalo": "african_buffalo"})
    own = [
        f"enteric_factor,{name},{value},kg/head/yr,Table 7,\n" for name, value in printed.items()
    ]
    heads = pd.read_csv(reference(f"studies/{STUDY}/expected.csv"), index_col="id")["printed"]
    heads = heads.filter(like="table8.row_sum.").drop("table8.row_sum.ostrich").astype(int)
    species = heads.index.str.split(".").str[-1].str.replace("buffalo", "african_buffalo")
    census = pd.DataFrame({"period": 2013, "species": species, "head": heads.to_numpy()})
    results = run(HEADER + "".join(own), livestock=census.to_csv(index=False))
    per_head = 59.9 / 2_991_370
    return {
        "headline.population_ch4.base": tonnes(results, "CH4", "3.A") / 1000,
        "headline.population_ch4.low": counts.ch4_at_count(mean_ch4_per_head=per_head, count=2.5e6),
        "headline.population_ch4.high": counts.ch4_at_count(
            mean_ch4_per_head=per_head, count=18.6e6
        ),
    }


def test_the_studys_rows_are_met():
    rows = snake(quantities(run(*PARAMETERS, game_area=AREAS, livestock=COUNTS)))

    computed = _from_area(rows) | _from_printed_lsu() | _species(rows) | _from_printed_factors()

    assert assert_study_is_met(STUDY, computed, LEFT_OUT) == 914


@pytest.mark.parametrize(
    ("route", "counted", "compared"),
    [("area", 10.0984, 3.13), ("head_count", 3.13, 10.0984)],
)
def test_one_route_is_counted_and_the_other_only_compared(route, counted, compared):
    results = run(LAND, settings={"methods": {"game": route}}, game_area=VELD, livestock=KUDU)

    assert tonnes(results, "CH4", "3.A") == pytest.approx(counted, abs=0.005)
    assert by(results.quantities, "compared_enteric_ch4_tonnes") == pytest.approx(
        compared, abs=0.005
    )
    assert set(results.emissions["method"]) == {f"game_{route}"}
    assert set(results.emissions["category"]) == {"3.A.4.h.v", "3.B.4.h.v", "3.D.1.c"}
    assert results.problems == []


@pytest.mark.parametrize("route", ["area", "head_count"])
def test_a_year_with_only_one_route_takes_that_one(route):
    results = run(
        LAND,
        settings={"methods": {"game": route}},
        game_area=VELD + "\n2021,veld,North,NE",
        livestock=KUDU.replace("2020", "2021"),
    )

    enteric = results.emissions.query("category == '3.A.4.h.v'").set_index("year")["tonnes"]
    assert enteric.to_dict() == pytest.approx({2020: 10.0984, 2021: 3.13}, abs=0.005)


def test_a_region_that_only_the_compared_route_has_is_told_of():
    results = run(LAND, game_area=VELD, livestock=KUDU + "\n2020,kudu,South,5")

    assert [(each.rule, each.value) for each in results.problems] == [("game_left_out", "South")]


def test_a_route_cannot_be_chosen_for_one_species():
    results = run(
        LAND, settings={"methods": {"game": {"kudu": "head_count"}}}, game_area=VELD, livestock=KUDU
    )

    assert rules(results) == [("error", "game_by_species", "game")]
    assert set(results.emissions["item"]) == {"game"}


def test_a_species_with_no_factor_is_not_estimated():
    results = run(livestock=KUDU.replace("kudu", "gemsbok"))

    assert set(results.emissions["notation"]) == {"NE"}
    assert ("error", "missing_factor", "enteric_factor") in rules(results)


def test_a_rhino_emits_by_its_weight():
    results = run(
        HEADER + "game_weight,white_rhino,2000,kg,made up,",
        livestock=KUDU.replace("kudu", "white_rhino"),
    )

    assert tonnes(results, "CH4", "3.A") == pytest.approx(100 * 2000 * 0.0001 * 365 / 1000)


def test_the_cattle_equation_is_refused_where_it_turns_negative():
    own = "game_ch4_slope,springbok,34.9,g/kg,x,\ngame_ch4_intercept,springbok,-30.8,g/head/day,x,"

    results = run(HEADER + own, livestock=KUDU.replace("kudu", "springbok"))

    assert pd.isna(tonnes(results, "CH4", "3.A"))
    assert set(rules(results)) == {("error", "out_of_range", "daily_enteric_ch4")}


def test_land_with_no_feeders_is_not_estimated():
    results = run(game_area=VELD)

    assert set(results.emissions["notation"]) == {"NE"}
    assert [field for _, _, field in rules(results)] == ["feeder_share"]


def test_ostriches_beside_areas_are_told_of():
    results = run(LAND, game_area=VELD, livestock=KUDU.replace("kudu", "ostrich"))

    assert ("warning", "game_as_livestock", "species") in rules(results)
