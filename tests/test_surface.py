"""Every public name is kept for good. `surface.txt` lists them.

To add names, run this file as a script. It never removes one.
"""

import argparse
import inspect
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

import stocktake
from stocktake import extending, flows, methods
from stocktake.cli import COMMANDS, build_parser
from stocktake.contracts.config.settings import Inventory
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names
from stocktake.methods.engine.registry import all_methods, all_parameters
from support import Country

PINNED = Path(__file__).with_name("surface.txt")
UNSIGNED = (  # Users never call these.
    stocktake.StocktakeError,
    *(getattr(extending, name) for name in ("Array", "Context", "FeedModel", "Kind")),
)


def commands(parser, words="stocktake"):
    yield f"command {words}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from commands(subparser, f"{words} {name}")
        elif action.dest != "help":
            for flag in action.option_strings or [action.metavar or action.dest]:
                yield f"command {words} {flag}"
                yield from (f"command {words} {flag} {choice}" for choice in action.choices or ())


def settings(annotation, path, seen=()):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation not in seen:
            for name, field in annotation.model_fields.items():
                yield f"setting {path}{field.alias or name}"
                deeper = f"{path}{'FEED' if name in FEEDS else field.alias or name}."
                yield from settings(field.annotation, deeper, (*seen, annotation))
    elif get_origin(annotation) is Literal:
        yield from (f"setting {path[:-1]} = {value}" for value in get_args(annotation))
    else:
        for argument in get_args(annotation):
            yield from settings(argument, path, seen)


def python_names():
    for module in (stocktake, extending, flows, methods):
        for name in module.__all__:
            yield from signature(f"{module.__name__}.{name}", getattr(module, name))
    for name, member in vars(stocktake.Workspace).items():
        if not name.startswith("_"):
            yield from signature(f"stocktake.Workspace.{name}", member)


def signature(name, member):
    yield f"python {name}"
    if callable(member) and member not in UNSIGNED:
        parameters = inspect.signature(getattr(member, "fn", member)).parameters
        yield from (
            f"python {name}({parameter})" for parameter in parameters if parameter != "self"
        )


def data_names():
    for feed in FEEDS.values():
        yield from (f"feed {feed.name}.{name}" for name in (*feed.label_names, *feed.fields))
    for vocabulary in ("product", "channel", "species", "treatment"):
        yield from (f"label {vocabulary} {name}" for name in names(vocabulary))
    yield from (f"parameter {name} in {each.unit}" for name, each in all_parameters().items())
    yield from (f"method {name}" for name in all_methods())


def views(country):
    country.refresh()
    return {
        f"view {view}.{column}"
        for view, column in country.rows("""
            SELECT table_name, column_name FROM duckdb_columns()
            WHERE schema_name = 'main' AND NOT internal
        """)
    }


def surface(country):
    parser = build_parser(list(COMMANDS))
    return {
        *commands(parser),
        *settings(Inventory, ""),
        *python_names(),
        *data_names(),
        *views(country),
    }


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()


def test_no_public_name_is_lost_and_none_is_added_unawares(country):
    now = surface(country)

    assert sorted(pinned() - now) == []
    assert sorted(now - pinned()) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = sorted(pinned() | surface(Country(scratch)))
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8")
