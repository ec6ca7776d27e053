"""The public activity and emissions with every region's rows, one stored part at a time.

A withheld figure is one row for the whole country, with no label but its item.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.contracts.coded import CodedFrame
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.withheld import Withheld, key_of
from stocktake.export.tracing import dated_series
from stocktake.methods.engine.figures import EMISSION_COLUMNS, empty, frame_of
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.calculation import rows_of
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row

KEY = ["year", "category", "item", "gas"]


def emissions(
    folder: Folder, snapshot: Snapshot, public: list[Row], memo: bool
) -> Iterator[pa.Table]:
    """`public` has the national rows: of the memo items, or of the emissions."""
    instead = [row for row in public if row.get("withheld") or "members" in row]
    keys, years = set(map(key_of, instead)), {row["year"] for row in instead}
    for name, year in snapshot.years(folder, "emissions"):
        part = columnar.read_table(folder, "emissions", name)
        part = part.filter(pc.equal(part["memo"], memo))
        if year in years and len(part):
            labels = frame_of(part.select(KEY))
            group, first = CodedFrame(labels).groups(KEY)
            is_shown = [key_of(row) not in keys for row in rows_of(labels.iloc[first])]
            part = part.filter(np.array(is_shown)[group])
        yield part
    yield pa.Table.from_pylist(instead, empty(EMISSION_COLUMNS).schema)


def activity(folder: Folder, snapshot: Snapshot, withheld: Withheld) -> Iterator[pa.Table]:
    for name, year in snapshot.years(folder, "activity"):
        part = columnar.read_table(folder, "activity", name)
        if year not in withheld.years:
            yield part
            continue
        frame = columnar.activity_frame(part)
        group, dated = dated_series(frame)
        is_shown = np.array([withheld.shows(each) for each in dated], dtype=bool)[group]
        yield part.filter(is_shown)
        labels = frame.loc[~is_shown, ["feed", "year", "item", "name", "unit"]].drop_duplicates()
        rows = [row | {"notation": C, "filled": ""} for row in rows_of(labels)]
        yield pa.Table.from_pylist(rows, empty(columnar.ACTIVITY).schema)
