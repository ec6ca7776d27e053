"""The report as HTML. Its words are in report.html."""

import math
import re

import jinja2
from markupsafe import Markup, escape

from stocktake.analysis.wording import spans, title, titled
from stocktake.export import tables
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell
from stocktake.report.figures import Report

_FORMULA = re.compile(r"\b(CO|CH|N|SF|NF)(2|4|6|3)(O?e?)\b")


def page(contents: Contents) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stocktake.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, formulas=formulas, spans=spans, cell=_as_cell)
    environment.filters.update(category=title, titled=titled)
    template = environment.get_template("report.html")
    return template.render(report=Report(contents), contents=contents, tables=tables)


def number(value: float, kind: str = "amount") -> str:
    """Return a number to one decimal, but never so that it looks like 0 when it isn't."""
    if kind == "year":
        return f"{value:.0f}"
    if kind == "factor":
        text = f"{value:,.6g}" if abs(value) < 1e6 else f"{value:,.0f}"
    elif 0 < abs(value) < 0.05:
        text = f"{value:.{min(6, -math.floor(math.log10(abs(value))))}f}"
    else:
        text = f"{value:,.1f}"
    return text.replace("-", "−")


def formulas(text: object) -> Markup:
    """Return text with the digits of its chemical formulas as subscripts."""
    return Markup(_FORMULA.sub(r"\1<sub>\2</sub>\3", str(escape(text))))


def _as_cell(value: tables.Value) -> Cell:
    return value if isinstance(value, Cell) else Cell(value)
