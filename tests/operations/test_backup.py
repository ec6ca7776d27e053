import json
import os
import shutil
import zipfile

import pytest
from running import CENSUS, HEAD

from stocktake import StocktakeError
from stocktake.analysis.verify import verify
from stocktake.cli import main
from stocktake.warehouse import folder as folders
from stocktake.warehouse.events import log
from stocktake.warehouse.maintenance import migrations
from stocktake.warehouse.maintenance.backup import DRAFT, MANIFEST, backup, restore
from stocktake.warehouse.publish import publishing
from support import Country

pytestmark = pytest.mark.slow


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {str(path.relative_to(root)): path.read_bytes() for path in files}


@pytest.fixture
def saved(refreshed, tmp_path):
    backup(refreshed.folder, tmp_path / "saved.zip")
    return tmp_path / "saved.zip"


def test_a_restored_workspace_is_the_same_and_verifies(refreshed, tmp_path):
    refreshed.deliver(os.fsdecode(b"livestock/not read yet \xe9.csv"), CENSUS.format(950))
    refreshed.write("reports/2023.html", "kept")
    file, new = str(tmp_path / "saved.zip"), tmp_path / "new"

    assert main(["backup", file, "-w", str(refreshed.path)]) == 0
    assert main(["restore", file, "-w", str(new)]) == 0

    ours = {name: content for name, content in contents(new).items() if "ledger" not in name}
    assert ours.items() <= contents(refreshed.path).items()
    assert {name for name in contents(refreshed.path) if "store" not in name} <= {*ours}
    assert log.read(Country(new).folder) == log.read(refreshed.folder)
    assert main(["status", "-w", str(new)]) == 0
    assert main(["verify", "-w", str(new)]) == 0
    assert Country(new).refresh().snapshot == refreshed.refresh().snapshot


def test_a_backup_names_what_it_leaves_out(refreshed, capsys):
    refreshed.settings('[sources.depot]\nfeed = "fuel_sales"\ndatabase = "sales.db"\nquery = "x"')
    refreshed.write("sales.db", b"").write("notes/calls.txt", "")

    assert main(["backup", str(refreshed.path / "old/a.zip"), "-w", str(refreshed.path)]) == 0

    said = capsys.readouterr().err
    assert "not in the backup: notes/, sales.db." in said
    assert "databases of depot" in said


def test_a_backup_at_any_step_of_a_refresh_is_whole(refreshed, tmp_path, monkeypatch):
    replace_atomically, made = folders.replace_atomically, []

    def backing_up(draft, path):
        replace_atomically(draft, path)
        made.append(tmp_path / f"{len(made)}.zip")
        backup(refreshed.folder, made[-1])

    with monkeypatch.context() as patch:
        patch.setattr(folders, "replace_atomically", backing_up)
        patch.setattr(publishing, "replace_atomically", backing_up)
        snapshot = refreshed.deliver("livestock/census.csv", CENSUS.format(950)).refresh().snapshot

    copies = [Country(restore(file, file.with_suffix("")).root) for file in made]
    assert {copy.one(HEAD) for copy in copies} == {900, 950}
    for copy in (copies[0], copies[-4]):
        assert verify(copy.folder).is_confirmed
        assert copy.refresh().snapshot == snapshot


def test_a_whole_refresh_in_the_middle_of_a_backup_does_not_tear_it(
    refreshed, tmp_path, monkeypatch
):
    connected = log.connected

    def after_a_refresh(folder, mode):
        monkeypatch.undo()
        refreshed.deliver("livestock/census.csv", CENSUS.format(950)).refresh()
        return connected(folder, mode)

    monkeypatch.setattr(log, "connected", after_a_refresh)
    backup(refreshed.folder, tmp_path / "saved.zip")

    copy = Country(restore(tmp_path / "saved.zip", tmp_path / "new").root)
    assert verify(copy.folder).is_confirmed
    assert copy.refresh().snapshot == refreshed.refresh().snapshot
    assert copy.one(HEAD) == 950


def test_a_damaged_store_does_not_replace_a_good_backup(refreshed, saved):
    good = saved.read_bytes()
    next(refreshed.folder.originals.glob("*/*")).write_text("altered")

    with pytest.raises(StocktakeError, match="lost or damaged, so no backup was made"):
        backup(refreshed.folder, saved)

    assert saved.read_bytes() == good
    assert sorted(path.name for path in saved.parent.iterdir()) == ["country", "saved.zip"]


