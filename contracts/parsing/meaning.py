"""What one label means: its name, its label path, and whether it is a total."""

import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.figures import NESTING, SKIP
from stocktake.contracts.parsing.naming import is_no_class, named
from stocktake.contracts.parsing.units import find_unit, scale_in
from stocktake.contracts.reference.vocabulary import CLASS, TOTAL, Term, Vocabulary, load
from stocktake.contracts.text import LANGUAGES, key, plain, unmarked, words

# An unknown kind of sheep is still a sheep, but an unknown kind of kerosene may be jet fuel.
_NO_UNKNOWN_KINDS = {"product", "energy_product", "commodity"}
# The vocabulary of what may share a cell with a name: "Diesel - Consumption by households".
_USES = {"product": "channel", "energy_product": "flow"}
_DIVIDER = re.compile(r" [-–—/|] |[:,;] ")
_JOINS = " ,:;-–—()"

LabelMap = dict[str, dict[str, str]]  # From a label in normal form to the labels that it sets.


@dataclass(frozen=True)
class Meaning:
    """What one label means. `name` is "" for a blank, a bare total or an unknown label."""

    name: str = ""
    path: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()  # Detail beyond its name. It is also part of `path`.
    implied: dict[str, str] = field(
        default_factory=dict
    )  # Other labels that a synonym or map sets.
    stated: dict[str, str] = field(default_factory=dict)  # Other labels found among its levels.
    total: bool = False
    of_which: bool = False
    unit: str = ""  # A unit inside the label, as in "Sheep (thousands)".
    covers: tuple[str, ...] = ()  # The names that it adds up, if it is a total of only some.
    skip: str = ""
    unknown: str = ""  # The text that no vocabulary has.


class LabelLevel(NamedTuple):
    """One level of a nested label, without the words that make it a total or a part."""

    text: str  # "" for a bare total.
    whole: str
    total: bool = False
    of_which: bool = False
    mapped: dict[str, str] | None = None
    mapped_whole: bool = False  # The map lists the whole text, which overrides a "total" in it.


@lru_cache(maxsize=65_536)
def normal(text: str) -> str:
    """Return a label as keys compare it: ignoring case, extra spaces and footnote marks."""
    return NESTING.join(unmarked(part).casefold() for part in text.split(NESTING))


@lru_cache(maxsize=65_536)
def levels(label: str) -> tuple[str, ...]:
    """Return a label's path, in the form in which keys compare it."""
    return tuple(normal(label).split(NESTING)) if label else ()


def steps(text: str, label_map: LabelMap) -> list[LabelLevel]:
    """Return a label's levels, each with the user's map entry for it or for its label path."""
    parts = [part.strip() for part in text.split(NESTING) if part.strip()]
    found = []
    for depth, part in enumerate(parts, start=1):
        step = _step(part)
        wholes = [normal(NESTING.join(parts[:depth])), normal(part)] if label_map else []
        if listed := [form for form in wholes if form in label_map]:
            step = step._replace(mapped=label_map[listed[0]], mapped_whole=True)
        elif label_map and step.text:
            step = step._replace(mapped=label_map.get(normal(step.text)))
        found.append(step)
    return found


@lru_cache(maxsize=65_536)
def _step(whole: str) -> LabelLevel:
    if coded := re.fullmatch(r"00? (\D+)", whole):  # A code list's first entry: "00 Total".
        first = _step(coded[1])
        if first.total or plain(first.text) in words("nation"):
            return first._replace(whole=whole)
    text, of_which = _without(unmarked(whole).lstrip("-–—•· "), "of_which")
    rest, total = _without(text, "total")
    if not total:
        rest, total = _without(text, "total", at_end=True)
    everything, said_all = _without(rest, "all")
    if (total or said_all) and plain(everything) in {"", *words("everything"), *words("after")}:
        return LabelLevel("", whole, total=True)
    if total:
        rest = re.sub(r"(?i)^(?:of|for|de|del|des|do|da|du) (?:the )?", "", rest)
    return LabelLevel(rest or whole, whole, total, of_which)


