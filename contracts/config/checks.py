"""`[checks]`: how strict the checks against history are, for all feeds or for one."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import PositiveInt, create_model, model_validator
from pydantic_core import PydanticCustomError

from stocktake.contracts.config.model import Settings
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.sectors import declared

Level = Literal["off", "warning", "error"]

# A line for each check in quality/rules/, which has its default limit. The number is the lowest
# `limit` that may be set; None means that the check has no such setting.
LOWEST_LIMITS: dict[str, float | None] = {
    "jump": 1,
    "unit_slip": None,
    "implausible_size": 1,
    "future_period": None,
    "sent_again": None,
    "missing_period": 0,
    "gone_missing": 0,
    "overdue": None,
    "looks_like_total": None,
    "bod_above_cod": 0,
    "weight_per_bird": 0.1,
    "flock_and_census": 1,
    "implied_factor": None,
    **dict.fromkeys(name for name, _ in declared("checks")),
}
RULES = tuple(LOWEST_LIMITS)
OFF_BY_DEFAULT = ("reported",)  # Official emissions are only compared with, never calculated from.


class Check(Settings):
    """One check. A word alone, as in `jump = "off"`, is its severity."""

    severity: Level | None = None
    limit: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _word_alone(cls, given: Any) -> Any:
        if not isinstance(given, str | dict | Check):
            fix = 'write "off", "warning", "error", or a limit as in { limit = 3 }'
            raise PydanticCustomError("check", fix)
        return {"severity": given} if isinstance(given, str) else given


class _Suite(Settings):
    """The settings of the checks. `Suite` adds a field for each."""

    @model_validator(mode="after")
    def _sound_limits(self) -> Self:
        for rule, lowest in LOWEST_LIMITS.items():
            check = getattr(self, rule)
            if check is None or check.limit is None:
                continue
            if lowest is None:
                others = ", ".join(name for name in RULES if LOWEST_LIMITS[name] is not None)
                raise ValueError(f"{rule} has no limit. Those that do: {others}")
            if not lowest <= check.limit < float("inf"):
                raise ValueError(f"the limit of {rule} must be {lowest:g} or more")
        return self


if TYPE_CHECKING:
    Suite = _Suite
else:
    Suite = create_model("Suite", __base__=_Suite, **dict.fromkeys(RULES, (Check | None, None)))


class _Checks(Suite):
    """`[checks]` applies to all feeds, and `[checks.FEED]` overrides it."""

    due_days: dict[str, PositiveInt] = {}  # By source: the most days between two deliveries.

    def severity(self, feed: str, rule: str) -> Level:
        usual: Level = "off" if feed in OFF_BY_DEFAULT else "warning"
        level: Level = self._setting(feed, rule, "severity") or usual
        return level

    def limit(self, feed: str, rule: str) -> float | None:
        """Return the limit that is set, or None if the check's own default applies."""
        given: float | None = self._setting(feed, rule, "limit")
        return given

    def _setting(self, feed: str, rule: str, name: str) -> Any:
        checks = (getattr(suite, rule, None) for suite in (getattr(self, feed), self))
        given = (getattr(check, name, None) for check in checks)
        return next((each for each in given if each is not None), None)


if TYPE_CHECKING:
    Checks = _Checks
else:
    Checks = create_model("Checks", __base__=_Checks, **dict.fromkeys(FEEDS, (Suite | None, None)))
