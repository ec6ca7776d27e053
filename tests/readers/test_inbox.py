import pytest

from stocktake.contracts.errors import Unreadable
from stocktake.readers.sources.inbox import list_inbox


def test_only_deliveries_are_listed_in_order(tmp_path):
    wanted = ["2022/b.xlsx", "a.csv", "part.csv", "report.tmp.csv", "~draft.csv"]
    clutter = ["~$b.xlsx", ".~lock.b.ods#", ".git/a.csv", "a.csv.part", "A.TMP", "Thumbs.db"]
    for name in [*clutter, "a.csv.crdownload", "__MACOSX/a.csv", "a.csv~", *wanted[::-1]]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()

    assert list_inbox(tmp_path) == [tmp_path / name for name in wanted]


def test_links_are_followed_once(tmp_path):
    inbox, share = tmp_path / ".inbox", tmp_path / "share"
    for folder in (inbox, share):
        folder.mkdir()
    (share / "a.csv").touch()
    (inbox / "share").symlink_to(share)
    (share / "back").symlink_to(inbox)
    (inbox / "gone.csv").symlink_to(tmp_path / "gone")

    assert list_inbox(inbox) == [inbox / "gone.csv", inbox / "share/a.csv"]


def test_an_absent_inbox_is_empty_but_one_that_cannot_be_listed_is_refused(tmp_path):
    assert list_inbox(tmp_path / "absent") == []
    (tmp_path / "file").touch()
    with pytest.raises(Unreadable, match="cannot be listed"):
        list_inbox(tmp_path / "file")
