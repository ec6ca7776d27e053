"""The provider's workbook, out and back."""

import io
import re

import openpyxl
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_analyses")]


def questions(desk, source):
    return openpyxl.load_workbook(io.BytesIO(desk.client.get(f"/questions/{source}").content))


def fill(sheet, found, **answers):
    """Fill in the row in which some cell has a text."""
    [row] = [row for row in sheet.iter_rows() if any(found(str(cell.value)) for cell in row)]
    for heading, cell in zip(sheet[1], row, strict=True):
        for word, answer in answers.items():
            if word in heading.value.lower():
                cell.value = answer


def send(desk, book, path="/answers"):
    content = io.BytesIO()
    book.save(content)
    return desk.post(path, files={"file": ("back.xlsx", content.getvalue())})


def record(desk, page):
    ticked = [each["value"] for each in page.find("input", name="answer")]
    signed = {"who": "A steward", "reason": "By e-mail", "back": page.url.path}
    return desk.post(page.url.path, answer=ticked, **signed)


def test_the_provider_is_asked_in_their_words_and_the_answers_become_proposals(desk):
    book = questions(desk, "fuel_sales")
    asked = [row[2] for row in book["Questions"].iter_rows(min_row=2, values_only=True)]
    assert all("?" in text for text in asked)
    assert not re.search("held|accept|reject|source|setting", " ".join(asked))
    fill(book["Questions"], lambda text: "dissel" in text, right="diesel")
    fill(book["Questions"], lambda text: "<script>" in text, comment="We will look into it")
    fill(book["Figures"], "12O".__eq__, right=1.234, comment="A typo")
    fill(book["Figures"], "-5".__eq__, right=-5)
    fill(book["Figures"], "=1+1".__eq__, right="two")

    page = send(desk, book, "/upload")

    assert "3 proposed decisions Map “dissel” to “diesel”" in page.text
    assert '“two” "two" is not a number' in page.text
    assert "“We will look into it” This is a comment" in page.text
    assert desk.country.rows("FROM decisions") == []

    page = record(desk, page)

    assert "5 answers with nothing to record" in page.text
    sold = "SELECT channel, month(period_end), kilograms FROM fuel_sales WHERE kilograms < 60000"
    assert sorted(desk.country.rows(sold)) == [
        ("mining", 3, -5000),
        ("mining", 4, 1234),
        ("road", 1, 40_000),
        ("road", 2, 50_000),
    ]
    assert "The provider answered: “1.2340 — A typo”" in desk.get("/decisions").text


def test_a_missing_figure_is_asked_for_and_entered(open_desk, country):
    rows = "".join(f"2023-{n:02},diesel,road,{100 + n},t\n" for n in range(1, 13) if n != 7)
    country.deliver("fuel_sales/a.csv", f"period,product,channel,quantity,unit\n{rows}").refresh()
    desk = open_desk(country)
    book = questions(desk, "fuel_sales")
    fill(book["Figures"], "2023-07".__eq__, right=107)

    record(desk, send(desk, book))

    assert country.one("SELECT kilograms FROM fuel_sales WHERE month(period_end) = 7") == 107_000


def test_another_file_is_refused(desk):
    for page in (
        send(desk, openpyxl.Workbook()),
        desk.post("/answers", files={"file": ("a", "b")}),
    ):
        assert "not a workbook of questions" in page.text
