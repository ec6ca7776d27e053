"""N2O from nitrogen that reaches the soil, whatever it came from."""

from dataclasses import replace

from stocktake.methods.constants import KG_PER_TONNE, N2O_PER_N
from stocktake.methods.engine.declaration import Array, Emission, Step, step

GUIDELINES = "2006 IPCC Guidelines, Vol. 4"
SPREADING = "3.D.1.b.i"
GRAZING = "3.D.1.c"
DEPOSITION = "3.D.2.a"
LEACHING = "3.D.2.b"
INDIRECT_EMISSIONS = (
    Emission("deposition_n2o_tonnes", "N2O", DEPOSITION),
    Emission("leaching_n2o_tonnes", "N2O", LEACHING),
)


@step("t", f"{GUIDELINES}, Section 11.2.1.1")
def n2o_tonnes(*, n2o_n: Array) -> Array:
    """Return the tonnes of N2O, from the kg of nitrogen in it (N2O-N)."""
    return n2o_n * N2O_PER_N / KG_PER_TONNE


@step("kg N", f"{GUIDELINES}, Equations 11.9 and 11.10", category="3.D")
def soil_n(*, added_n: Array) -> Array:
    return added_n


@step("kg N", f"{GUIDELINES}, Equation 11.1")
def part_of(*, nitrogen: Array, share: Array) -> Array:
    """Return the nitrogen that takes one pathway."""
    return nitrogen * share


def _part(name: str, equation: str, category: str, nitrogen: str, share: str) -> Step:
    part = part_of.using(name, nitrogen=nitrogen, share=share)
    return replace(part, reference=f"{GUIDELINES}, Equation {equation}", category=category)


def tonnes(pathway: str, when: str | None = None) -> Step:
    """Return the step to a pathway's tonnes. `emissions` has them, so `quantities` need not."""
    in_tonnes = n2o_tonnes.using(f"{pathway}_n2o_tonnes", when, n2o_n=f"{pathway}_n2o_n")
    return replace(in_tonnes, reported=False)


def direct(
    pathway: str, category: str, when: str | None, nitrogen: str, factor: str
) -> tuple[Step, ...]:
    """Return the steps from nitrogen on the soil to `<pathway>_n2o_tonnes`."""
    steps = (_part(f"{pathway}_n2o_n", "11.1", category, nitrogen, factor), tonnes(pathway))
    return tuple(each.using(when=when) for each in steps)


def leaching(nitrogen: str) -> tuple[Step, ...]:
    """Return the steps from nitrogen on the soil to `leaching_n2o_tonnes`."""
    return (
        _part("leached_n", "11.10", LEACHING, nitrogen, "leached_share"),
        _part("leaching_n2o_n", "11.10", LEACHING, "leached_n", "leaching_n2o_factor"),
        tonnes("leaching"),
    )


def indirect(nitrogen: str, volatilised_share: str) -> tuple[Step, ...]:
    """Return the steps from nitrogen on the soil to the tonnes of `INDIRECT_EMISSIONS`."""
    return (
        _part("volatilised_n", "11.9", DEPOSITION, nitrogen, volatilised_share),
        _part("deposition_n2o_n", "11.9", DEPOSITION, "volatilised_n", "deposition_n2o_factor"),
        tonnes("deposition"),
        *leaching(nitrogen),
    )
