import numpy as np
import pandas as pd
import pytest
from studies import by, quantities, rules, run, tonnes

from stocktake.methods.sectors.agriculture.livestock.species import SPECIES
from support import reference

N2O = 44 / 28 / 1000  # Tonnes of N2O to a kg of its nitrogen.
HEADER = "name,item,value,unit,source,manure_system\n"
SYSTEMS = ["pasture", "burned", "solid_storage", "lagoon", "pit_long", "digester", "daily_spread"]
COWS = "period,species,head\n2023,dairy_cattle,1000"


def n2o_n(results):
    """Return kg of N2O-N by category."""
    rows = results.emissions.query("gas == 'N2O'")
    return (rows.groupby("category")["tonnes"].sum(min_count=1) / N2O).to_dict()


def cows(edition, **shares):
    rows = [f"manure_system_share,dairy_cattle,{v},fraction,Made up,{k}" for k, v in shares.items()]
    return run(
        HEADER + "nitrogen_excretion,dairy_cattle,100,kg N/head/yr,Made up,\n" + "\n".join(rows),
        livestock=COWS,
        settings={"country": "IE", "editions": {"livestock": edition, "soils": edition}},
    )


def test_every_pathway_of_manure_under_the_2006_guidelines():
    results = cows(2006, solid_storage=0.5, pasture=0.3, burned=0.2)

    spread, grazed = 50_000 * (1 - 0.4), 30_000 + 20_000 / 2
    assert n2o_n(results) == pytest.approx(
        {
            "3.B.1.a": 50_000 * 0.005,
            "3.B.5": 50_000 * 0.3 * 0.01,
            "3.D.1.b.i": spread * 0.01,
            "3.D.1.c": grazed * 0.02,
            "3.D.2.a": (spread + grazed) * 0.2 * 0.01,
            "3.D.2.b": (spread + grazed) * 0.3 * 0.0075,
        }
    )


def test_every_pathway_of_manure_under_the_2019_refinement():
    results = cows(2019, solid_storage=0.5, pasture=0.5)

    spread = 50_000 * (1 - 0.3 - 0.02 - 0.01 - 3 * 0.01)
    assert n2o_n(results) == pytest.approx(
        {
            "3.B.1.a": 50_000 * 0.01,
            "3.B.5": 50_000 * (0.3 * 0.01 + 0.02 * 0.011),
            "3.D.1.b.i": spread * 0.01,
            "3.D.1.c": 50_000 * 0.004,
            "3.D.2.a": (spread + 50_000) * 0.21 * 0.01,
            "3.D.2.b": (spread + 50_000) * 0.24 * 0.011,
        }
    )


def test_default_excretion_is_the_rate_times_the_mass():
    rows = quantities(run(livestock=COWS, settings={"country": "GB"}))

    assert by(rows, "nitrogen_excretion") == pytest.approx(0.48 * 600 / 1000 * 365)


@pytest.mark.parametrize(
    ("edition", "volatilised", "leached"),
    [(2006, 0.1 + 0.1 + 0.2, 0.3 * 0.0075), (2019, 0.15 + 0.11 + 0.21, 0.24 * 0.011)],
)
def test_fertiliser_by_kind(edition, volatilised, leached):
    kinds = ("urea", "other_synthetic", "sewage_sludge")
    text = "period,fertiliser,nitrogen_kg\n" + "\n".join(f"2023,{kind},1000" for kind in kinds)

    results = run(fertiliser=text, settings={"country": "IE", "editions": {"soils": edition}})

    assert n2o_n(results) == pytest.approx(
        {"3.D.1.a": 20, "3.D.1.b.ii": 10, "3.D.2.a": volatilised * 10, "3.D.2.b": 3000 * leached}
    )


def test_a_system_that_loses_more_than_it_gets_is_refused():
    results = run(
        HEADER
        + "manure_system_share,dairy_cattle,1,fraction,Made up,lagoon\n"
        + "manure_volatilised_share,,0.8,fraction,Made up,lagoon\n"
        + "manure_leached_share,,0.8,fraction,Made up,lagoon\n",
        livestock=COWS,
    )
    assert rules(results) == [("error", "out_of_range", "available_n")]
    assert np.isnan(tonnes(results, "N2O", "3.D.1.b"))