def _without(text: str, kind: str, *, at_end: bool = False) -> tuple[str, bool]:
    """Take a word of one kind off the start or the end of a text, and say if there was one."""
    cuts = [found.start() for found in re.finditer(r"[ ,:(_]", text)]
    for cut in [0, *cuts[-3:]] if at_end else [len(text), *reversed(cuts[:3])]:
        word, rest = (text[cut:], text[:cut]) if at_end else (text[:cut], text[cut:])
        if plain(word.strip(_JOINS + "_")) in words(kind):
            return rest.rstrip(" ,:;-–—_").lstrip(" ,:;-–—_"), True
    return text, False


def look_up(vocabulary: Vocabulary, text: str) -> Term | None:
    """Return a text's term, ignoring a trailing footnote number and words such as "sales of"."""
    text = unmarked(text)
    bare = _without(_without(text, "before")[0], "after", at_end=True)[0]
    unnumbered = re.sub(r"(?<=[A-Za-zé]{3})1?\d(?:,\d)*$", "", text)
    if plain(unnumbered) in words("blended"):  # "Biodiesel15" is a blend.
        unnumbered = text
    forms = (text, unnumbered, bare, _without(bare, "all")[0])
    return next((vocabulary.terms[key(f)] for f in forms if key(f) in vocabulary.terms), None)


def find(vocabulary: Vocabulary, text: str) -> Term | None:
    """Return a text's term, also where it stands among words that change nothing."""
    longer = named(vocabulary, text)
    return look_up(vocabulary, text) or (longer.term if longer else None)


def with_use_below(vocabulary: Vocabulary, text: str, label_map: LabelMap) -> str:
    """Return a label with a fuel and its use as two levels, where one level has both."""
    if vocabulary.table == "flow" and normal(text) not in label_map and not find(vocabulary, text):
        # Eurostat writes "Final consumption - industry sector - machinery - energy use".
        return text.removesuffix(" - energy use").replace(" - ", NESTING)
    if vocabulary.table not in _USES:
        return text
    *above, last = text.split(NESTING)
    if {normal(text), normal(last)} & label_map.keys() or _step(last).of_which:
        return text
    if find(vocabulary, _step(last).text):
        return text
    for divider in list(_DIVIDER.finditer(last))[:8]:
        sides = last[: divider.start()], last[divider.end() :]
        for kind, use in (sides, sides[::-1]):
            term, user = find(vocabulary, kind), find(load(_USES[vocabulary.table]), use)
            if term and term.name == SKIP and kind is sides[0] and not find(vocabulary, use):
                return kind
            if user and (term or normal(kind) in label_map or user.name == SKIP):
                return NESTING.join([*above, kind, use])
    return text


def as_written(label: Label, text: str, label_map: LabelMap, country: str | None) -> Meaning:
    """Interpret a label that has no vocabulary, such as a region."""
    names: list[str] = []
    implied: dict[str, str] = {}
    total = of_which = in_country = False
    for step in steps(text, label_map):
        implied |= step.mapped or {}
        target = implied.pop(label.name, None)
        total, of_which = step.total, step.of_which
        if target == SKIP:
            return Meaning(text.strip(), (normal(text),), skip=_mapped_to_skip(label))
        if target is not None:
            total = target == TOTAL or (total and not step.mapped_whole)
            names = names if target == TOTAL else _renamed(names, target)
        elif label.name == "region" and _is_country(step, country, bool(names) or in_country):
            total, names, in_country = True, [], True
        elif label.name != "region" and _is_company(step, country):
            total, names = False, [*names, step.whole]
        elif step.text:
            names.append(step.text if total or of_which else step.whole)
    path = tuple(map(normal, names))
    return Meaning(NESTING.join(names), path, implied=implied, total=total, of_which=of_which)


def _renamed(above: list[str], target: str) -> list[str]:
    """A target that has several levels replaces the whole label path."""
    return target.split(NESTING) if NESTING in target else [*above, target]


def _is_country(step: LabelLevel, country: str | None, is_inner: bool) -> bool:
    """Below another level, the country's name means a region: Panamá is a province of Panama."""
    return (step.total or not is_inner) and key(step.text) in _country_names(country)


def _is_company(step: LabelLevel, country: str | None) -> bool:
    """Tell "Total Kenya" and "Total Energies", which sell fuel, from totals."""
    if not (step.total and step.text and plain(step.whole).startswith("total ")):
        return False
    names = set(plain(step.text).replace(".", "").split())
    return bool(names & words("company")) or key(step.text) in _country_names(country) - _nation()


