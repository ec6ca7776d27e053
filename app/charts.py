"""Charts as inline SVG, for the desk and the report.

They need no script and no style sheet, so they pass a strict content security policy and print
well. Horizontal positions are percentages, so a chart fills any width and its text keeps its size.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from markupsafe import Markup

# Distinguishable with the common kinds of colour blindness.
COLOURS = ("#2f6f8f", "#d99a2b", "#4f9d7e", "#b4574b", "#8173b0", "#7fb6d6", "#8a8f63", "#9a9a9a")
ALERT = "#c2410c"
PALE = 0.4  # An opacity.
LEFT, RIGHT = 11.0, 98.0  # The plot's edges, in per cent of the width.
TOP, BOTTOM = 30, 26  # Margins, in pixels.
MOST_TICKS = 6
MOST_DOTS = 40

When = date | int
Point = tuple[When, float | None]


@dataclass(frozen=True)
class Mark:
    """A point that stands out from a line, such as a figure under review."""

    when: When
    value: float
    label: str
    colour: str = ALERT


@dataclass(frozen=True)
class _Scale:
    """The vertical axis. It always includes zero, so that no change looks larger than it is."""

    ticks: list[float]
    height: int

    @classmethod
    def over(cls, values: Sequence[float], height: int) -> "_Scale":
        low, high = min(0.0, *values), max(0.0, *values)
        rough = (high - low or 1) / 4
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= rough)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        return cls([n * step for n in range(first, last + 1)], height)

    def y(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.height - BOTTOM - share * (self.height - TOP - BOTTOM), 1)


def line_chart(
    lines: Mapping[str, Sequence[Point]],
    *,
    title: str,
    unit: str,
    marks: Sequence[Mark] = (),
    band: Sequence[tuple[When, float, float]] = (),
    height: int = 260,
) -> Markup:
    """Draw series over years or dates. A value of None is a gap in its line, never a zero.

    `band` shades a range (when, low, high) behind the lines. Without any number there is no chart.
    """
    points = [point for line in lines.values() for point in line]
    points += [(mark.when, mark.value) for mark in marks]
    points += [(when, value) for when, *ends in band for value in ends]
    values = [value for _, value in points if _is_number(value) and value is not None]
    if not values:
        return Markup()
    scale = _Scale.over(values, height)
    moments = sorted({when for when, _ in points}, key=_position)
    first, last = _position(moments[0]), _position(moments[-1])

    def x(when: When) -> float:
        share = (_position(when) - first) / (last - first) if last > first else 0.5
        return round(LEFT + 2 + share * (RIGHT - LEFT - 5), 2)

    def path(run: Sequence[tuple[When, float]]) -> str:
        return " ".join(f"{x(when)},{scale.y(value)}" for when, value in run)

    shapes, dots = [], []
    if band:
        edge = [(when, low) for when, low, _ in band] + [(w, high) for w, _, high in band][::-1]
        shapes.append(_tag("polygon", points=path(edge), fill=COLOURS[0], fill_opacity=0.16))
    for name, colour in _coloured(lines):
        for run in _unbroken(lines[name]):
            stroke = {"stroke": colour, "stroke_width": 2, "vector_effect": "non-scaling-stroke"}
            shapes.append(_tag("polyline", points=path(run), fill="none", **stroke))
            is_shown = len(lines[name]) <= MOST_DOTS or len(run) == 1
            for when, value in run:
                tip = _tag("title", f"{name}, {when}: {_number(value)} {unit}")
                fill = colour if is_shown else "transparent"
                dots.append(
                    _tag("circle", tip, cx=f"{x(when)}%", cy=scale.y(value), r=3, fill=fill)
                )
    for mark in marks:
        if _is_number(mark.value):
            tip = _tag("title", f"{mark.label}, {mark.when}: {_number(mark.value)} {unit}")
            place = {"cx": f"{x(mark.when)}%", "cy": scale.y(mark.value)}
            dots.append(
                _tag("circle", tip, r=5.5 if len(marks) < 4 else 3, fill=mark.colour, **place)
            )
    box = {"viewBox": f"0 0 100 {height}", "preserveAspectRatio": "none"}
    stretched = _tag("svg", Markup().join(shapes), width="100%", height=height, **box)
    labels = [_x_label(text, x(when), height) for when, text in _time_ticks(moments)]
    keys = dict(_coloured(lines)) if len(lines) > 1 or marks else {}
    keys |= {mark.label: mark.colour for mark in marks}
    return _figure([*labels, stretched, *dots], scale, title, unit, keys)


def stacked_bars(
    columns: Sequence[int | str],
    stacks: Mapping[str, Sequence[float | None]],
    *,
    title: str,
    unit: str,
    pale: Collection[int | str] = (),
    height: int = 260,
) -> Markup:
    """Draw a bar for each column, such as a year. Each stack has one value for each column.

    Negative values, such as removals, hang below zero. The columns in `pale` have data missing.
    Without any number there is no chart.
    """
    pieces = []
    for index in range(len(columns)):
        ends = {True: 0.0, False: 0.0}
        for name, colour in _coloured(stacks):
            value = stacks[name][index]
            if value is not None and _is_number(value):
                pieces.append((index, name, colour, ends[value < 0], value))
                ends[value < 0] += value
    if not pieces:
        return Markup()
    scale = _Scale.over([start + value for *_, start, value in pieces], height)
    slot = (RIGHT - LEFT) / len(columns)
    width = min(slot * 0.72, 12)
    middles = [LEFT + slot * (index + 0.5) for index in range(len(columns))]
    shapes = []
    for index, name, colour, start, value in pieces:
        top, bottom = sorted((scale.y(start), scale.y(start + value)))
        tip = _tag("title", f"{name}, {columns[index]}: {_number(value)} {unit}")
        across = {"x": f"{middles[index] - width / 2:.2f}%", "width": f"{width:.2f}%"}
        look = {"fill": colour} | ({"fill_opacity": PALE} if columns[index] in pale else {})
        shapes.append(_tag("rect", tip, y=top, height=f"{bottom - top:.1f}", **look, **across))
    every = math.ceil(len(columns) / MOST_TICKS)
    shown = range(len(columns) - 1, -1, -every)
    shapes += [_x_label(str(columns[index]), middles[index], height) for index in shown]
    keys = dict(_coloured(stacks)) if len(stacks) > 1 else {}
    if any(columns[index] in pale for index, *_ in pieces):
        keys["Pale bars have data missing"] = "#d3d6d5"
    return _figure(shapes, scale, title, unit, keys)


def _figure(
    shapes: list[Markup], scale: _Scale, title: str, unit: str, keys: Mapping[str, str]
) -> Markup:
    axis = [_text(unit, x=f"{LEFT}%", y=14)]
    for tick in scale.ticks:
        y = scale.y(tick)
        rule = {"stroke": "currentColor", "stroke_opacity": 0.12 if tick else 0.45}
        axis.append(_tag("line", x1=f"{LEFT}%", x2=f"{RIGHT}%", y1=y, y2=y, **rule))
        axis.append(_text(_short(tick), x=f"{LEFT - 1}%", y=y + 4, text_anchor="end"))
    frame = {"width": "100%", "height": scale.height, "overflow": "visible", "font_size": 12}
    chart = _tag("svg", Markup().join(axis + shapes), role="img", aria_label=title, **frame)
    swatch = Markup(
        '<span><svg width="16" height="10" aria-hidden="true">'
        '<rect width="10" height="10" rx="2" fill="{}"/></svg>{}</span>'
    )
    legend = Markup(" ").join(swatch.format(colour, name) for name, colour in keys.items())
    caption = _tag("figcaption", legend) if keys else ""
    return Markup('<figure class="chart">{}{}</figure>').format(chart, caption)


def _tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    """Return an element, with its attributes and any plain text in it escaped."""
    pairs = (Markup(' {}="{}"').format(k.replace("_", "-"), v) for k, v in attributes.items())
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), content)


def _text(text: str, **place: object) -> Markup:
    return _tag("text", text, fill="currentColor", fill_opacity=0.72, **place)


def _x_label(text: str, x: float, height: int) -> Markup:
    return _text(text, x=f"{x:.2f}%", y=height - 7, text_anchor="middle")


def _coloured(names: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(name, COLOURS[index % len(COLOURS)]) for index, name in enumerate(names)]


def _unbroken(line: Sequence[Point]) -> Iterator[list[tuple[When, float]]]:
    """Yield the runs of a line between its gaps."""
    in_order = sorted(line, key=lambda point: _position(point[0]))
    for has_numbers, run in groupby(in_order, key=lambda point: _is_number(point[1])):
        if has_numbers:
            yield [(when, value) for when, value in run if value is not None]


def _time_ticks(moments: Sequence[When]) -> list[tuple[When, str]]:
    """Return a few dates to label: years if possible, else months, else the two ends."""
    first, last = moments[0], moments[-1]
    ticks: list[tuple[When, str]]
    if isinstance(first, date) and isinstance(last, date):
        years = range(first.year, last.year + 1)
        months = [date(year, month, 1) for year in years for month in range(1, 13)]
        months = [month for month in months if first <= month <= last]
        ticks = [(month, str(month.year)) for month in months if month.month == 1]
        if len(ticks) < 2:
            ticks = [(month, f"{month:%b %Y}") for month in months[:: len(months) // 4 + 1]]
        ticks = ticks or [(day, day.isoformat()) for day in sorted({first, last})]
    else:
        years = range(int(_position(first)), int(_position(last)) + 1)
        ticks = [(year, str(year)) for year in years]
    return ticks[:: -math.ceil(len(ticks) / MOST_TICKS)]


def _position(when: When) -> float:
    return when.year + (when.timetuple().tm_yday - 1) / 366 if isinstance(when, date) else when


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _short(value: float) -> str:
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):g}{suffix}"
    return f"{value:,g}"
