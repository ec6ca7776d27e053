"""The commands that need no Prefect server."""

import json
import shutil
import subprocess
import sys
import zipfile

import duckdb
import pytest

from stocktake import StocktakeError, Workspace
from stocktake.cli import main
from stocktake.contracts.config.loading import load_settings, parse_settings
from stocktake.desk.users import add_user
from support import Country

pytestmark = pytest.mark.slow

BIRDS = 'period,species,birds,processor\n2023,broilers,5000,"=1+1 <b>\'; --"\n2023,ducks,many,A\n'


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("it's stocked"))
    country.deliver("poultry/birds.csv", BIRDS).refresh()
    return country


def call(capsys, country, *words):
    status = main([*words, "-w", str(country.path)])
    return status, *capsys.readouterr()


def test_init_makes_a_workspace_once(tmp_path, capsys):
    assert main(["-w", str(tmp_path / "new"), "init", "--country", "ke"]) == 0
    assert load_settings(tmp_path / "new/inventory.toml").country == "KE"
    assert Country(tmp_path / "new").refresh().snapshot is None

    assert main(["init", "--country", "NA", "-w", str(tmp_path / "new")]) == 1
    assert "already a workspace" in capsys.readouterr().err


def test_init_refuses_an_unknown_country_and_makes_nothing(tmp_path, capsys):
    assert main(["init", "--country", "UK", "-w", str(tmp_path / "new")]) == 1

    assert "GB" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_sql_prints_each_format_and_text_stays_text(stocked, capsys):
    query = "SELECT year, birds, processor FROM poultry"

    assert call(capsys, stocked, "sql", query)[1].splitlines()[2] == "2023  5,000  =1+1 <b>'; --"
    assert (
        call(capsys, stocked, "sql", query, "--format", "csv")[1].splitlines()[1]
        == "2023,5000,'=1+1 <b>'; --"
    )
    assert json.loads(call(capsys, stocked, "sql", query, "--format", "json")[1]) == [
        {"year": 2023, "birds": 5000, "processor": "=1+1 <b>'; --"}
    ]


def test_a_table_has_no_more_decimals_than_its_figures(stocked, capsys):
    out = call(capsys, stocked, "sql", "SELECT unnest([0.1, 25.3]) AS share")[1]

    assert out.split()[2:] == ["0.1", "25.3"]


def test_a_log_of_both_streams_has_the_remark_after_the_table(stocked):
    command = [sys.executable, "-m", "stocktake", "-w", stocked.path, "sql", "FROM range(10001)"]

    log = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)

    assert log.splitlines()[-1].startswith("Only the first 10,000 rows")


def test_a_backup_says_that_it_leaves_out_the_desks_users(country, capsys, tmp_path):
    country.refresh()
    words = ("backup", str(tmp_path / "safe.zip"))
    assert "users" not in call(capsys, country, *words)[2].rpartition("MB")[2]
    add_user(country.folder, "steward", "a long password")

    assert "The desk's users are not in it" in call(capsys, country, *words)[2]
    assert "store/users.json" not in zipfile.ZipFile(tmp_path / "safe.zip").namelist()


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM store.plain",
        "CREATE TABLE mine AS FROM poultry",
        "COPY poultry TO '{}/out.csv'",
        "ATTACH '{}/out.duckdb'",
        "EXPORT DATABASE '{}/out'",
        "SET enable_external_access = true",
        "SELECT nothing FROM poultry",
    ],
)
def test_sql_changes_nothing_and_fails_in_a_line_or_two(stocked, capsys, tmp_path, statement):
    status, out, err = call(capsys, stocked, "sql", statement.format(tmp_path))

    assert (status, out, err.startswith("stocktake: ")) == (1, "", True)
    assert list(tmp_path.iterdir()) == []


def test_review_lists_shows_and_corrects(country, capsys):
    country.deliver("poultry/birds.csv", BIRDS).refresh()
    listed = json.loads(call(capsys, country, "review", "list", "--format", "json")[1])
    name = listed[0]["failure"]
    assert (listed[0]["severity"], listed[0]["row"], listed[0]["value"]) == ("error", 3, "many")
    assert (
        'birds.csv, row 3: "many" is not a number'
        in call(capsys, country, "review", "show", name[:6])[1]
    )

    status, out, err = call(
        capsys,
        country,
        "review",
        "correct",
        name,
        "--value",
        "70",
        "--reason",
        "By phone",
        "--by",
        "desk 2",
    )

    assert (status, "(clean)" in err, "2023" in out) == (0, True, True)
    assert country.rows("SELECT who, reason FROM decisions") == [("desk 2", "By phone")]
    snapshots = json.loads(call(capsys, country, "snapshots", "--format", "json")[1])
    assert [(s["status"], s["is_latest"]) for s in snapshots] == [
        ("provisional", False),
        ("clean", True),
    ]


