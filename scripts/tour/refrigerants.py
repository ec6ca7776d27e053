"""Made-up imports of refrigerants, with the years in which they were introduced."""

YEARS = range(2015, 2025)
# Refrigerant, year of introduction, tonnes in the first year, and growth a year.
REFRIGERANTS = (
    ("R-134a", 1996, 58, 0.02),
    ("R-404A", 2000, 17, 0.015),
    ("R-410A", 2006, 26, 0.07),
)


def files() -> dict[str, str]:
    imports = ["period,refrigerant,imports_tonnes"]
    imports += [
        f"{year},{name},{first * (1 + growth) ** at:.1f}"
        for at, year in enumerate(YEARS)
        for name, _, first, growth in REFRIGERANTS
    ]
    history = ["name,item,value,low,high,unit,source", "equipment_sales_growth,,3,1,5,%,Made up"]
    history += [
        f"refrigerant_introduced,{name},{year},{year - 2},{year + 2},year,Made up"
        for name, year, *_ in REFRIGERANTS
    ]
    return {
        "inbox/refrigerants/imports.csv": "\n".join(imports) + "\n",
        "parameters/refrigerants.csv": "\n".join(history) + "\n",
    }
