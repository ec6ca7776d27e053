"""A snapshot names its methods by version, so no equation may change under an old one.

After changing a step, raise the method's version and run this file to record it.
"""

import ast
import hashlib
import inspect
import json
import textwrap
from pathlib import Path
from types import FunctionType

import pytest

from stocktake.methods.engine.declaration import Step
from stocktake.methods.engine.registry import all_methods

RECORD = Path(__file__).with_name("versions.json")


def code(function):
    """Return a function without its docstring, and the constants and functions that it uses."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    body = tree.body[1:] if ast.get_docstring(tree) else tree.body
    texts = [ast.unparse(statement) for statement in body]
    outer = inspect.getclosurevars(function)
    for name, value in sorted({**outer.globals, **outer.nonlocals}.items()):
        value = value.equation if isinstance(value, Step) else value
        if isinstance(value, FunctionType) and value.__module__.startswith("stocktake"):
            texts += code(value)
        elif isinstance(value, int | float | str):
            texts.append(f"{name} = {value!r}")
    return texts


def fingerprint(method):
    steps = [
        (
            each.name,
            each.unit,
            each.when,
            each.arguments,
            each.summed and each.without,
            code(each.equation),
        )
        for each in method.steps
    ]
    text = repr((steps, method.emissions, sorted(method.lookups.items())))
    text += repr(sorted(method.earlier.items())) if method.earlier else ""
    return {"version": method.version, "steps": hashlib.sha256(text.encode()).hexdigest()[:16]}


def recorded():
    return json.loads(RECORD.read_text()) if RECORD.exists() else {}


@pytest.mark.parametrize("name", all_methods())
def test_a_methods_steps_are_those_of_its_version(name):
    assert fingerprint(all_methods()[name]) == recorded().get(name), __doc__


if __name__ == "__main__":
    old, new = recorded(), {name: fingerprint(method) for name, method in all_methods().items()}
    for name in sorted(old.keys() & new.keys()):
        if new[name] != old[name] and new[name]["version"] <= old[name]["version"]:
            raise SystemExit(f"The steps of {name} have changed: raise its version first.")
    RECORD.write_text(json.dumps(new, indent=2) + "\n")
