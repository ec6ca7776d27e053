"""Farmed game (3.A, 3.B and 3.D), from areas or from head counts, and never from both."""

from dataclasses import replace
from functools import partial

from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.sectors.agriculture.game.area import GAME_AREA, GAME_POPULATION
from stocktake.methods.sectors.agriculture.game.counts import GAME_HEAD_COUNT
from stocktake.methods.sectors.agriculture.game.route import AREA, HEAD_COUNT

# Whichever route is chosen, the other runs too: for comparison, or for years without data.
METHODS = (
    GAME_AREA,
    replace(GAME_HEAD_COUNT, name="game_head_count_beside_area", choice=AREA, default=True),
    GAME_HEAD_COUNT,
    replace(GAME_AREA, name="game_area_beside_head_count", choice=HEAD_COUNT, default=False),
    GAME_POPULATION,
)

_of_species = partial(Parameter, items="species")

PARAMETERS = (
    Parameter("carrying_capacity", "ha/LSU", "Land that one large stock unit needs", minimum=0.1),
    Parameter(
        "feeder_share", "fraction", "A vegetation's LSU, by feeder", maximum=1, over="feeder"
    ),
    Parameter(
        "farm_size_share", "fraction", "Game land, by farm size", maximum=1, over="farm_size"
    ),
    _of_species("species_share", "fraction", "A feeder's LSU, by species", maximum=1, over="item"),
    _of_species("lsu_per_head", "LSU/head", "Turns a species' LSU into animals", minimum=0.001),
    Parameter("game_intake", "kg/LSU/day", "Dry matter that a kind of feeder eats", maximum=20),
    Parameter("game_digestibility", "%", "Of a feeder's or species' diet", minimum=10, maximum=100),
    Parameter("game_n2o", "kg/LSU/day", "Direct N2O from dung and urine on the range", maximum=0.1),
    Parameter("game_manure_ch4", "kg/kg", "CH4 per dry matter of dung", maximum=0.2),
    Parameter("game_ch4_slope", "g/kg", "A ruminant's CH4 per dry matter eaten", maximum=60),
    Parameter("game_ch4_intercept", "g/head/day", "Its CH4 at no intake", minimum=None),
    _of_species("game_ch4_of_digestible", "%", "Digestible energy lost as CH4", maximum=20),
    _of_species("game_ch4_of_gross", "%", "Gross energy lost as CH4", maximum=15),
    _of_species("game_ch4_per_weight", "g/kg/day", "CH4 per live weight", maximum=2),
    _of_species("game_weight", "kg", "Live weight, for game_ch4_per_weight", maximum=8000),
    _of_species(
        "game_energy_need",
        "MJ/head/day",
        "Metabolisable energy needed; a species' factor is the mean over its stages of life",
        over="life_stage",
        total=None,
    ),
    _of_species("game_diet_energy", "MJ/kg", "Metabolisable energy in dry matter", minimum=1),
    Parameter("game_count", "head", "The low or high end of the published counts of all game"),
)
