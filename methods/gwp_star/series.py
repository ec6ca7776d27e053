"""GWP* over an inventory's methane, with the reason for each year that has no result."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from stocktake.methods.gwp_star.equations import (
    LAG_YEARS,
    Coefficients,
    Variant,
    gwp_star_coefficients,
    gwp_star_tonnes,
)

COLUMNS = {
    "year": "int64",
    "variant": "str",
    "ch4_tonnes": "float64",
    "ch4_tonnes_earlier": "float64",
    "co2e_tonnes": "float64",
    "co2we_tonnes": "float64",
    "cumulative_co2we_tonnes": "float64",
    "cumulative_from": "Int64",
    "note": "str",
}
_OPTIONAL: dict[str, Any] = {
    "category": "",
    "item": "",
    "region": "",
    "gas": "CH4",
    "method": "",
    "notation": "",
    "coverage": 1.0,
    "backcast": False,
}
_DECLARED_ZERO = {"NO", "NA"}  # Not IE: that methane exists, and is counted elsewhere.
_PARTS_NAMED = 3


@dataclass
class _Part:
    """A category and item in one year, over all its regions."""

    tonnes: list[float] = field(default_factory=list)
    coverages: list[float] = field(default_factory=list)
    methods: set[str] = field(default_factory=set)
    seen: set[tuple[str, str]] = field(default_factory=set)  # Region and method.
    gaps: set[str] = field(default_factory=set)  # Regions with no estimate.
    flags: set[str] = field(default_factory=set)
    fault: str = ""


def gwp_star_series(
    emissions: pd.DataFrame, gwp100: float, variant: Variant = "smith_2021"
) -> pd.DataFrame:
    """Return each year's methane in t CO2e at its 100-year GWP, and in t CO2we by GWP*.

    `emissions` needs `year` and `tonnes` of CH4. The other columns of the `emissions` view are used
    where present, and so is `backcast`, which is true for a row that was extrapolated backwards.

    A year gets `co2we_tonnes` only if each category and item has an estimate twenty years earlier,
    by the same method and with the same coverage. Otherwise `note` says what is missing. The
    notation keys `NO` and `NA` count as zero.

    Source: Cain et al. (2019) and Smith et al. (2021), as secondary sources give their formulas.

    Methane rises from 100 t to 110 t in twenty years. Cain et al. weigh the change by 0.75 and the
    level by 0.25, so at a GWP of 28 they give 28 × (0.75 × 10/20 × 100 + 0.25 × 110) = 1,820 t:

    >>> import pandas as pd
    >>> from stocktake.methods import gwp_star_series
    >>> methane = pd.DataFrame({"year": [2000, 2020], "tonnes": [100, 110]})
    >>> gwp_star_series(methane, 28, "cain_2019")[["year", "co2e_tonnes", "co2we_tonnes"]]
       year  co2e_tonnes  co2we_tonnes
    0  2000       2800.0           NaN
    1  2020       3080.0        1820.0
    """
    coefficients = gwp_star_coefficients(gwp100, variant)
    years = _parts_by_year(emissions)
    rows = [
        {"year": year, "variant": variant, **_compare(year, years, coefficients)}
        for year in sorted(years)
    ]
    _cumulate(rows)
    series = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return series.assign(co2e_tonnes=series["ch4_tonnes"] * gwp100)


def _parts_by_year(emissions: pd.DataFrame) -> dict[int, dict[str, _Part]]:
    years: dict[int, dict[str, _Part]] = {}
    for given in emissions.to_dict("records"):
        row = _OPTIONAL | {str(name): value for name, value in given.items() if pd.notna(value)}
        if row["gas"] == "CH4":
            name = f"{row['category']} {row['item']}".strip() or "the series"
            _add(years.setdefault(int(row["year"]), {}).setdefault(name, _Part()), row)
    return years


def _add(part: _Part, row: dict[str, Any]) -> None:
    key = (row["region"], row["method"])
    if key in part.seen:
        part.fault = "is given twice"
    part.seen.add(key)
    if "tonnes" in row:
        part.tonnes.append(float(row["tonnes"]))
        part.coverages.append(float(row["coverage"]))
        part.methods.add(row["method"])
        if row["tonnes"] < 0:
            part.fault = "is negative"
        if row["backcast"]:
            part.flags.add("is a back-cast")
    elif set(row["notation"].split(",")) <= _DECLARED_ZERO:
        part.tonnes.append(0.0)
        part.flags.add("is declared zero")
    else:
        part.gaps.add(row["region"])


def _compare(
    year: int, years: dict[int, dict[str, _Part]], coefficients: Coefficients
) -> dict[str, Any]:
    then = year - LAG_YEARS
    now, earlier = years[year], years.get(then, {})
    current, lagged = _total(now), _total(earlier)
    row: dict[str, Any] = {"ch4_tonnes": current, "ch4_tonnes_earlier": lagged}
    reasons = [
        f"{name} {part.fault} in {when}"
        for when, parts in ((year, now), (then, earlier))
        for name, part in parts.items()
        if part.fault
    ]
    if not reasons and (math.isnan(current) or math.isnan(lagged)):
        reasons = [f"there is no methane estimate for {year if math.isnan(current) else then}"]
    reasons = reasons or [
        f"{name} {reason}"
        for name in sorted(now.keys() | earlier.keys())
        if (reason := _mismatch(now.get(name, _Part()), earlier.get(name, _Part()), year))
    ]
    if reasons:
        return row | {"note": f"No result: {_listed(reasons)}."}
    flags = [
        f"{name} {flag} in {then}"
        for name in sorted(earlier.keys() & now.keys())
        for flag in sorted(earlier[name].flags)
        if any(now[name].tonnes) or any(earlier[name].tonnes)
    ]
    flags += [f"{name} is not fully estimated in either year" for name in now if now[name].gaps]
    return row | {
        "co2we_tonnes": gwp_star_tonnes(
            ch4_tonnes=current, ch4_tonnes_earlier=lagged, coefficients=coefficients
        ),
        "note": f"Note that {_listed(flags)}." if flags else None,
    }


def _total(parts: dict[str, _Part]) -> float:
    tonnes = [value for part in parts.values() for value in part.tonnes]
    if not tonnes or any(part.fault for part in parts.values()):
        return math.nan
    return math.fsum(tonnes)


def _mismatch(now: _Part, earlier: _Part, year: int) -> str:
    """Return why a part's two years can't be compared. A gap in both leaves it out of both."""
    then = year - LAG_YEARS
    if bool(now.tonnes) != bool(earlier.tonnes):
        return f"has no estimate for {then if now.tonnes else year}"
    if now.tonnes and now.gaps != earlier.gaps:
        return f"lacks other regions in {then} than in {year}"
    if now.methods and earlier.methods:
        if now.methods != earlier.methods:
            return f"is estimated by another method in {then} than in {year}"
        if not math.isclose(min(now.coverages), min(earlier.coverages), abs_tol=1e-6):
            return f"covers another share of {then} than of {year}"
    return ""


def _listed(clauses: list[str]) -> str:
    more = len(clauses) - _PARTS_NAMED
    return "; ".join(clauses[:_PARTS_NAMED]) + (f"; and {more} more" if more > 0 else "")


def _cumulate(rows: list[dict[str, Any]]) -> None:
    """Add up each unbroken run of years with a result, and record its first year."""
    last: dict[str, Any] = {}
    for row in rows:
        if "co2we_tonnes" in row:
            run = last if last.get("year") == row["year"] - 1 else {}
            so_far = run.get("cumulative_co2we_tonnes", 0.0)
            row["cumulative_co2we_tonnes"] = so_far + row["co2we_tonnes"]
            row["cumulative_from"] = run.get("cumulative_from", row["year"])
            last = row
