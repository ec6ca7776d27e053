"""A steward's change of settings, parameters or a source's files, worked out before it is kept.

A preview imagines the events that come of it, and a decision records them.
"""

import shutil
from dataclasses import asdict
from itertools import count
from pathlib import Path

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.config.settings import Inventory
from stocktake.contracts.edits import NewFile, from_data, to_data
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.editing import Editor
from stocktake.readers import limits
from stocktake.readers.sources.inbox import is_clutter
from stocktake.warehouse.events.history import Body, Delivery, History, settings_event
from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.raw import archive
from stocktake.warehouse.raw.names import Names
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.staging import jobs, kept


class Proposal:
    """The edits, files and events of some decisions. Only `keep` touches the workspace."""

    def __init__(self, folder: Folder, history: History, scratch: Path) -> None:
        self._folder, self._scratch = folder, scratch
        self.history = history  # With the events below.
        self.editor = Editor(folder, history, scratch)
        self._events: list[tuple[str, list[Body]]] = []
        self._batches: set[str] = set()
        self._arriving: dict[Path, Path] = {}  # From a place in the inbox to the file for it.
        self._leaving: list[Delivery] = []

    def add(self, request: Request, body: Body) -> Body:
        """Work out a change, or the undo of one. Return what its `decision` event gains."""
        if request.action == "undo":
            undone = self.history.of("decision")[body["undoes"] - 1].body
            edits = [edit.swapped() for edit in reversed(from_data(undone["edits"]))]
            self._leaving += [self.history.deliveries[n] for n in undone.get("deliveries", ())]
        else:
            edits = list(request.edits)
        made = self.editor.apply(edits, is_undo=request.action == "undo")
        settings = load_settings(self.editor.draft.settings)
        self._refuse_other_feed(settings)
        read = self._read(request.files, settings) if request.files else {}
        if not (made or read or request.confirms or request.action == "undo"):
            raise StocktakeError("Nothing was changed: this is already in force.")
        self._note_rules(settings)
        return {"edits": to_data(made), **read}

    def keep(self, history: History) -> None:
        """Write the files, then the events. A crash between leaves what a hand edit would."""
        self.editor.save()
        for copy, path in self._arriving.items():
            archive.copy_in(self._folder, path)
            copy_to_inbox(path, copy, self._scratch)
        for delivery in self._leaving:
            copy = self._folder.inbox / delivery.source / delivery.file
            if copy.is_file() and archive.sha256_of(copy) == delivery.sha256:
                copy.unlink()  # The archive keeps it.
        for batch in self._batches:
            kept.keep(self._folder, batch)
        for kind, bodies in self._events:
            history.add(self._folder, kind, *bodies)

    def _imagine(self, kind: str, *bodies: Body) -> None:
        self._events.append((kind, list(bodies)))
        self.history = self.history.imagine(kind, *bodies)

    def _note_rules(self, settings: Inventory) -> None:
        if body := settings_event(self.history, settings):
            self._imagine("settings", body)

    def _standing(self) -> list[Delivery]:
        gone = self.history.withdrawn | {delivery.delivery for delivery in self._leaving}
        return [each for number, each in self.history.deliveries.items() if number not in gone]

    def _refuse_other_feed(self, settings: Inventory) -> None:
        """Refuse to give a source another feed, since its files would then count in both."""
        before, after = load_settings(self._folder.settings).all_sources, settings.all_sources
        for name in {delivery.source for delivery in self._standing()} & {*before} & {*after}:
            if before[name].feed != after[name].feed:
                raise StocktakeError(
                    f"Nothing was changed. {name} has delivered another kind of data. Withdraw its "
                    "deliveries first, or add a new source."
                )

    def _read(self, files: tuple[NewFile, ...], settings: Inventory) -> Body:
        """Read new files, and stored ones again. A stored one keeps its place among the others."""
        from stocktake.warehouse.staging.validating import stage

        [name] = {file.source for file in files}
        if name not in settings.all_sources:
            raise StocktakeError(f'Nothing was changed. There is no source "{name}".')
        source = settings.all_sources[name]
        paths: dict[int, Path] = {}
        new: list[int] = []
        this_round = 1 + max((d.round for d in self.history.deliveries.values()), default=0)
        for file in files:
            limits.check_bytes(file.path.stat().st_size, limits.FILE_BYTES, file.name or "It")
            sha256 = archive.sha256_of(file.path)
            same = [d.delivery for d in self._standing() if (d.source, d.sha256) == (name, sha256)]
            if not same:
                same = [self._arrive(file, source.feed, sha256, this_round)]
                new += same
            paths |= dict.fromkeys(same, file.path)
        self._note_rules(settings)

        job = jobs.job_of(self._folder, self.history, name, source.feed)
        job.scratch = self._scratch
        layout = source.layout.model_dump(mode="json", exclude_defaults=True)
        deliveries = self.history.deliveries
        job.files = [jobs.File(n, deliveries[n].file, path, layout) for n, path in paths.items()]
        staged = stage(job)
        again = [each for each in staged.readings if each["delivery"] not in new]
        for each in again:
            if "failure" in each and "layout" in self.history.readings.get(each["delivery"], {}):
                raise StocktakeError(
                    f"Nothing was changed, since {deliveries[each['delivery']].file} could then no "
                    f"longer be read. {each['failure']['message']}"
                )
        self._batches |= staged.batches
        staged.readings = [each for each in staged.readings if each["delivery"] in new]
        for kind, bodies in list(staged.events(self.history)):
            self._imagine(kind, *bodies)
        readings = [each for each in again if "layout" in each]
        return {"source": name, "feed": source.feed, "deliveries": new, "readings": readings}

    def _arrive(self, file: NewFile, feed: str, sha256: str, this_round: int) -> int:
        """Imagine a file's arrival under a name that its source has not got. Return its number."""
        inbox = self._folder.inbox / file.source
        had = (d.file for d in self._standing() if d.source == file.source)
        taken = {inbox / name for name in had}
        copy = free_name(inbox, Path(file.name or file.path).name, sha256, taken)
        self._arriving[copy] = file.path
        number = len(self.history.deliveries) + 1
        found = Delivery(number, file.source, feed, copy.name, sha256, this_round)
        self._imagine("reread", {"source": file.source, "lineage": found.name})
        delivery = Names(self.history, file.source, {found.name}).classify(found, lambda _: False)
        assert isinstance(delivery, Delivery)  # Nothing is a copy after `reread`.
        self._imagine("arrival", asdict(delivery))
        return number


def copy_to_inbox(path: Path, copy: Path, scratch: Path) -> None:
    replace_atomically(Path(shutil.copyfile(path, scratch / "added")), copy)


def free_name(inbox: Path, name: str, sha256: str, taken: set[Path]) -> Path:
    """Return a place in an inbox for a file. If another file has its name, it gets a number."""
    path = Path(f"{name.lstrip('.~$')}.data" if is_clutter(name) else name)
    names = (path.name if n == 1 else f"{path.stem} ({n}){path.suffix}" for n in count(1))
    return next(
        copy
        for copy in (inbox / each for each in names)
        if copy not in taken and (not copy.exists() or archive.sha256_of(copy) == sha256)
    )