def test_review_sets_a_figure(country, capsys):
    row = ["period=2023", "species=goats", "head=40"]

    assert (
        call(capsys, country, "review", "set", "--feed", "livestock", *row, "--reason", "By phone")[
            0
        ]
        == 0
    )

    assert Workspace(country.path).sql("SELECT head FROM livestock")["head"].tolist() == [40]


def test_a_decision_without_a_reason_is_a_wrong_call(stocked):
    with pytest.raises(SystemExit) as stopped:
        main(["review", "reject", "abcd", "-w", str(stocked.path)])

    assert stopped.value.code == 2


@pytest.mark.parametrize(
    "words", [["sql", "FROM totals"], ["review", "list"], ["status"], ["--help"]]
)
def test_quick_commands_import_nothing_heavy(stocked, words):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "stocktake",
        "-w",
        str(stocked.path),
        *words,
    ]

    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()

    imported = {line.split("|")[-1].strip() for line in lines}
    assert "stocktake.cli" in imported
    assert not imported & {"pandas", "prefect", "great_expectations", "pydantic", "pyarrow"}


def test_every_view_and_column_has_a_comment_and_can_be_read(stocked):
    with duckdb.connect(stocked.path / "warehouse.duckdb", read_only=True) as db:
        columns = db.execute("""
            SELECT table_name, c.comment IS NOT NULL AND v.comment IS NOT NULL
            FROM duckdb_columns() c JOIN duckdb_views() v ON v.view_oid = c.table_oid
            WHERE c.schema_name = 'main' AND NOT c.internal
        """).fetchall()
        for view in {view for view, _ in columns}:
            db.execute(f'FROM "{view}"').fetchall()

    assert len(columns) > 200
    assert [view for view, commented in columns if not commented] == []


def test_a_folder_that_is_no_workspace_says_how_to_make_one(tmp_path):
    with pytest.raises(StocktakeError, match="stocktake init"):
        Workspace(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[schedule]\nyears = [2020, 2023]", "move it above the first"),
        ('gpw = "AR5"', 'line 2: there is no setting "gpw" here. The nearest is "gwp"'),
        ('gwp = "AR7"', "line 2: gwp: it should be 'SAR', 'AR4', 'AR5' or 'AR6'"),
        (
            '[sources.a]\nfeed = "poultry"\n[sources.b]\n# row = 1\nfeed = "poultry"\nrevision = '
            '"amend"',
            'line 7: there is no setting "revision" here. The nearest is "revisions"',
        ),
        ('[sources.a]\nfeed = "fuel"', 'line 3: sources.a.feed: there is no feed "fuel"'),
        ('[sources.a]\nrows = "totals"', "line 2: the setting sources.a.feed is missing"),
        ('[sources."../a"]\nfeed = "poultry"', "cannot name a source"),
        ('[sources.poultry]\nlabels.specie = { a = "b" }', 'poultry has no label "specie"'),
        ("gwp = “AR5”", r"not valid TOML.*line 2.*straight quotes"),
    ],
)
def test_a_faulty_setting_is_named_with_its_line(text, message):
    with pytest.raises(StocktakeError, match=message):
        parse_settings(f'country = "NA"\n{text}')


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_are_read_as_editors_save_them(tmp_path, encoding):
    text = 'country = "NA"\r\n[sources.poultry]\r\nconstants.region = "Peñón"\r\n'
    (tmp_path / "inventory.toml").write_bytes(text.encode(encoding))

    assert load_settings(tmp_path / "inventory.toml").sources["poultry"].constants == {
        "region": "Peñón"
    }


def test_a_refresh_with_nothing_new_imports_no_library_of_tables(stocked, tmp_path):
    copied = Country(shutil.copytree(stocked.path, tmp_path / "copy"))
    script = f"""
import sys
import stocktake.flows
from stocktake.pipeline.refresh import Folder, run_refresh
run_refresh(Folder.open({str(copied.path)!r}))
print("imported:", *{{"pandas", "pyarrow", "great_expectations"}} & sys.modules.keys())
"""
    told = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert told.stdout.split() == ["imported:"], told.stderr


@pytest.mark.parametrize(("query", "status"), [("FROM range(50000)", 0), ("FROM nowhere", 1)])
def test_the_program_ends_with_its_status_and_all_its_output(stocked, query, status):
    words = ["sql", query, "--format", "csv", "-w", str(stocked.path)]

    done = subprocess.run([sys.executable, "-m", "stocktake", *words], capture_output=True)

    assert done.returncode == status
    assert b"nowhere" in done.stderr if status else done.stdout.split()[-1] == b"49999"
