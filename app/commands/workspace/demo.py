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
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import one, reading

EXAMPLES = Path(__file__).parents[2] / "examples"
ABOUT = "about.toml"
WIDTH = 100
MOST_YEARS = 3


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
    from stocktake.methods.categories import CATEGORIES

    with reading(folder) as db:
        found = db.execute("""
            SELECT year, array_to_string(string_split(category, '.')[:CASE WHEN category LIKE '1%'
                   THEN 3 ELSE 2 END], '.'), sum(co2e_tonnes)
            FROM emissions GROUP BY ALL HAVING count(tonnes) > 0 ORDER BY 3 DESC
        """).fetchall()
    if not found:
        return None
    years = sorted({year for year, _, _ in found})[-MOST_YEARS:]
    cells = {(year, code): tonnes for year, code, tonnes in found if year in years}
    rows: list[list[object]] = [
        [
            code,
            CATEGORIES[code].title,
            *(round(cells[y, code]) if (y, code) in cells else None for y in years),
        ]
        for code in sorted({code for _, code in cells})
    ]
    sums = [round(sum(tonnes for (y, _), tonnes in cells.items() if y == year)) for year in years]
    print()
    print_table(
        ["Category", "Emissions, t CO2e", *map(str, years)], [*rows, ["", "Total", *sums]], "table"
    )
    return next(iter(cells))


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
