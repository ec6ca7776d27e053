"""The tour's solid waste and population. The figures are made up."""

FIRST_YEAR, LAST_YEAR = 2015, 2024
CENSUSES = {1960: 120_000, 1980: 270_000, 2000: 590_000, 2015: 1_080_000, 2024: 1_400_000}


def files() -> dict[str, str]:
    waste = ["period,waste,treatment,quantity,unit"]
    for age, year in enumerate(range(FIRST_YEAR, LAST_YEAR + 1)):
        waste += [
            f"{year},municipal,sanitary landfill,{118_000 + 4_300 * age},t",
            f"{year},municipal,shallow dump,{96_000 + 700 * age},t",
            f"{year},municipal,open burning,{31_000 - 400 * age},t",
            f"{year},garden,composting,{5_200 + 260 * age},t",
            f"{year},clinical,incineration,{640 + 15 * age},t",
        ]
    people = ["period,residence,people", *(f"{y},urban,{n}" for y, n in CENSUSES.items())]
    return {
        "inbox/solid_waste/municipalities.csv": "\n".join(waste) + "\n",
        "inbox/population/censuses.csv": "\n".join(people) + "\n",
    }
