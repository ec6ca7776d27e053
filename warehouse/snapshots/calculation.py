"""Runs the pieces of the calculation whose inputs have changed, and keeps what they give."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.coded import CodedFrame
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.problem import InputProblem
from stocktake.contracts.sectors import plug_ins
from stocktake.contracts.threads import in_threads
from stocktake.methods import inventory, reported
from stocktake.methods.engine import parameter_table
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.evaluation import Evaluation
from stocktake.methods.engine.pinning import pinned
from stocktake.methods.engine.pooling import named_regions
from stocktake.methods.engine.quantities import details
from stocktake.methods.engine.years import behind
from stocktake.methods.notation import statements
from stocktake.methods.parameters.loading import unused
from stocktake.warehouse.folder import Folder, Progress, quiet
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.activity import Activity, Slice, in_order, in_pieces
from stocktake.warehouse.snapshots.activity import activity_of as activity_of
from stocktake.warehouse.snapshots.breaks import breaks
from stocktake.warehouse.snapshots.columnar import Part
from stocktake.warehouse.snapshots.columnar import activity_frame as activity_frame
from stocktake.warehouse.snapshots.listing import national_emissions
from stocktake.warehouse.snapshots.loading import Loader
from stocktake.warehouse.snapshots.manifests import Calculated
from stocktake.warehouse.snapshots.memo import Memo
from stocktake.warehouse.snapshots.parts import Row, path_of, write_part
from stocktake.warehouse.snapshots.pieces import Finished, Outcome, Piece, calculate_piece
from stocktake.warehouse.snapshots.settings import pins_of, stored_settings

Map = Callable[[Callable[[Piece], Finished], Sequence[Piece]], Iterable[Finished]]

FEW_REGIONS = 200  # Where more have factors of their own, pieces are hardly pooled, and are large.
STOCK_WEIGHT = 4  # A row of waste becomes one for each material.
FEW_STOCKS = 5000  # Rows of the stock feeds, which every piece has.


class _Inputs:
    """What a calculation follows from, and what the last one remembers."""

    def __init__(self, db: Connection, settings: Calculation, parameters: pd.DataFrame) -> None:
        self.settings = pinned(settings)
        self.parameters = parameter_table.applicable(parameters, self.settings)
        self.activity, self.memo = Activity(db, self.settings), Memo(db)
        columns = pa.Table.from_pandas(self.parameters, preserve_index=False).combine_chunks()
        content = b"".join(batch.serialize() for batch in columns.to_batches())
        self.of_parameters = digest([columns.column_names, hashlib.sha256(content).hexdigest()])
        self.shared = digest(
            [self.of_parameters, self.settings.model_dump(mode="json"), pins_of(self.settings)]
        )

    def of_total(self, year: int, has_stocks: bool) -> str:
        """Return the key under which a year's total is remembered."""
        whole, keys = self.activity.stock_feeds if has_stocks else (), self.activity.keys
        own = [key for (feed, each), key in keys.items() if each in (year, None) or feed in whole]
        return digest(["total", year, has_stocks, own, self.shared])


