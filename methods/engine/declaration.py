"""How a method is declared.

Related methods share a package under `methods/sectors/`. It needs no registering, and has

- `PARAMETERS` and `METHODS`, two tuples, in its `__init__.py`;
- its default values in `defaults/*.csv`, with the columns of a country's parameter file. These may
  also match on `edition` (2006 or 2019) and on any column of `countries.csv`, `country` included.

A method builds its rows once, with pandas, and then runs named steps on arrays::

    PARAMETERS = (
        Parameter("season_days", "day", "Length of a season", over="season", total=365),
        Parameter("daily_factor", "kg/head/day", "Methane per animal", items="species"),
    )

    def rows(context: Context) -> pd.DataFrame:
        herds = context.chosen(context.take("livestock", "head"))
        return context.expand(herds, "season_days").assign(category="3.A.2")

    @step("kg/head", "Made-up study, Equation 1")
    def seasonal_factor(*, daily_factor: Array, season_days: Array) -> Array:
        return daily_factor * season_days

    @step("kg/head/yr", "Made-up study, Equation 2", without=("season",), summed=True)
    def annual_factor(*, seasonal_factor: Array) -> Array:
        return seasonal_factor

    @step("t", "2006 IPCC Guidelines, Vol. 4, Equation 10.19")
    def ch4_tonnes(*, head: Array, seasonal_factor: Array) -> Array:
        return head * seasonal_factor / 1000

    METHODS = (
        Method(
            "enteric_seasonal", version=1, tier=2, rows=rows, inputs={"head": "head"},
            labels=("animal_class", "system", "season"),
            steps=(seasonal_factor, annual_factor, ch4_tonnes),
            emissions=(Emission("ch4_tonnes", "CH4"),),
            competes="enteric", choice="seasonal", items=("sheep",),
        ),
    )

`sectors/energy/fuel/combustion.py` is a complete example. `context.py` has helpers to build rows.

**Rows** have `year`, `item`, `region`, `category`, `coverage`, `notation` and `filled`, the
method's `labels` and `inputs`, and whatever else parameters match on. A row with a notation (IE for
what is counted elsewhere) gives that key in place of its emissions, and no failure. If there is a
column `parent`, a parameter or a choice of method for that broader item applies to the row too.

**Arguments** are found by name. On each row, the engine takes the last earlier step of that name
that applies to the row, or else the input of that name, or else the parameter.

**Routes.** Steps with the same name and different `when` are alternative routes to one quantity.
Prefer them to `np.where`: a missing parameter is then reported only for the rows whose emissions
need it, and `explain` shows only the equation that was used.

**Steps** work element by element, on arrays of shape (rows,) or (draws, rows). A step that no
emission depends on is skipped, without a failure, on the rows where it lacks an argument.

**Regions.** Declare `scales` if emissions are proportional to the activity, and if a region's rows
follow from the labels and signs of its own figures of that item, from the parameters, and from
sums over all regions. `rows` is then given one row for all the regions that are alike (see
`pooling.py`), and must keep each input's `link` column. The steps still run on every region. A
stock's regions are alike only over all their years, and never if they are in its `regions_from`.

**Years.** `rows` is given whole years, but not always all of them, so a year's results must follow
from that year alone. A method with a stock declares what its steps take from earlier years::

    @step("t", "Made-up study, Equation 3")
    def stock(*, opening_stock: Array, deposit: Array, loss: Array) -> Array:
        return opening_stock * (1 - loss) + deposit

    Method(..., feeds=("solid_waste",), earlier={"opening_stock": Earlier("stock")})

It is then given every year of its `feeds`, of which the first is the one that fills the stock. Rows
with the same category, item, region and labels are a series. `take` adds a row with a notation key
for each year that a series lacks; keep those rows, and each input's `link` column. Such a year adds
nothing to the stock. Give each row the `coverage` and `filled` of its own year's activity: the
engine carries them on with the stock (`history.py`), and lists only the inventory's years.

**Old snapshots** are recomputed without the methods and parameters that came after them. So give a
new source of emissions a new method, and raise a method's `version` only to correct it.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.fixes import Fix
from stocktake.contracts.problem import Severity

if TYPE_CHECKING:
    import pandas as pd

    from stocktake.methods.engine.context import Context

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]
Equation = Callable[..., Array]


@dataclass(frozen=True)
class Parameter:
    """Declares a parameter. Its values are rows in `defaults/*.csv` or in a country's own files."""

    name: str
    unit: str
    description: str
    items: str | None = None  # The vocabulary of its `item`; without one, items stay as written.
    labels: tuple[str, ...] = ()  # Columns that it may match on, besides the feeds' own labels.
    keys: tuple[str, ...] = ()  # The labels, besides the item, to show when a value is missing.
    minimum: float | None = 0
    maximum: float | None = None
    edition: str | None = None  # The subject in `[editions]` that it follows.
    over: str | None = None  # For shares: the label that they divide a whole by, such as "season".
    total: float | None = 1  # What a set of shares must add up to; None for any sum.
    spellings: tuple[str, ...] = ()  # Other ways to write the same unit.
    classes: bool = False  # For a range in percent: it may be written as L, M, H or VH.


