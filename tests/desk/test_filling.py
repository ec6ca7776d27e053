"""The hand-over at the desk. The export of the reporting tool is made up."""

import io
import json
import zipfile

from tool_exports import export, uid

from stocktake.desk.pages import filling

CATTLE, DAIRY = "3.A.1", "3.A.1.a"


def upload(desk, content, name="ours.json"):
    version = desk.country.one("SELECT snapshot FROM snapshots WHERE is_latest")
    return desk.post(filling.HERE, {"file": (name, content)}, id=version, comments="yes")


def test_a_steward_fills_an_export_and_chooses_a_cell(desk):
    page = upload(desk, json.dumps(export({2023: []})), "<b>ours.json")
    assert "untried with the UNFCCC's reporting tool" in page.text and "<b>ours" not in page.html
    assert "Some emissions are not in this file yet" in page.text
    assert 'add a row called "Sheep"' in page.text and "crt_cells" not in page.text
    assert page.find("option", value=DAIRY)

    fields = {name: page.value(name) for name in ("shown", "then", "back", "seen")}
    fields |= {"who": "A steward", "reason": "All are milked", "subject": CATTLE, "cell": DAIRY}
    page = desk.post(f"{filling.HERE}/cells", **fields)

    assert "Take back: " in page.text and not page.find("option", value=DAIRY)
    listing, filled = sorted((link for link in page.links if "/file?" in link), key=len)[::-1]
    [year] = desk.client.get(filled).json()["data"]["values"]
    found = {each["variable_uid"]: each["value"]["value"] for each in year["values"]}
    assert found[uid(DAIRY, "Population")] == 0.08
    assert "not placed" in desk.client.get(listing).text


def test_a_wrong_or_large_file_is_refused(desk, monkeypatch):
    assert "ours.json can't be read as JSON" in upload(desk, "period,head").text
    assert "the export of Finland" in upload(desk, json.dumps(export({}, country="FIN"))).text
    assert desk.get(f"{filling.HERE}/result?upload=gone").status == 404
    monkeypatch.setattr(filling, "MOST_MB", 0)
    assert "is over 0 MB" in upload(desk, "{}").text


def test_the_results_of_the_checks_are_a_download(desk):
    packed = zipfile.ZipFile(io.BytesIO(desk.client.get("/releases/data-docs").content))
    assert "index.html" in packed.namelist()