@cache
def _nation() -> frozenset[str]:
    return frozenset(map(key, words("nation")))


@cache
def _country_names(country: str | None) -> frozenset[str]:
    """Return what a country is called. Its code is left out: "NA" may be a region's too."""
    if not country:
        return _nation()
    from babel import Locale, localedata
    from babel.languages import get_official_languages

    code = country.upper()
    languages = {*LANGUAGES, *get_official_languages(code, de_facto=True)[:2]}
    names = [
        Locale.parse(language).territories.get(code, "")
        for language in languages
        if localedata.exists(language)
    ]
    return _nation() | {key(name) for name in (*names, *words(f"country:{code}")) if name}


def _mapped_to_skip(label: Label) -> str:
    return f"its {label.name} is mapped to {SKIP}"


def in_vocabulary(feed: Feed, label: Label, text: str, label_map: LabelMap) -> Meaning:
    """Interpret a label that has a vocabulary, level by level."""
    meaning = Meaning()
    for step in steps(with_use_below(load(label.vocabulary or ""), text, label_map), label_map):
        if not meaning.skip:
            meaning = descend(feed, label, meaning, step)
        elif meaning.skip != _mapped_to_skip(label) and _is_bunkers(step):
            meaning = descend(feed, label, Meaning(), step)
    if meaning.unknown and not meaning.name:
        return replace(meaning, path=tuple(normal(text).split(NESTING)))
    return meaning


def _is_bunkers(step: LabelLevel) -> bool:
    """An energy balance lists bunkers under supply, though they are sales."""
    term = look_up(load("channel"), step.text)
    return term is not None and term.path[:1] == ("international_bunkers",)


def descend(feed: Feed, label: Label, above: Meaning, step: LabelLevel) -> Meaning:
    """Return what a level means below those before it."""
    vocabulary = load(label.vocabulary or "")
    if vocabulary.about(above.name, "below") == "apart" and step.text:
        # The rows below "Total final consumption" are what they are anywhere else.
        own = vocabulary.below(above.name, step.text)
        step = step._replace(text=own.name) if own else step
        above = Meaning(implied=above.implied, stated=above.stated, unit=above.unit)
    if step.total and key(step.whole) in vocabulary.terms:  # The word is part of the name.
        step = step._replace(text=step.whole, total=False)
    implied = above.implied | (step.mapped or {})
    target = implied.pop(label.name, None)
    here = replace(above, implied=implied, total=step.total, of_which=step.of_which)
    if target == SKIP:
        return replace(here, skip=_mapped_to_skip(label))
    if target == TOTAL or (target is None and not step.text):
        return replace(here, total=True, unknown=above.unknown if above.name else "")
    if target is not None:
        term = look_up(vocabulary, target)
        if term is None:
            return replace(here, name="", unknown=target)
    else:
        term = _term(feed, vocabulary, above.name, step)
        if term and CLASS in term.sets and above.unknown and not above.name:
            return here  # The calves of an unknown animal may not be cattle.
    if term and term.name == SKIP:
        return replace(here, skip=term.reason)
    if term and not term.path:
        name = "" if term.name == TOTAL else term.name
        whole = Meaning(name, implied=term.sets | implied, total=True, covers=term.covers)
        return replace(here, total=True) if above.name else replace(whole, stated=above.stated)
    if term:
        says_more = step.whole.endswith((")", "]")) or key(step.text) not in vocabulary.terms
        unit = find_unit(step.whole, feed) if says_more else None
        if target is not None:
            unit = None if "unit" in implied else _scale_in_label(step.whole, unit)
        return _enter(replace(here, unit=unit or above.unit), term, step)
    if other := _other_label(feed, label, step):
        here = replace(here, stated=_with(above.stated, other, step))
        return here if above.name else replace(here, total=True, unknown="")
    if not above.name:
        is_heading = plain(step.text) in words("heading")
        return replace(
            here, total=step.total or is_heading, unknown="" if is_heading else step.whole
        )
    return _subdivide(label, vocabulary, here, step)


