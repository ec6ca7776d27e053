"""Great Expectations' pages (Data Docs) for the suites and results in the event log.

As Great Expectations writes them, the pages load styles and scripts from the internet, and their
index lists nothing without those. So they get a style sheet and an index of their own here.
"""

import html
import re
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import great_expectations as gx
from great_expectations.core import (
    ExpectationSuiteValidationResult,
    ExpectationValidationResult,
    RunIdentifier,
)
from great_expectations.data_context import AbstractDataContext
from great_expectations.data_context.types.resource_identifiers import (
    ExpectationSuiteIdentifier,
    ValidationResultIdentifier,
)
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from jinja2 import Environment

from stocktake.contracts.errors import StocktakeError
from stocktake.export.confidential.marks import C, Marks
from stocktake.export.contents import write
from stocktake.quality.expectations import IDENTITY, new_context
from stocktake.quality.results import Validation, stored_results
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest

HERE = Path(__file__)
SIGNATURE = '<meta name="generator" content="Stocktake Data Docs">'  # Marks what may be replaced.
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# Scripts, links to style sheets, and the logo. Users' text is escaped, so it never matches.
REMOTE = re.compile(r"<script\b.*?</script>|<(?:link|img)\b[^>]*>|url\('https:[^)]*\)", re.DOTALL)
_FIGURE = re.compile(r"\d")


class Page(NamedTuple):
    """The results of one feed in one refresh."""

    run: int
    at: str
    feed: str
    validations: list[Validation]
    key: ValidationResultIdentifier

    @property
    def path(self) -> str:
        parts = self.key.to_tuple()  # type: ignore[no-untyped-call]
        return f"validations/{'/'.join(parts)}.html"


def write_data_docs(folder: Folder, target: Path) -> Path:
    """Write the pages into a folder, replacing only earlier Data Docs. Return the index's path."""
    history = History.read(folder)
    files = _site(history, Marks.read(folder, history))
    for path in (target / name for name in files):
        if path.exists() and not (path.is_file() and SIGNATURE.encode() in path.read_bytes()):
            raise StocktakeError(
                f"{path} is not from an earlier export of Data Docs, so nothing was written. "
                "Move it, or name another folder with -o."
            )
    for name, text in files.items():
        write(target / name, text.encode())
    return target / "index.html"


def _site(history: History, marks: Marks) -> dict[str, str]:
    """Return the text of each page by its path, with the index last."""
    context = new_context()
    pages = _load(context, history, marks)
    with tempfile.TemporaryDirectory(prefix="stocktake-") as scratch:
        context.add_data_docs_site(
            "site",
            {
                "class_name": "SiteBuilder",
                "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
                "store_backend": {
                    "class_name": "TupleFilesystemStoreBackend",
                    "base_directory": scratch,
                },
            },
        )
        context.build_data_docs(build_index=False)
        # Great Expectations only logs a page that it cannot make. Reading each by name raises.
        suites = {page.key.expectation_suite_identifier.name for page in pages}
        names = [*(page.path for page in pages), *(f"expectations/{name}.html" for name in suites)]
        files = {name: Path(scratch, name).read_text(encoding="utf-8") for name in names}
    index = Environment(autoescape=True).from_string(_read("data_docs.html"))
    files["index.html"] = index.render(pages=sorted(pages, key=lambda page: -page.run))
    head = (
        f'{SIGNATURE}\n<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        f"<style>{_read('data_docs.css')}</style>\n</head>"
    )
    return {name: REMOTE.sub("", text).replace("</head>", head, 1) for name, text in files.items()}


def _read(name: str) -> str:
    return HERE.with_name(name).read_text(encoding="utf-8")


def _load(context: AbstractDataContext, history: History, marks: Marks) -> list[Page]:
    """Put the stored suites and results in a context's stores."""
    pages, suites = [], set()
    for run, at, validations in stored_results(history):
        by_feed = defaultdict(list)
        for validation in validations:
            by_feed[validation.feed].append(_public(validation, marks))
        run_id = RunIdentifier(f"run-{run}", datetime.fromisoformat(at).replace(tzinfo=UTC))
        for feed, own in by_feed.items():
            # A feed's suite changes with the settings, and with the checks that had cases.
            name = f"{feed}-{digest([each.expectation for each in own])[:6]}"
            if name not in suites:
                suites.add(name)
                context.suites.add(gx.ExpectationSuite(name, [_expectation(v) for v in own]))
            key = ValidationResultIdentifier(ExpectationSuiteIdentifier(name), run_id, feed)
            context.validation_results_store.set(key, _suite_result(key, feed, own))
            pages.append(Page(run, at, feed, own, key))
    return pages


def _public(validation: Validation, marks: Marks) -> Validation:
    """Leave out the failed rows of confidential sources, and the numbers of all others."""
    if not (marks and validation.sample):
        return validation
    header, *rows = validation.sample
    rows = [
        [source, C, period, *[C] * len(cells)]
        if source in marks.sources
        else [source, series, period, *(C if _FIGURE.search(each) else each for each in cells)]
        for source, series, period, *cells in rows
    ]
    return replace(validation, sample=[header, *rows])


def _expectation(validation: Validation) -> ExpectationConfiguration:
    stored = validation.expectation
    description = f"{validation.rule}: {stored['description']}"
    return ExpectationConfiguration(stored["type"], dict(stored["kwargs"]), description=description)


def _suite_result(
    key: ValidationResultIdentifier, feed: str, validations: list[Validation]
) -> ExpectationSuiteValidationResult:
    met = sum(each.success for each in validations)
    return ExpectationSuiteValidationResult(
        success=met == len(validations),
        results=[
            ExpectationValidationResult(each.success, _expectation(each), _result(each))
            for each in validations
        ],
        suite_name=key.expectation_suite_identifier.name,
        statistics={
            "evaluated_expectations": len(validations),
            "successful_expectations": met,
            "unsuccessful_expectations": len(validations) - met,
            "success_percent": 100 * met / len(validations),
        },
        meta={"run_id": key.run_id, "batch_spec": {"data_asset_name": feed}},
    )


def _result(validation: Validation) -> dict[str, Any]:
    """Return one expectation's counts and failed rows, in Great Expectations' result format."""
    result: dict[str, Any] = {
        "element_count": validation.checked,
        "unexpected_count": validation.unexpected,
        "unexpected_percent": 100 * validation.unexpected / validation.checked,
    }
    if not validation.sample:
        return result
    # The pages put cells into HTML as they are, and merge rows whose unexpected value is equal.
    # So cells are escaped, and the "value" is the case's name, which gives each case its own row.
    header, *rows = ([html.escape(cell) for cell in row] for row in validation.sample)
    columns = header[len(IDENTITY) :]
    cases = [
        {"case": f"{source}: {series}, {period}", **dict(zip(columns, cells, strict=True))}
        for source, series, period, *cells in rows
    ]
    counts = Counter(case["case"] for case in cases)
    return result | {
        "partial_unexpected_counts": [{"value": name, "count": n} for name, n in counts.items()],
        "unexpected_index_column_names": columns,
        "unexpected_index_list": cases,
    }
