"""The tour's energy balance, which checks its fuel sales. The figures are made up.

It has only two years in which no fault is planted in the sales, since it would show those too.
"""

# TJ in 2019, a little above what the tour's suppliers sold.
USES = {
    "Gas/diesel oil": {"Mining and quarrying": 1150, "Road": 4380, "Fishing": 860},
    "Motor gasoline": {"Road": 2110},
    "Fuel oil": {"Electricity plants": 1500},
    "LPG": {"Residential": 375},
}
GROWTH = {2019: 1.0, 2020: 1.02}
STOCK_BUILD = 0.015


def files() -> dict[str, str]:
    lines = ["period,product,flow,quantity,unit,basis"]
    for year, growth in GROWTH.items():
        for product, uses in USES.items():
            flows = {flow: round(tj * growth) for flow, tj in uses.items()}
            supply = sum(flows.values())
            built = round(supply * STOCK_BUILD)
            rows = {"Imports": supply + built, "Stock changes": -built}
            rows["Total energy supply"] = supply
            rows |= {flow: -tj if "plants" in flow else tj for flow, tj in flows.items()}
            lines += [f"{year},{product},{flow},{tj},TJ,net" for flow, tj in rows.items()]
    return {"inbox/energy_balance/balance.csv": "\n".join(lines) + "\n"}