def _scale_in_label(text: str, unit: str | None) -> str | None:
    """Return the unit of a mapped label, if it has a scale: a map renames, and drops no scale."""
    if unit and scale_in(unit) != 1:
        return unit
    scale = scale_in(text)
    return f"{scale} {unit or ''}".strip() if scale and scale != 1 else None


def subdivide(label: Label, above: Meaning, step: LabelLevel) -> Meaning:
    """Narrow a label by one level of the label that refines it, as "dairy" narrows cattle."""
    if not (label.vocabulary and above.name):
        return replace(above, path=(*above.path, normal(step.text)))
    vocabulary = load(label.vocabulary)
    term = vocabulary.below(above.name, step.text) or look_up(vocabulary, step.text)
    if term and above.name in vocabulary.lineage(term.name):
        return _enter(replace(above, total=step.total), term, step)
    return _subdivide(label, vocabulary, above, step)


def _term(feed: Feed, vocabulary: Vocabulary, parent: str, step: LabelLevel) -> Term | None:
    """Return a level's term, if it fits below its parent: "calves" below goats are not cattle."""
    text = step.text
    bracket = re.search(r"[(\[][^()\[\]]*[)\]]\s*$", text)
    if bracket and find_unit(bracket[0], feed):
        text = text[: bracket.start()]
    if parent and plain(text) in words("other"):
        return vocabulary.below(parent, text) if feed.is_balance else None
    longer = named(vocabulary, text)
    if longer and longer.misfit(feed):
        return None
    term = vocabulary.below(parent, text) or look_up(vocabulary, text) or (longer and longer.term)
    if term is None or not parent or vocabulary.below(parent, text) or vocabulary.is_mixed(parent):
        return term
    lineage, above = vocabulary.lineage(term.name), vocabulary.lineage(parent)
    is_kind = parent in lineage
    if feed.is_balance:  # "Transport > Bunkers" are bunkers; "Non-energy use > Road" is no fuel.
        return term if is_kind or vocabulary.about(parent, "below") != "parts" else None
    is_top_level = len(lineage) == 1 and CLASS not in term.sets
    is_named_rest = parent == f"other_{above[0]}" and term.path[:-1] == above[:-1]
    return term if is_kind or is_top_level or is_named_rest else None


def _enter(here: Meaning, term: Term, step: LabelLevel) -> Meaning:
    sets = dict(term.sets)
    own_class = sets.pop(CLASS, "")
    here = replace(here, implied=sets | here.implied, unknown="")
    if not here.name:
        return replace(
            here, name=term.name, path=term.path, classes=(own_class,) if own_class else ()
        )
    if term.name == here.name and not own_class and step.total:  # "Cattle > Total cattle"
        return here
    depth = len(here.path)
    if not own_class and len(term.path) > depth and term.path[:depth] == here.path:
        return replace(here, name=term.name, path=term.path, classes=())
    level = normal(step.text)
    return replace(here, name=term.name, path=(*here.path, level), classes=(*here.classes, level))


def _subdivide(label: Label, vocabulary: Vocabulary, here: Meaning, step: LabelLevel) -> Meaning:
    level = normal(step.text)
    hint = vocabulary.hinted(here.name, step.text)
    must_be_known = label.vocabulary in _NO_UNKNOWN_KINDS and plain(step.text) not in words("other")
    must_be_known |= is_no_class(vocabulary, step.text)
    return replace(
        here,
        name=hint.name if hint else here.name,
        path=(*here.path, level),
        classes=(*here.classes, level),
        unknown=step.whole if must_be_known else here.unknown,
    )


def _other_label(feed: Feed, label: Label, step: LabelLevel) -> str | None:
    """Return the other label that a level belongs to, as "Industry" above "Diesel" does."""
    if plain(step.text) in words("other"):
        return None
    for other in feed.labels:
        can_head = label.required and other.vocabulary and other.keyed and not other.required
        known = load(other.vocabulary) if can_head and other.vocabulary else None
        if known and (find(known, step.text) or look_up(known, step.whole)):
            return other.name
    return None


def _with(stated: dict[str, str], label: str, step: LabelLevel) -> dict[str, str]:
    return stated | {label: NESTING.join(filter(None, (stated.get(label), step.whole)))}
