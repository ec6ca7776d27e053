"""GWP*, an analysis of methane's warming. It never enters the inventory's totals."""

from stocktake.methods.gwp_star.equations import gwp_star_coefficients, gwp_star_tonnes
from stocktake.methods.gwp_star.series import gwp_star_series

__all__ = ["gwp_star_coefficients", "gwp_star_series", "gwp_star_tonnes"]
