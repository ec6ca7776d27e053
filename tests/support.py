"""What tests share."""

import os
import re
import textwrap
from decimal import Decimal
from pathlib import Path

import pytest

from stocktake.pipeline.deciding import decide
from stocktake.pipeline.refresh import run_refresh
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import answering, reading, records
from stocktake.warehouse.review.decisions import Request

SHARED = Path(os.environ.get("STOCKTAKE_REFERENCE", Path(__file__).parents[2] / "shared"))


def need(present, reason):
    """Skip a test whose need is absent, except in CI, where nothing may skip."""
    if not present:
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)


def reference(name):
    """Return a path in the reference material, which is not distributed with the project."""
    path = SHARED / name
    need(path.exists(), f"needs the reference material: {name}")
    return path


class Country:
    """A workspace that refreshes in this process, by the flow's steps but without Prefect."""

    def __init__(self, path, settings=None):
        self.path = Path(path)
        if settings is not None or not (self.path / "inventory.toml").exists():
            self.settings(settings or "")

    @property
    def folder(self):
        return Folder.open(self.path)

    def settings(self, text):
        """Write inventory.toml; the country is Namibia unless the text names one."""
        text = textwrap.dedent(text)
        self.write(
            "inventory.toml", text if re.search("(?m)^country", text) else f'country = "NA"\n{text}'
        )
        return self

    def write(self, name, content):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        path.write_bytes(content)
        return self

    def deliver(self, name, content):
        """Put a file in the inbox: `deliver("livestock/census.csv", "period,species,head...")`."""
        return self.write(f"inbox/{name}", content)

    def refresh(self):
        return run_refresh(self.folder)

    def decide(self, action, subject="", **details):
        """Decide as a steward would. `subject` may be a failure as `failures` returns it."""
        name = subject["failure"] if isinstance(subject, dict) else str(subject)
        return decide(self.folder, [Request(action, name, **details)], "steward", "A test")

    def rows(self, query):
        """Return a query's rows as tuples, with decimals as floats."""
        with answering(self.folder, query) as result:
            rows = result.fetchall()
        return [tuple(float(v) if isinstance(v, Decimal) else v for v in row) for row in rows]

    def one(self, query):
        [(value,)] = self.rows(query)
        return value

    def failures(self, severity="error"):
        """Return the open failures as dictionaries."""
        query = "FROM failures WHERE status = 'open' AND severity = ? ORDER BY file, \"row\", rule"
        with reading(self.folder) as db:
            return records(db, query, [severity])