@pytest.mark.parametrize("target", ["inventory.toml", "inbox/livestock/saved.zip", "store"])
def test_a_backup_overwrites_nothing_but_a_backup(refreshed, target):
    before = contents(refreshed.path)
    with pytest.raises(StocktakeError):
        backup(refreshed.folder, refreshed.path / target)
    assert contents(refreshed.path) == before


def test_what_a_killed_backup_left_goes_with_a_later_one(refreshed, tmp_path):
    for name in ("old", "under way"):
        (tmp_path / f"{DRAFT}{name}").mkdir()
    os.utime(tmp_path / f"{DRAFT}old", (0, 0))

    backup(refreshed.folder, tmp_path / "saved.zip")

    assert [path.name for path in tmp_path.glob(".*")] == [f"{DRAFT}under way"]


def test_a_restore_overwrites_nothing(refreshed, saved):
    with pytest.raises(StocktakeError, match=r"already has inventory\.toml"):
        restore(saved, refreshed.path)


def rewritten(path, change):
    with zipfile.ZipFile(path) as zipped:
        members = {name: zipped.read(name) for name in zipped.namelist()}
    manifest = json.loads(members[MANIFEST])
    change(members, manifest)
    with zipfile.ZipFile(path, "w") as zipped:
        for name, content in (members | {MANIFEST: json.dumps(manifest)}).items():
            zipped.writestr(name, content)


def misplace(members, manifest):
    manifest["files"]["inbox/../../../escaped"] = manifest["files"]["inventory.toml"]


@pytest.mark.parametrize(
    ("harm", "told"),
    [
        (lambda path: os.truncate(path, 2000), "damaged"),
        (lambda path: rewritten(path, lambda m, _: m.update({"inventory.toml": b"x"})), "not what"),
        (lambda path: rewritten(path, lambda m, _: m.pop("store/ledger.sqlite")), "damaged"),
        (lambda path: rewritten(path, lambda _, m: m.update(format=3)), "has format 3"),
        (lambda path: rewritten(path, misplace), "outside a workspace"),
    ],
)
def test_a_faulty_backup_restores_nothing(saved, tmp_path, harm, told):
    harm(saved)
    with pytest.raises(StocktakeError, match=told):
        restore(saved, tmp_path / "new")
    assert contents(tmp_path / "new") == {}
    assert not (tmp_path / "escaped").exists()


def test_a_copy_and_a_moved_workspace_go_their_own_ways(refreshed, tmp_path):
    copy = Country(shutil.copytree(refreshed.path, tmp_path / "O'Brien's #1 [copy]"))
    moved = Country(refreshed.path.rename(tmp_path / "déplacé 100%"))

    copy.deliver("livestock/census.csv", CENSUS.format(950)).refresh()
    summary = moved.refresh()

    assert (summary.deliveries, summary.is_new_snapshot, summary.notes) == (0, False, [])
    assert (copy.one(HEAD), moved.one(HEAD)) == (950, 900)
    assert verify(copy.folder).is_confirmed


def test_a_folder_that_duckdb_cannot_write_in_is_refused(refreshed, tmp_path):
    with pytest.raises(StocktakeError, match="Take"):
        Country(refreshed.path.rename(tmp_path / "final?")).refresh()


def test_a_newer_format_is_refused_by_name_and_left_alone(refreshed, capsys):
    before = contents(refreshed.write("store/format", "3\n").path)

    for command in (["refresh"], ["status"], ["sql", "FROM totals"]):
        assert main([*command, "-w", str(refreshed.path)]) == 1
        assert "has format 3, and this Stocktake reads up to format 2" in capsys.readouterr().err
    assert contents(refreshed.path) == before


def test_an_older_format_is_migrated_after_a_backup_even_if_cut_short(
    refreshed, tmp_path, monkeypatch
):
    """Format 3 and its step are made up."""
    tries = []

    def step(folder, progress):
        tries.append(folder)
        (folder.originals / "half done").touch()
        if len(tries) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(folders, "FORMAT", 3)
    monkeypatch.setitem(migrations.STEPS, 2, step)
    with pytest.raises(KeyboardInterrupt):
        refreshed.refresh()
    assert refreshed.folder.format == 2
    refreshed.refresh()
    refreshed.refresh()

    assert (refreshed.folder.format, len(tries)) == (3, 2)
    before = restore(refreshed.path / "backups" / "format-2.zip", tmp_path / "before")
    assert before.format == 2
    assert not (before.originals / "half done").exists()


def test_a_format_with_no_way_forward_is_refused(refreshed):
    with pytest.raises(StocktakeError, match="has format 0, which this Stocktake cannot bring up"):
        refreshed.write("store/format", "0\n").refresh()