@pytest.mark.parametrize("seed", range(6))
def test_nitrogen_is_neither_made_nor_lost_between_the_animal_and_the_soil(seed):
    random = np.random.default_rng(seed)
    items = random.choice(sorted(set(SPECIES) - {"cattle"}), 10, replace=False)
    head, excretion = random.integers(1, 10**7, 10), random.uniform(0.2, 150, 10).round(4)
    rows = [f"manure_diverted_share,,{random.uniform():.4f},fraction,Made up,"]
    for system in SYSTEMS[2:4]:
        rows.append(
            f"manure_volatilised_share,,{random.uniform(0, 0.8):.4f},fraction,Made up,{system}"
        )
        rows.append(f"manure_leached_share,,{random.uniform(0, 0.1):.4f},fraction,Made up,{system}")
    for item, kg in zip(items, excretion, strict=True):
        rows.append(f"nitrogen_excretion,{item},{kg:.4f},kg N/head/yr,Made up,")
        shares = random.multinomial(100, random.dirichlet(np.ones(len(SYSTEMS)))) / 100
        rows += [
            f"manure_system_share,{item},{share},fraction,Made up,{system}"
            for system, share in zip(SYSTEMS, shares, strict=True)
        ]
    census = pd.DataFrame({"period": 2023, "species": items, "head": head}).to_csv(index=False)
    edition = (2006, 2019)[seed % 2]

    results = run(
        HEADER + "\n".join(rows),
        livestock=census,
        settings={"editions": {"livestock": edition, "soils": edition}},
    )

    flows = quantities(results).query("unit == 'kg N'")
    kg = flows.pivot_table("value", ["item", "manure_system"], "name", "sum").fillna(0)
    assert (kg >= 0).all(axis=None)
    ends = kg[["lost_n", "diverted_n", "burned_n", "soil_n"]].sum(axis=1).groupby("item").sum()
    assert ends[items].to_numpy() == pytest.approx(head * excretion, rel=1e-12)
    named = kg[["management_n2o_n", "management_volatilised_n", "management_leached_n"]]
    assert (named.sum(axis=1) <= kg["lost_n"] * (1 + 1e-12)).all()
    assert kg["soil_n"].to_numpy() == pytest.approx((kg["applied_n"] + kg["grazing_n"]).to_numpy())
    assert tonnes(results, "N2O") == pytest.approx(kg.filter(like="n2o_n").sum(axis=None) * N2O)


@pytest.mark.parametrize("year", [1990, 2022, 2023])
def test_italys_reported_figures_follow_from_its_own_activity(year):
    cells = pd.read_csv(reference(f"oracles/italy_crt_2025/italy_{year}_cells.csv"))

    def row(sheet, label):
        own = cells[cells["sheet"] == sheet]
        [number] = own.loc[(own["column"] == "B") & own["value"].str.startswith(label), "row"]
        values = own[own["row"] == number].set_index("column")["value"]
        return pd.to_numeric(values, errors="coerce")

    goats, sludge = row("Table3.B(b)", "3.B.4.d."), row("Table3.D", "3.D.1.b.ii.")
    codes = {"goats": "3.A.4.d.", "horses": "3.A.4.e.", "mules": "3.A.4.f.", "pigs": "3.A.3. "}
    enteric = {item: row("Table3.A", code) for item, code in codes.items()}
    stored = goats["I"] / goats["R"]
    results = run(
        HEADER
        + f"nitrogen_excretion,goats,{goats['D']},kg N/head/yr,Italy,\n"
        + f"manure_system_share,goats,{stored},fraction,Italy,solid_storage\n"
        + f"manure_system_share,goats,{1 - stored},fraction,Italy,pasture",
        livestock="period,species,head\n"
        + "\n".join(f"{year},{item},{each['C'] * 1000}" for item, each in enteric.items()),
        fertiliser=f"period,fertiliser,nitrogen_kg\n{year},sewage_sludge,{sludge['D'] * 1000}",
        settings={"country": "IT"},
    )

    kilotonnes = sum(each["G"] for each in enteric.values())
    assert tonnes(results, "CH4", "3.A") / 1000 == pytest.approx(kilotonnes)
    assert tonnes(results, "N2O", "3.B.4.d") / 1000 == pytest.approx(goats["X"])
    assert tonnes(results, "N2O", "3.D.1.b.ii") / 1000 == pytest.approx(sludge["F"])
