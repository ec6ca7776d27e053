"""The data and helpers that a method uses to build its rows."""

from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from stocktake.contracts.coded import Coded, ordered
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.fixes import Fix
from stocktake.contracts.problem import InputProblem, Severity
from stocktake.methods.engine import choice, messages, parameter_table
from stocktake.methods.engine.declaration import Array, Mask, Method, Positions
from stocktake.methods.engine.matching import CodedFrame, Match, Matcher, fold
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.engine.series import link as link
from stocktake.methods.engine.series import with_gaps
from stocktake.methods.engine.years import stock_feeds

EVERYTHING = "*"  # Among the feeds that a method has read, it stands for all.


def join_keys(texts: Iterable[str]) -> str:
    """Merge comma-separated notation keys, or filling marks, into one sorted text."""
    return ",".join(sorted({key for text in texts for key in text.split(",") if key}))


def joined_keys(texts: Coded, group: Positions, size: int) -> Coded:
    """Return `join_keys` of each group of rows."""
    if not any(texts.texts):
        return Coded.same("", size)
    one = np.full(size, len(texts.texts), np.int32)
    one[group] = texts.codes
    joined = Coded(one, [*(join_keys([text]) for text in texts.texts), ""])
    others = np.flatnonzero(one[group] != texts.codes)  # Most groups have a single text.
    for code in np.unique(texts.codes[others]).tolist():
        codes, own = joined.codes.copy(), group[others[texts.codes[others] == code]]
        codes[own] = joined.codes[own] + len(joined.texts)
        more = [join_keys([earlier, texts.texts[code]]) for earlier in joined.texts]
        joined = Coded(codes, [*joined.texts, *more]).tidy()
    return joined


def keys_by_group(texts: pd.Series, group: Positions, size: int) -> pd.Series:
    return pd.Series(joined_keys(Coded.of_series(texts), group, size).pandas())


def _same_labels(rows: pd.DataFrame) -> bool:
    """Say whether a country's rows are duplicates. Loading them has already reported that."""
    labels = rows[["item", *parameter_table.label_columns(rows)]].map(fold)
    return bool((rows["origin"] == "country").all() and labels.duplicated().any())


