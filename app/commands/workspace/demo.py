"""`stocktake demo`."""

import argparse
import shlex
import shutil
import sys
import textwrap
import tomllib
from itertools import count
from pathlib import Path
from typing import Any

from stocktake.commands.operation.refresh import tell
from stocktake.contracts.errors import StocktakeError
from stocktake.terminal import print_table, say
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import one, reading, records
from stocktake.warehouse.snapshots import manifests

EXAMPLES = Path(__file__).parents[2] / "examples"
ABOUT = "about.toml"
WIDTH = 100
MOST_YEARS = 3
LEAST_COVERAGE = 0.5  # A year with less of the emissions is named, and not shown.


def configure(parser: argparse.ArgumentParser) -> None:
    names = sorted(path.parent.name for path in EXAMPLES.glob(f"*/{ABOUT}"))
    parser.add_argument(
        "example",
        nargs="?",
        default="namibia",
        choices=names,
        metavar="EXAMPLE",
        help=f"one of {', '.join(names)} (default: namibia)",
    )


def run(arguments: argparse.Namespace) -> int:
    from stocktake.deployments.local import refresh

    example = EXAMPLES / arguments.example
    about = tomllib.loads((example / ABOUT).read_text(encoding="utf-8"))
    root = arguments.workspace if arguments.workspace_given else _new_folder(arguments.example)
    if root.exists() and any(root.iterdir()):
        raise StocktakeError(f"{root} is not empty. Name a new folder for the demo with -w.")
    copy_example(arguments.example, root)
    say(
        f"{about['title']}\n{textwrap.fill('Source: ' + about['source'], WIDTH)}\nWorkspace: "
        f"{root}\n"
    )
    folder = Folder.open(root)
    summary = refresh(folder, say)
    tell(summary)
    _compare(folder, about.get("figures", []))
    latest = _show_emissions(folder)
    _suggest(root, latest, has_errors=bool(summary.errors))
    return 0


def copy_example(name: str, root: Path) -> None:
    """Copy an example's files, but not their permissions: an installed package may be read-only."""
    for path in sorted((EXAMPLES / name).rglob("*")):
        if path.is_file() and path.name != ABOUT:
            copy = root / path.relative_to(EXAMPLES / name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def _new_folder(example: str) -> Path:
    names = (f"stocktake-demo-{example}" + (f"-{n}" if n > 1 else "") for n in count(1))
    return next(path for name in names if not (path := Path(name).resolve()).exists())


def _compare(folder: Folder, figures: list[dict[str, Any]]) -> None:
    """Print the study's figures beside ours, with notes on the differences."""
    if not figures:
        return
    notes = list(dict.fromkeys(figure["note"] for figure in figures if "note" in figure))
    with reading(folder) as db:
        rows = [
            (
                figure["name"],
                figure["unit"],
                _number(figure["printed"]),
                _number(one(db, figure["query"])),
                f"[{notes.index(figure['note']) + 1}]" if "note" in figure else "",
            )
            for figure in figures
        ]
    print()
    print_table(["The study's figures", "unit", "printed", "computed", ""], rows, "table")
    for number, note in enumerate(notes, start=1):
        print(textwrap.fill(f"[{number}] {note}", WIDTH, subsequent_indent="    "))


def _number(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{float(value):,.5g}"


def _show_emissions(folder: Folder) -> tuple[int, str] | None:
    """Print the last years by category. Return the year and category of the largest figure."""
    with reading(folder) as db:
        totals = records(db, "FROM totals WHERE co2e_tonnes IS NOT NULL")
        found = records(db, "FROM completeness WHERE co2e_tonnes IS NOT NULL")
    if not totals:
        return None
    least = min(LEAST_COVERAGE, max(total["coverage"] for total in totals))
    shown = [total for total in totals if total["coverage"] >= least][-MOST_YEARS:]
    years = [total["year"] for total in shown]
    cells = {(r["year"], r["category"]): r["co2e_tonnes"] for r in found if r["year"] in years}
    titles = {row["category"]: row["title"] for row in found if row["year"] in years}
    rows: list[list[object]] = [
        [code, titles[code], *(_rounded(cells.get((year, code))) for year in years)]
        for code in sorted(titles)
    ]
    sums = {"Total": "co2e_tonnes"}
    if any(code.startswith("4") for code in titles):
        sums = {"Total without land use": "co2e_tonnes_without_land_use"}
        sums["Total with land use"] = "co2e_tonnes"
    rows += [["", name, *(_rounded(t[column]) for t in shown)] for name, column in sums.items()]
    headings = [f"{total['year']}{'' if total['is_complete'] else '†'}" for total in shown]
    print()
    print_table(["Category", "Emissions, t CO2e", *headings], rows, "table")
    notes = [f"† {t['year']} is incomplete: {t['note']}." for t in shown if not t["is_complete"]]
    if any(tonnes < 0 for tonnes in cells.values()):
        notes.append("A negative figure is a removal: the land takes up CO2.")
    notes += _zeros(
        folder, [c for c in sorted(titles) if not any(cells.get((y, c)) for y in years)]
    )
    for total in totals:
        if total["coverage"] < least:
            own = ", ".join(row["category"] for row in found if row["year"] == total["year"])
            notes.append(f"{total['year']} is left out: it has figures only for {own}.")
    if shown[-1]["not_estimated"]:
        notes.append("This is not a national total. The view `completeness` lists what it lacks.")
    for note in notes:
        print(textwrap.fill(note, WIDTH, subsequent_indent="  "))
    return max(cells, key=lambda cell: cells[cell])


def _rounded(tonnes: float | None) -> float | None:
    """Round to whole tonnes, but never to 0."""
    return tonnes and (round(tonnes) or float(f"{tonnes:.1g}"))


def _zeros(folder: Folder, codes: list[str]) -> list[str]:
    """Return the reason for each category whose emissions are 0."""
    from stocktake.analysis.explain.zeros import why_zero
    from stocktake.analysis.recall import inputs_of

    if not codes:
        return []
    evaluations = inputs_of(folder, manifests.find(folder, History.read(folder))).evaluate()
    return [f"{c} is 0 because {why_zero(evaluations, c) or 'its activity is 0'}." for c in codes]


def _suggest(root: Path, largest: tuple[int, str] | None, has_errors: bool) -> None:
    here = Path.cwd()
    place = shlex.quote(str(root.relative_to(here) if root.is_relative_to(here) else root))
    called = Path(sys.argv[0]).absolute()
    program = "stocktake"
    if not shutil.which(program) and called.stem == program:  # As after `make demo`.
        program = shlex.quote(
            str(called.relative_to(here) if called.is_relative_to(here) else called)
        )
    commands = ['sql "FROM quantities LIMIT 20"', "review list", "desk"]
    if largest:
        commands[0] = 'sql "SELECT year, gas, sum(tonnes) AS tonnes FROM emissions GROUP BY ALL"'
    if largest and not has_errors:
        commands[1] = f"explain --year {largest[0]} --category {largest[1]}"
    print("\nTry next:")
    for command in commands:
        print(f"  {program} -w {place} {command}")
