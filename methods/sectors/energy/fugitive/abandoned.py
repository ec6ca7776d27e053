"""CH4 from abandoned underground coal mines (1.B.1.a.i.3)."""

import pandas as pd

from stocktake.methods.constants import KG_PER_TONNE
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Emission, Method, step
from stocktake.methods.sectors.energy.fugitive.coal import CH4_KG_PER_M3, GUIDELINES

EQUATION = f"{GUIDELINES}, Equation 4.1.10"
MILLION = 1_000_000


def rows(context: Context) -> pd.DataFrame:
    """Return the mines. A table has 0 for the years before any closed, which have no factor."""
    mines = context.take("abandoned_mines", "mines").assign(category="1.B.1.a.i.3")
    too_early = (mines["mines"] == 0) & ~context.has(mines, "abandoned_mine_factor")
    return mines.assign(notation=mines["notation"].mask(too_early, "NO"))


@step("mine", EQUATION)
def gassy_mines(*, mines: Array, gassy_mine_share: Array) -> Array:
    return mines * gassy_mine_share


@step("t", EQUATION)
def ch4_tonnes(*, gassy_mines: Array, abandoned_mine_factor: Array) -> Array:
    return gassy_mines * abandoned_mine_factor * MILLION * CH4_KG_PER_M3 / KG_PER_TONNE


ABANDONED = Method(
    "abandoned_mines",
    version=1,
    feeds=("abandoned_mines",),
    scales=True,
    rows=rows,
    inputs={"mines": "mine"},
    steps=(gassy_mines, ch4_tonnes),
    emissions=(Emission("ch4_tonnes", "CH4"),),
)
