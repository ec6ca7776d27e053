"""The tour's forest, savanna fires and game farms. The figures are made up."""

YEARS = range(2015, 2025)
BURNED_HA = (61_000, 66_500, 58_200, 63_900, 69_400, 60_300, 64_800, 57_600, 62_700, 67_100)
PARAMETERS = """\
name,item,feeder,value,unit,uncertainty,source
biomass_growth,Miombo woodland,,1.1,t/ha/yr,M,Made-up forest inventory
root_to_shoot,Miombo woodland,,0.28,t/t,M,Made-up forest inventory
removal_expansion,Miombo woodland,,1.05,t/m3,M,Made-up forest inventory
carrying_capacity,Bushveld,,14,ha/LSU,M,Made-up survey of game farms
feeder_share,Bushveld,grazer,0.6,fraction,,Made-up survey of game farms
feeder_share,Bushveld,browser,0.4,fraction,,Made-up survey of game farms
"""


def files() -> dict[str, str]:
    forest, fires = ["period,vegetation,area_ha,fuelwood_m3"], ["period,vegetation,area_ha"]
    game = ["period,vegetation,area_ha"]
    for age, year in enumerate(YEARS):
        forest.append(f"{year},Miombo woodland,{820_000 - 1_900 * age},{690_000 + 8_500 * age}")
        fires.append(f"{year},savanna_grassland_late,{BURNED_HA[age]}")
        game.append(f"{year},Bushveld,{140_000 + 2_300 * age}")
    tables = {"woody_biomass/forest": forest, "burned_area/fires": fires, "game_area/farms": game}
    texts = {f"inbox/{name}.csv": "\n".join(rows) + "\n" for name, rows in tables.items()}
    return texts | {"parameters/land.csv": PARAMETERS}