class _Calculation(_Inputs):
    def __init__(
        self, db: Connection, folder: Folder, settings: Calculation, parameters: pd.DataFrame
    ) -> None:
        super().__init__(db, settings, parameters)
        self.db, self.folder, self.loader = db, folder, Loader(db, folder)
        self.evaluations: list[Evaluation] = []

    def store_activity(self) -> dict[str, list[Part]]:
        """Write the slices of activity that have changed. Return each feed's parts."""
        keys, known = self.activity.keys, self._known(None)
        changed: dict[Slice, list[Part]]
        changed = {each: [] for each, key in keys.items() if not self._are_kept(self.memo.get(key))}

        def written(frame: pd.DataFrame) -> tuple[list[tuple[str, Part]], dict[str, bytes]]:
            writer, tables = columnar.Writer(self.folder, known), columnar.activity_parts(frame)
            return [(table["feed"][0].as_py(), writer.add(table)) for table in tables], writer.files

        for own, files in in_threads(written, self.activity.frames(changed)):
            columnar.keep(self.folder, files)
            for feed, part in own:
                changed[feed, part.year if (feed, part.year) in keys else None].append(part)
        for each, parts in changed.items():
            self.memo.put(keys[each], parts)
        found: dict[str, list[Part]] = defaultdict(list)
        for (feed, _), key in keys.items():
            found[feed] += [Part(*part) for part in self.memo.get(key)]
        return found

    def run(
        self,
        activity: dict[str, list[Part]],
        pieces: list[list[int]],
        stock_years: list[int],
        run: Map | None,
        progress: Progress,
    ) -> list[Outcome]:
        """Return the outcome of every piece, calculating only those that have changed."""
        keys, changed = [], []
        for years in pieces:
            listed = [year for year in years if year in stock_years]
            own = [
                part
                for feed, parts in activity.items()
                for part in parts
                if (listed if feed in self.activity.stock_feeds else part.year in years)
            ]
            keys.append(key := digest([[part.content for part in own], listed, self.shared]))
            outcome = self.memo.get(key)
            pooled = (
                [[n] for n in (outcome["pooled"], outcome["pooled_stocks"]) if n] if outcome else []
            )
            if not (outcome and self._are_kept([*outcome["emissions"], *pooled])):
                names, known = [part.name for part in own], self._known(years)
                given = (self.parameters, self.settings, known, len(pieces) == 1 and not run)
                changed.append(Piece(key, years, listed, self.folder, names, *given))
        self.loader.keep_quantities(set(keys) - {piece.key for piece in changed})
        stocks = sum(p.rows for feed in self.activity.stock_feeds for p in activity.get(feed, ()))
        fit_together = stocks <= FEW_STOCKS and len(named_regions(self.parameters)) <= FEW_REGIONS
        run = run or (in_threads if len(changed) > 1 and fit_together else map)
        finished = iter(run(calculate_piece, changed) if changed else ())
        for number, piece in enumerate(changed, start=1):
            if len(pieces) > 1:
                span = "–".join(map(str, sorted({piece.years[0], piece.years[-1]})))
                progress(f"Calculating {span} ({number} of {len(changed)})")
            self._keep(piece, next(finished))
        next(finished, None)  # Lets `run` close its connections.
        return [Outcome(**self.memo.get(key)) for key in keys]

    def list_parameters(self, positions: list[int]) -> dict[str, Any]:
        """Store the parameters, and fill their view. Return the parts' names and the warnings."""
        used = parameter_table.by_content(
            self.parameters.iloc[positions] if positions else pd.DataFrame()
        )
        _list_parameters(self.db, self.parameters, positions)
        return {
            "parts": [write_part(self.folder, _columns(each)) for each in (self.parameters, used)],
            "problems": [asdict(problem) for problem in unused(self.parameters, used)],
        }

    def problems(self, outcomes: list[Outcome], of_reported: list[Part]) -> list[InputProblem]:
        """Return the methods' problems. Those that speak of all years need all the pieces."""
        found = [InputProblem(**each) for outcome in outcomes for each in outcome.problems]
        if len(outcomes) > 1 and self.settings.use_reported:
            parts = (columnar.read_table(self.folder, "activity", p.name) for p in of_reported)
            activity = activity_frame(columnar.joined("activity", parts))
            context = Context(activity, self.parameters, self.settings)
            context.calculated = {
                (year, code, gas): tonnes
                for outcome in outcomes
                for year, code, gas, tonnes in outcome.calculated
            }
            found = [problem for problem in found if problem.rule not in reported.OF_ALL_YEARS]
            found += Evaluation(reported.REPORTED, context).problems
        return inventory.distinct_problems(found)

    def _keep(self, piece: Piece, finished: Finished) -> None:
        columnar.keep(self.folder, finished.files)
        self.loader.load_quantities(piece.key, finished.quantities)
        self.loader.load("emissions", [part.name for part in finished.outcome.emissions])
        self.memo.put(piece.key, vars(finished.outcome))
        self.evaluations = finished.evaluations

    def _are_kept(self, parts: list[Any] | None) -> bool:
        return parts is not None and all(path_of(self.folder, part[0]).exists() for part in parts)

    def _known(self, years: list[int] | None) -> dict[str, str]:
        return {
            part.content: part.name for part in self._last if years is None or part.year in years
        }

    @cached_property
    def _last(self) -> list[Part]:
        return [Part(*part) for part in self.memo.get("parts") or ()]


