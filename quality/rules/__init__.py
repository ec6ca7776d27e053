"""The checks. Each module here declares one, as `RULE`; see `quality/rule.py`.

The sectors add theirs in `sector.toml`; see `quality/queries.py`.
"""

import importlib
import pkgutil
from typing import Any

from stocktake.contracts.sectors import declared
from stocktake.quality.queries import QueryCheck
from stocktake.quality.rule import CalculationRule, DateRule, DeliveryRule, Rule

RULES: dict[str, Rule] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").RULE
    for module in pkgutil.iter_modules(__path__)
} | {name: QueryCheck(name=name, **entry).rule() for name, entry in declared("checks")}
DELIVERY_RULES: dict[str, DeliveryRule[Any]] = {
    name: rule for name, rule in RULES.items() if isinstance(rule, DeliveryRule)
}
DATE_RULES = [rule for rule in RULES.values() if isinstance(rule, DateRule)]
CALCULATION_RULES = [rule for rule in RULES.values() if isinstance(rule, CalculationRule)]