class Context:
    """The activity, the parameters that apply to the country, and the problems found so far.

    It notes the feeds that a method `reads`, so that a change of another need not run it again.
    """

    def __init__(
        self,
        activity: pd.DataFrame,
        parameters: pd.DataFrame,
        settings: Calculation,
        stock_years: Collection[int] = (),
    ) -> None:
        self.stock_years = sorted(stock_years)  # In which the stock feeds are to give figures.
        self._coded = CodedFrame(activity.reset_index(drop=True))
        self.feeds = frozenset(self._coded["feed"].counts())  # Those that have any activity.
        self.reads: set[str] = set()
        self.settings = pinned(settings)
        self.methods = self.settings.available_methods()
        self._stock_feeds = stock_feeds(self.settings)
        self.traits = choice.traits(self.settings)
        self.parameters = parameter_table.typed(parameters)
        self.matcher = Matcher(self.parameters)
        self.method: Method | None = None
        self.calculated: dict[tuple[int, str, str], float] = {}  # CO2e by year, category and gas.
        self.waiting: list[Any] = []  # What is calculated and not chosen; see `reported/`.
        self.problems: list[InputProblem] = []
        self.used = np.zeros(len(self.parameters), dtype=bool)
        self._evaluations: dict[str, Any] = {}
        self._taken: dict[tuple[object, ...], pd.DataFrame] = {}
        self._shared: dict[object, tuple[pd.DataFrame, list[InputProblem], Mask, set[str]]] = {}

    @property
    def activity(self) -> pd.DataFrame:
        """Return every feed's rows. A method that needs only some feeds should use `of_feeds`."""
        self.reads.add(EVERYTHING)
        return self._coded.rows

    @property
    def evaluations(self) -> dict[str, Any]:
        """Return the `Evaluation` of each method that has run. For one, use `evaluated`."""
        self.reads.add(EVERYTHING)
        return self._evaluations

    def of_feeds(self, *feeds: str) -> pd.DataFrame:
        """Return the activity of some feeds, indexed by position in the whole."""
        self.reads.update(feeds)
        return self._coded.rows[self._coded["feed"].where(feeds.__contains__)]

    def has_item(self, items: Collection[str], *feeds: str) -> bool:
        """Say whether any of some feeds has any of some items."""
        self.reads.update(feeds)
        is_own = self._coded["feed"].where(feeds.__contains__)
        return bool(self._coded["item"][is_own].where(items.__contains__).any())

    def evaluated(self, method: Method) -> Any:
        """Return a method's `Evaluation`, or None if it has not run."""
        found = self._evaluations.get(method.name)
        self.reads.update(found.reads if found else ())
        return found

    def of(self, method: Method | None) -> "Context":
        """Return the context of one method, which has reported, used and read nothing yet."""
        own = copy(self)
        own.method, own.problems, own.used, own.reads = method, [], np.zeros_like(self.used), set()
        return own

    @property
    def _looks_back(self) -> bool:
        return bool(self.method and self.method.earlier)

    def shared(self, build: Callable[["Context"], pd.DataFrame]) -> pd.DataFrame:
        """Return rows that several methods start from. They are built only once."""
        key = (build, self._looks_back)
        if key not in self._shared:
            own = self.of(self.method)
            self._shared[key] = build(own), own.problems, own.used, own.reads
        rows, problems, used, reads = self._shared[key]
        self.problems.extend(problems)
        self.used |= used
        self.reads |= reads
        return rows.copy(deep=False)

    def take(self, feed: str, *measures: str) -> pd.DataFrame:
        """Return a feed with a row per year and labels, and a column per measure (NaN if absent).

        Each measure comes with its `link` column; if you rename one, rename both. `coverage` is the
        lowest of the row's figures, and `notation` is set only on a row with no figure.
        """
        if self.method and self._looks_back and feed not in self.method.feeds:
            raise TypeError(f"{self.method.name} declares `earlier`, and its feeds lack {feed}")
        self.reads.add(feed)
        key = (feed, self._looks_back, *measures)
        if key not in self._taken:
            rows = self._pivot(feed, measures)
            if self._looks_back:
                labels = ("item", "region", *FEEDS[feed].label_names)
                rows = with_gaps(rows, labels, measures, max(self.stock_years, default=0))
            elif feed in self._stock_feeds:
                rows = rows[rows["year"].isin(self.stock_years)].reset_index(drop=True)
            self._taken[key] = rows
        return self._taken[key].copy(deep=False)

    def _pivot(self, feed: str, measures: tuple[str, ...]) -> pd.DataFrame:
        coded = self._coded
        at = np.flatnonzero(
            coded["feed"].where(feed.__eq__) & coded["name"].where(measures.__contains__)
        )
        years, values, covered = (
            coded.rows[name].to_numpy(dtype=float)[at] if len(at) else np.zeros(0)
            for name in ("year", "value", "coverage")
        )
        labels = {
            name: coded[name][at].sorted() for name in ("item", "region", *FEEDS[feed].label_names)
        }
        group, example = ordered([Coded.of_numbers(years), *labels.values()], len(at))
        size = len(example)
        rows: dict[str, Any] = {"year": years[example].astype(int)}
        rows |= {name: column[example].pandas() for name, column in labels.items()}
        for measure in measures:
            own = coded["name"][at].where(measure.__eq__)
            figures, positions = np.full(size, np.nan), np.full(size, -1)
            figures[group[own]], positions[group[own]] = values[own], at[own]
            if (positions >= 0).sum() < own.sum():
                raise ValueError(f"The activity of {feed} repeats a year, labels and measure")
            rows[measure], rows[link(measure)] = figures, positions
        coverage, known = np.full(size, np.inf), ~np.isnan(values)
        np.minimum.at(coverage, group[known], covered[known])
        empty = np.isinf(coverage)
        notation = joined_keys(coded["notation"][at], group, size).map(lambda keys: keys or "NE")
        rows["coverage"] = np.where(empty, 0.0, coverage)
        rows["notation"] = notation.put(~empty, "").pandas()
        rows["filled"] = joined_keys(coded["filled"][at], group, size).pandas()
        return pd.DataFrame(rows, copy=False)

    def chosen(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows whose item this method is chosen for. The engine also does this last."""
        if self.method is None or self.method.competes is None:
            return rows
        ours: Mask = self.choices(rows, self.method.competes) == self.method.choice
        return rows[ours]

    def choices(self, rows: pd.DataFrame, subject: str) -> np.ndarray:
        """Return, for each row, the choice of method that calculates its item in a subject."""
        coded = CodedFrame(rows)
        group, first = coded.groups(["item", "parent"])
        items = [(coded.text("item", at), coded.text("parent", at)) for at in first]
        by_item = choice.choices_by_item(self.settings, subject)
        rivals = choice.rivals(subject, self.methods)
        found = [choice.choice_for(by_item, rivals, *item) for item in items]
        return np.array(found, dtype=object)[group]

    def match(self, rows: CodedFrame, name: str, **columns: str | None) -> Match:
        """Return the rows of a parameter that apply, without counting them as used."""
        if name not in all_parameters():
            raise KeyError(f"{name} is no step, input or declared parameter")
        ignored = dict.fromkeys([*self.traits, "edition"])  # The table is already filtered by them.
        return self.matcher.match(rows, self.matcher.named(name), ignored | columns)

    def has(self, rows: pd.DataFrame, name: str, **columns: str) -> Mask:
        """Say which rows have a parameter, even an invalid one. Use it to choose their route."""
        match = self.match(CodedFrame(rows), name, **columns)
        self.use(match)
        return match.best >= 0

    def is_own(self, rows: pd.DataFrame, name: str, **columns: str | None) -> Mask:
        """Say which rows have a parameter from the country's files, without counting it as used."""
        return self.matcher.is_own(self.match(CodedFrame(rows), name, **columns))

    def lookup(self, rows: pd.DataFrame, name: str, **columns: str) -> Array:
        """Return a parameter's values, NaN where it has none, for a check or a choice of route.

        A number that enters a result must be an argument of a step instead, so that `explain`
        shows it and the uncertainty analysis varies it.
        """
        match = self.match(CodedFrame(rows), name, **columns)
        self.use(match)
        return self.matcher.values(match)

    def expand(self, rows: pd.DataFrame, name: str, **columns: str) -> pd.DataFrame:
        """Split each row into one row per share, using the set of shares that matches it best.

        Each new row gets the label that the shares are `over`, such as its manure system, and steps
        take its share like any other parameter. A share of 0 gives no row. A row that matches no
        set is kept, with that label blank.
        """
        over = all_parameters()[name].over
        if over is None:
            raise TypeError(f"{name} is not declared as shares over a label")
        sets = self.matcher.sets(name, over)
        ignored: dict[str, str | None] = dict.fromkeys([*self.traits, "edition", over])
        heads = np.array(list(sets), dtype=np.intp)
        match = self.matcher.match(CodedFrame(rows), heads, ignored | columns)
        self.use(match)
        shares = self.parameters["value"].to_numpy()
        members = {-1: [-1]}
        for head in np.unique(match.best[match.best >= 0]).tolist():
            self.used[sets[head]] = True
            members[head] = [at for at in sets[head] if shares[at] != 0] or [head]
        parts = [members[head] for head in match.best.tolist()]
        whole = np.repeat(np.arange(len(rows)), [len(part) for part in parts])
        chosen = np.array([at for part in parts for at in part], dtype=np.intp)
        labels = self.matcher.coded[over]
        expanded = rows.iloc[whole].reset_index(drop=True)
        expanded[over] = Coded(
            np.append(labels.codes, labels.texts.index(""))[chosen], labels.texts
        ).pandas()
        if (match.rival >= 0).any():
            expanded.loc[match.rival[whole] >= 0, "notation"] = "NE"
        return expanded

    def use(self, match: Match, where: Mask | None = None) -> None:
        """Count matched rows as used, and report those that tie."""
        best, rival = match.best, match.rival
        if where is not None:
            best, rival = best[where], rival[where]
        self.used[best[best >= 0]] = True
        tied = rival >= 0
        self.used[rival[tied]] = True
        for pair in sorted(set(zip(best[tied].tolist(), rival[tied].tolist(), strict=True))):
            rows = self.parameters.iloc[list(pair)]
            if rows["value"].notna().all() and not _same_labels(rows):
                self.problems.append(messages.tie(*rows.to_dict("records")))

    def report(
        self,
        rule: str,
        severity: Severity,
        message: str,
        field: str = "",
        value: str = "",
        *,
        advice: str = "",
        fixes: Sequence[Fix] = (),
    ) -> None:
        """Report one problem. Unless the method declares `earlier`, don't mention other years.

        `advice` says what to write in the settings or a parameter file. The desk leaves it out,
        and shows controls for the `fixes`.
        """
        whole = f"{message} {advice}".rstrip()
        self.problems.append(
            InputProblem(rule, severity, whole, field, value, statement=message, fixes=fixes)
        )
