"""Made-up exports and metadata of the UNFCCC's reporting tool. No real one was available."""

import hashlib
import json

from stocktake.export.crt import cells


def uid(category, measure="Emissions", gas="", row="", part=""):
    """Return the UID of one of the tool's own cells."""
    wanted = category, row, measure, gas, part
    return next(each.uid for each in cells.shipped() if each[1:6] == wanted)


def own_uid(*names):
    return hashlib.sha256(repr(names).encode()).hexdigest()[:24]


def added_row(name, node, row, *measures):
    """Return the node and variables of a row that a country added. A measure is "Method|CH₄|"."""
    nodes = [{"uid": own_uid(name, node), "name": name, "parent_uid": "of-the-tool"}]
    variables = []
    for each in measures:
        measure, gas, unit = each.split("|")
        parts = filter(None, (node, row, measure, gas or "no gas", "no parameter", unit))
        variables.append(
            {
                "uid": own_uid(name, node, each),
                "node_uid": nodes[0]["uid"],
                "name": f"[{']['.join(parts)}]",
            }
        )
    return nodes, variables


def item(variable, value, kind="number", **more):
    return {"variable_uid": variable, "value": {"type": kind, "value": value}, **more}


def export(years, *rows, country="NAM"):
    """Return an export, given each year's items and the rows that the country added."""
    added = {
        "nodes": [node for nodes, _ in rows for node in nodes],
        "variables": [each for _, variables in rows for each in variables],
        "grids": [{"made_up": "é"}],
    }
    values = [{"inventory_year": str(year), "values": items} for year, items in years.items()]
    return {
        "version": {"country": country, "data_version": "made-up-2026-1"},
        "country_specific_data": added,
        "data": {"values": values},
    }


def values(path, year):
    """Return the items of a year by their UIDs, each of which must occur once."""
    blocks = json.loads(path.read_bytes())["data"]["values"]
    [items] = [each["values"] for each in blocks if each["inventory_year"] == str(year)]
    found = {each["variable_uid"]: each for each in items}
    assert len(found) == len(items)
    return found
