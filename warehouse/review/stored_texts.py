"""Showing a steward a message that is in the event log or in a kept reading.

A reader's messages are stored, and failure ids are hashes of some, so they can't be reworded or
split at their source. They end with what to write in `inventory.toml`, which the desk has controls
for. Every other failure comes with its own `statement`.
"""

import re

_QUOTED = re.compile(r'"[^"]*"')
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`])")
_FOR_A_TERMINAL = re.compile(
    r"\bsettings?\b|\w = |`|inventory\.toml|parameters/|\[\w+|stocktake [a-z]|[a-z]_(rows|starts)"
)
_NAMED_SETTING = re.compile(r"\b([Tt]he) setting `?(\w+)`?")
_CHOICES = {
    "across": "saved reading",
    "constants": "value given for the whole file",
    "keep": "choice of rows",
    "skip": "choice of rows to leave out",
}


def without_settings(message: str, keeps_first: bool = True) -> str:
    """Leave out the sentences that name a setting or a command. The first has the facts."""
    masked = _QUOTED.sub(
        lambda found: "x" * len(found[0]), message
    )  # A file's text may say anything.
    starts = [0, *(found.end() for found in _SENTENCE_END.finditer(masked))]
    kept = []
    for start, end in zip(starts, [*starts[1:], len(message)], strict=True):
        sentence = message[start:end]
        is_fact = (start == 0 and keeps_first) or " expects " in masked[start:end]
        if not _FOR_A_TERMINAL.search(masked, start, end):
            kept.append(sentence)
        elif is_fact:
            kept.append(
                _NAMED_SETTING.sub(_in_words, sentence).replace("in inventory.toml", "set up")
            )
    return "".join(kept).strip()


def _in_words(found: re.Match[str]) -> str:
    return f"{found[1]} {_CHOICES.get(found[2], 'choice of ' + found[2].replace('_', ' '))}"
