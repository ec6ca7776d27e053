"""`[checks]`: how strict the checks against history are, for all feeds or for one."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import PositiveInt, create_model, model_validator
from pydantic_core import PydanticCustomError

from stocktake.contracts.config.model import Settings
from stocktake.contracts.feeds import FEEDS

Level = Literal["off", "warning", "error"]

# For the checks that have a limit: its default, and the least that makes sense.
LIMITS = {
    "jump": (1.5, 1.0),  # Times the expected figure, up or down.
    "missing_period": (0.0, 0.0),  # Periods in a row that may be absent.
    "gone_missing": (0.0, 0.0),
    "bod_above_cod": (1.0, 0.0),  # BOD over COD.
    "weight_per_bird": (1.0, 0.1),  # Times the species' range, either way.
    "flock_and_census": (2.0, 1.0),  # The larger over the smaller.
}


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


class Suite(Settings):
    """The checks, by the `rule` of their failures."""

    jump: Check | None = None
    unit_slip: Check | None = None
    sent_again: Check | None = None
    missing_period: Check | None = None
    gone_missing: Check | None = None
    overdue: Check | None = None
    looks_like_total: Check | None = None
    bod_above_cod: Check | None = None
    weight_per_bird: Check | None = None
    flock_and_census: Check | None = None
    implied_factor: Check | None = None

    @model_validator(mode="after")
    def _sound_limits(self) -> "Suite":
        for rule in RULES:
            check = getattr(self, rule)
            if check is None or check.limit is None:
                continue
            if rule not in LIMITS:
                raise ValueError(f"{rule} has no limit. Those that do: {', '.join(LIMITS)}")
            if not LIMITS[rule][1] <= check.limit < float("inf"):
                raise ValueError(f"the limit of {rule} must be {LIMITS[rule][1]:g} or more")
        return self


RULES = tuple(Suite.model_fields)


class _Checks(Suite):
    """`[checks]` holds for all feeds, and `[checks.FEED]` overrules it."""

    due_days: dict[str, PositiveInt] = {}  # By source: the most days between two deliveries.

    def severity(self, feed: str, rule: str) -> Level:
        usual: Level = "off" if feed == "reported" else "warning"  # Those are only compared.
        level: Level = self._setting(feed, rule, "severity") or usual
        return level

    def limit(self, feed: str, rule: str) -> float:
        given = self._setting(feed, rule, "limit")
        return float(LIMITS[rule][0] if given is None else given)

    def _setting(self, feed: str, rule: str, name: str) -> Any:
        checks = (getattr(suite, rule, None) for suite in (getattr(self, feed), self))
        given = (getattr(check, name, None) for check in checks)
        return next((each for each in given if each is not None), None)


if TYPE_CHECKING:
    Checks = _Checks
else:
    Checks = create_model("Checks", __base__=_Checks, **dict.fromkeys(FEEDS, (Suite | None, None)))
