"""The manual's links lead somewhere, and its commands are ones that the program takes."""

import json
import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from stocktake.cli import COMMANDS, build_parser
from stocktake.contracts.feeds import FEEDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
# Placeholders that the program would refuse, and the feed of a plug-in that is not installed.
STAND_INS = {"FEED": "livestock", "[PORT]": "1", "calcined_ore": "livestock"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    """Return the file and the anchor of each link within the project."""
    targets = re.findall(r"\]\((?!https?://)([^)#\s]*)#?([^)\s]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, at) for path, at in targets]


@cache
def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def command_lines(page):
    """Return the words after `stocktake`, in blocks and in the text."""
    blocks = "\n".join(
        text for kind, text in BLOCK.findall(page.read_text("utf-8")) if kind in ("", "sh")
    )
    lines = re.findall(r"(?:^|&& )stocktake (.*)", blocks.replace("\\\n", " "), re.M)
    lines += re.findall(r"`stocktake ([\w-]+ [^`]+)`", prose(page))  # One word is only a name.
    split = (shlex.split(re.sub(r" > [\w./]+", "", line), comments=True) for line in lines)
    return [[STAND_INS.get(w, w) for w in words] for words in split if "--help" not in words]


@pytest.fixture(scope="module")
def parser():
    return build_parser(list(COMMANDS))


@each_page
def test_links_resolve(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_commands_parse(parser):
    def is_refused(words):
        try:
            parser.parse_args(words)
        except SystemExit:
            return True
        return False

    lines = [(page.name, words) for page in PAGES for words in command_lines(page)]

    assert len(lines) > 50
    assert [(name, " ".join(words)) for name, words in lines if is_refused(words)] == []


def test_the_indexes_have_every_page():
    indexes = [page for page in PAGES if page.name == "README.md"]
    listed = {path for index in indexes for path, _ in links(index)}

    assert [page.name for page in PAGES if page not in {*listed, *indexes}] == []


def test_every_feed_is_described():
    text = (ROOT / "docs" / "feeds.md").read_text("utf-8")

    assert [name for name in FEEDS if f"\n| `{name}` |" not in text] == []


def test_the_tutorial_quotes_the_tours_total():
    tour = json.loads(Path(__file__).with_name("tour.json").read_text("utf-8"))
    tutorial = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")
    assert f"The total for 2024 is {tour['co2e_tonnes']['2024']:,.0f} t" in tutorial