def calculate(
    db: Connection,
    folder: Folder,
    settings: Calculation,
    parameters: pd.DataFrame,
    run: Map | None = None,
    progress: Progress = quiet,
) -> tuple[Calculated, list[InputProblem], list[Evaluation]]:
    """Calculate the inventory, store its parts, and fill `quantities` and `parameters`.

    `run` takes the place of `map` for the pieces. The evaluations are returned only if one piece
    has all the years, and was calculated here.
    """
    work = _Calculation(db, folder, settings, parameters)
    memo, settings = work.memo, work.settings
    by_feed = work.store_activity()
    activity = [part for parts in by_feed.values() for part in parts]
    stock_years = work.activity.stock_years((f, p.year) for f, own in by_feed.items() for p in own)
    of_stocks = [p.name for f in by_feed if f in work.activity.stock_feeds for p in by_feed[f]]
    sizes = Counter(dict.fromkeys(stock_years, 0))
    for part in activity:
        if part.name not in of_stocks:
            sizes[part.year] += part.rows
        elif part.year in stock_years:
            sizes[part.year] += STOCK_WEIGHT * part.rows
    pieces = in_pieces(sizes) or [[]]
    outcomes = work.run(by_feed, pieces, stock_years, run, progress)
    emissions = [Part(*part) for outcome in outcomes for part in outcome.emissions]
    work.loader.load("emissions", [part.name for part in emissions])
    used = sorted({at for outcome in outcomes for at in outcome.used})
    key = digest([work.of_parameters, used])
    listed = memo.get(key)
    if not (listed and all(path_of(folder, name).exists() for name in listed["parts"])):
        memo.put(key, listed := work.list_parameters(used))
    totals = dict(total for outcome in outcomes for total in outcome.totals)
    for year in sizes:
        memo.put(work.of_total(year, year in stock_years), [totals.get(year)])
    memo.put("parts", [*activity, *emissions])
    memo.save()
    stocks = {outcome.pooled_stocks for outcome in outcomes}
    calculated = Calculated(
        settings=stored_settings(settings),
        methods={name: at for outcome in outcomes for name, at in outcome.methods.items()},
        activity=[part.name for part in activity],
        emissions=[part.name for part in emissions],
        parameters=listed["parts"][0],
        parameters_used=listed["parts"][1],
        inputs=digest(sorted(part.content for part in activity)),
        results=digest(sorted(part.content for part in emissions)),
        pins=write_part(folder, {name: [own] for name, own in pins_of(settings).items()}),
        years={"activity": [p.year for p in activity], "emissions": [p.year for p in emissions]},
        pieces=pieces,
        plug_ins=plug_ins() or None,
        pooled=[outcome.pooled for outcome in outcomes],
        stock_activity=of_stocks or None,
        pooled_stocks=stocks.pop() if len(stocks) == 1 else None,
        stock_years=stock_years or None,
    )
    national = national_emissions(db, calculated.emissions)
    factors = [use for outcome in outcomes for use in outcome.factors]
    problems = [
        *work.problems(outcomes, by_feed.get("reported", [])),
        *(InputProblem(**each) for each in listed["problems"]),
        *statements(national, settings).problems,
        *breaks(db, national, factors, work.parameters, settings),
    ]
    return calculated, problems, work.evaluations


def totals_of(
    db: Connection, settings: Calculation, parameters: pd.DataFrame
) -> tuple[dict[int, float], list[InputProblem]]:
    """Return each year's tonnes of CO2e, and the problems of the years that changed.

    Only those years are calculated, and nothing is stored.
    """
    problems: list[InputProblem] = []
    inputs = _Inputs(db, settings, parameters)
    keys, totals = inputs.activity.keys, {}
    filled = inputs.activity.frame([each for each in keys if each[1] is None])
    whole, of_filled = inputs.activity.stock_feeds, filled[["feed", "year"]].drop_duplicates()
    stock_years = inputs.activity.stock_years(of_filled.itertuples(index=False, name=None))
    sizes = inputs.activity.sizes([each for each in keys if each[0] not in whole])
    sizes.update(filled.loc[~filled["feed"].isin(whole), "year"].tolist())
    stocks = inputs.activity.sizes([each for each in keys if each[0] in whole])
    stocks.update(filled.loc[filled["feed"].isin(whole), "year"].tolist())
    sizes.update({year: STOCK_WEIGHT * stocks[year] for year in stock_years})
    for year in list(sizes):
        if known := inputs.memo.get(inputs.of_total(year, year in stock_years)):
            totals[year] = known[0]
            del sizes[year]
    for years in in_pieces(sizes):
        plain = [(feed, year) for feed, year in keys if year in years or (year and feed in whole)]
        frames = [inputs.activity.frame(plain), behind(filled, years, inputs.settings)]
        activity, listed = in_order(pd.concat(frames)), {*years} & {*stock_years}
        results = inventory.calculate(activity, inputs.parameters, inputs.settings, True, listed)
        totals |= results.totals
        problems += results.problems
    return {year: total for year, total in sorted(totals.items()) if total is not None}, problems


def rows_of(frame: pd.DataFrame, blank: Any = "") -> list[Row]:
    """Return a frame as plain rows, with None for a missing number and `blank` for empty text."""
    columns = _columns(frame, blank)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns(frame: pd.DataFrame, blank: Any = "") -> dict[str, list[Any]]:
    columns = {}
    for name, column in frame.items():
        values = column.to_numpy(dtype=object, copy=True)
        values[column.isna().to_numpy()] = None
        if blank != "" and column.dtype == "str":
            values[values == ""] = blank
        columns[str(name)] = values.tolist()
    return columns


def _list_parameters(db: Connection, parameters: pd.DataFrame, used: list[int]) -> None:
    labels, coded = parameter_table.label_columns(parameters), CodedFrame(parameters)
    content = ("name", "item", "value", "source", "from_year", "to_year", "origin", *labels)
    same = coded.groups(content)[0]
    rows = pa.Table.from_pandas(parameters.drop(columns=labels), preserve_index=False)
    rows = rows.append_column("labels", details(coded, labels).arrow().cast(pa.large_string()))
    rows = rows.append_column("is_used", [np.isin(same, same[used])])
    texts = [each.name for each in rows.schema if pa.types.is_large_string(each.type)]
    blanks = ", ".join(f"nullif({name}, '') AS {name}" for name in texts)
    db.register("listed", rows)
    db.execute(f"""
        DELETE FROM store.parameters;
        INSERT INTO store.parameters BY NAME
        SELECT * REPLACE ({blanks}) FROM listed
    """)
    db.unregister("listed")
