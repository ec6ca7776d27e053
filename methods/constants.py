"""Conversions that hold by definition. A number that was measured or chosen is a parameter.

Renaming one changes the fingerprints in `tests/methods/versions.json`, as changing its value does.
"""

GRAMS_PER_KG = 1000
GRAMS_PER_TONNE = 1_000_000
KG_PER_TONNE = 1000
TONNES_PER_GG = 1000
MJ_PER_TJ = 1_000_000
GJ_PER_TJ = 1000
LITRES_PER_M3 = 1000
HA_PER_KM2 = 100
DAYS_PER_YEAR = 365  # As in the IPCC's equations, in leap years too.
CO2_PER_CARBON = 44 / 12
CH4_PER_CARBON = 16 / 12
CO2_PER_CH4 = 44 / 16
N2O_PER_N = 44 / 28