@dataclass(frozen=True)
class Lookup:
    """A parameter under another name, matched on other columns: `{"item": "borrowed_from"}`."""

    parameter: str
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Earlier:
    """A step's or an input's value in an earlier year of the same series; 0 before that began."""

    name: str
    years: int | str = 1  # How long before, or the value that says so. A fraction is interpolated.

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.name, self.years) if isinstance(self.years, str) else (self.name,)


@dataclass(frozen=True)
class Limit:
    """A step's range of validity. Outside it an error gives NE, and a warning keeps the value."""

    holds: Callable[[Array], Mask]
    message: str  # Whole sentences: what a value outside the range means, and the fix.
    severity: Severity = "error"
    yearly: bool = False  # For a limit on the data: report each year separately, with its value.
    fixes: tuple[Fix, ...] = ()


@dataclass(frozen=True)
class Step:
    """An equation with the name and unit of its result. Calling it calls the equation."""

    name: str
    equation: Equation
    unit: str
    reference: str
    when: str | None = None  # A boolean column: the rows that it applies to.
    limit: Limit | None = None
    without: tuple[str, ...] = ()  # Labels that it doesn't depend on; it is listed once for all.
    summed: bool = False  # Add its results over the rows that differ only in those labels.
    category: str | None = None  # Where `quantities` files it, if not in the row's category.
    reads: Mapping[str, str] = field(default_factory=dict)  # Arguments that take another name.
    reported: bool = True  # False keeps it out of `quantities`, as when another method has it.

    def __call__(self, **arguments: Array) -> Array:
        return self.equation(**arguments)

    @cached_property
    def arguments(self) -> dict[str, str]:
        """Return, for each argument of the equation, the name whose value it takes."""
        names = inspect.signature(self.equation).parameters
        return {name: self.reads.get(name, name) for name in names}

    def using(self, name: str | None = None, when: str | None = None, **reads: str) -> Step:
        """Return the same equation under another name, on other rows or with other arguments."""
        return replace(
            self, name=name or self.name, when=when or self.when, reads={**self.reads, **reads}
        )


def step(
    unit: str,
    reference: str,
    *,
    name: str | None = None,
    when: str | None = None,
    limit: Limit | None = None,
    without: tuple[str, ...] = (),
    summed: bool = False,
    category: str | None = None,
) -> Callable[[Equation], Step]:
    """Make a step of a function with keyword arguments, by default under the function's name."""

    def declare(equation: Equation) -> Step:
        called = name or equation.__name__
        return Step(called, equation, unit, reference, when, limit, without, summed, category)

    return declare


@dataclass(frozen=True)
class Emission:
    """A step whose result, in tonnes of a gas, enters the inventory. A removal is negative."""

    step: str
    gas: str  # One of `gases.warming_potentials`.
    category: str = "category"  # A CRT code, or the column that has one. It decides what is memo.
    when: str | None = None  # A boolean column: the rows that have this emission at all.


@dataclass(frozen=True)
class Method:
    """Turns activity into emissions. One without `emissions` only adds to `quantities`.

    Methods with the same `competes` are alternatives for one subject. Each item is calculated by
    the `choice` that `[methods]` names (`enteric = "intake"` or `enteric.sheep = "intake"`), or
    else by the `default`.
    """

    name: str
    version: int  # Raise it whenever the same rows and parameters would give another result.
    rows: Callable[[Context], pd.DataFrame]
    inputs: Mapping[str, str]  # The columns of numbers that steps take, with their units.
    steps: tuple[Step, ...]
    emissions: tuple[Emission, ...] = ()
    labels: tuple[str, ...] = ()  # What tells rows apart besides year, category, item and region.
    lookups: Mapping[str, Lookup] = field(default_factory=dict)
    tier: int = 1
    feeds: tuple[str, ...] = ()  # If given, it runs only where one of these has activity.
    competes: str | None = None
    choice: str = ""
    default: bool = False
    items: tuple[str, ...] | None = None  # The only items that it can be chosen for.
    filed_as: str = ""  # The name that its emissions are listed under, if another method's.
    scales: bool = False  # Whether regions that are alike may be pooled: see above.
    regions_from: tuple[str, ...] = ()  # Feeds with whose regions it matches those of its rows.
    earlier: Mapping[str, Earlier] = field(default_factory=dict)  # Arguments from earlier years.

    def __post_init__(self) -> None:
        read = {name for each in self.steps for name in each.arguments.values()}
        if self.earlier and (not self.feeds or self.earlier.keys() - read):
            raise TypeError(
                f"{self.name} declares `earlier`, so it must name its feeds, and must have a step "
                "that takes each earlier value"
            )
