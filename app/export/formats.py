"""The formats of `export`, for the command, `Workspace.export` and the desk alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.export import data, nid, primap2
from stocktake.export.contents import Contents, write, writing
from stocktake.export.crt.account import Account
from stocktake.export.crt.document import Document
from stocktake.export.crt.filling import fill
from stocktake.export.crt.variables import read_metadata
from stocktake.export.crt.workbook import book
from stocktake.export.workbook import workbook
from stocktake.warehouse.folder import Folder, Progress, quiet

# The formats that are one file, each with its suffix.
DOCUMENTS = {"xlsx": ("xlsx", workbook), "nid": ("docx", nid.document)}
FOLDERS = ("csv", "parquet", "primap2", "crt")
CRT_JSON, DATA_DOCS = "crt-json", "data-docs"


@dataclass(frozen=True)
class Order:
    """What is asked for. The last three are for crt-json alone."""

    format: str
    output: Path | None = None
    snapshot: str = "latest"
    year: int | None = None
    into: Path | None = None
    metadata: Path | None = None
    comments: bool = True


@dataclass(frozen=True)
class Exported:
    paths: list[Path]
    warnings: list[str] = field(default_factory=list)
    account: Account | None = None
    provisional: str = ""  # The snapshot, if an error was open.

    @property
    def cautions(self) -> list[str]:
        own = f"Snapshot {self.provisional} is provisional: an error was open."
        return [*[own] * bool(self.provisional), *self.warnings]


def export(folder: Folder, order: Order, progress: Progress = quiet) -> Exported:
    _check(order)
    if order.format == DATA_DOCS:
        from stocktake.export.data_docs import write_data_docs  # It imports Great Expectations.

        return Exported([write_data_docs(folder, order.output or folder.reports / DATA_DOCS)])
    contents = Contents(folder, order.snapshot, order.year, progress)
    years = contents.years if order.year is None else [order.year]
    stem, account = f"inventory-{contents.id}", None
    if order.into:
        path = order.output or folder.reports / f"{stem}-crt.json"
        paths, account = _filled(folder, contents, years, order, order.into, path)
    elif order.format in DOCUMENTS:
        suffix, make = DOCUMENTS[order.format]
        paths = [write(order.output or folder.reports / f"{stem}.{suffix}", make(contents))]
    else:
        paths, place = [], order.output or folder.reports / f"{stem}-{order.format}"
        for name, writer in writers(contents, order.format, years):
            with writing(place / name) as file:
                writer(file)
            paths.append(place / name)
    provisional = contents.id if contents.snapshot.errors else ""
    return Exported(paths, contents.withheld.warnings, account, provisional)


def writers(contents: Contents, form: str, years: list[int]) -> Iterator[tuple[str, data.Writer]]:
    """Yield the files of one of `FOLDERS`, each with what writes it."""
    if form in ("csv", "parquet"):
        yield from data.writers(contents, form).items()
        return
    files = book.files(contents, years) if form == "crt" else primap2.files(contents).items()
    yield from ((name, partial(_put, content)) for name, content in files)


def _put(content: bytes, file: IO[bytes]) -> None:
    file.write(content)


def _check(order: Order) -> None:
    if order.format not in (known := (*DOCUMENTS, *FOLDERS, CRT_JSON, DATA_DOCS)):
        raise StocktakeError(
            f'There is no format "{order.format}". Give one of {", ".join(known)}.'
        )
    if order.format == DATA_DOCS and (order.snapshot != "latest" or order.year is not None):
        raise StocktakeError(
            "Data Docs show the checks of every refresh. Leave out SNAPSHOT and --year."
        )
    if order.format == CRT_JSON and not order.into:
        raise StocktakeError(
            "crt-json fills a copy of the country's own export from the UNFCCC's reporting tool. "
            "Export one there as JSON, and name it with --into."
        )
    if order.format != CRT_JSON and (order.into or order.metadata or not order.comments):
        raise StocktakeError("--into, --metadata and --no-comments go with --format crt-json.")
    is_file = order.format in (*DOCUMENTS, CRT_JSON)
    if order.output and order.output.exists() and order.output.is_dir() == is_file:
        kinds = ("a file", "a folder") if is_file else ("a folder", "a file")
        raise StocktakeError(
            f"{order.format} is written as {kinds[0]}, and {order.output} is {kinds[1]}."
        )


def _filled(
    folder: Folder, contents: Contents, years: list[int], order: Order, into: Path, path: Path
) -> tuple[list[Path], Account]:
    listing = path.with_name(f"{path.stem}-listing.csv")
    for given in filter(None, (into, order.metadata)):
        if given.exists() and any(
            each.exists() and each.samefile(given) for each in (path, listing)
        ):
            raise StocktakeError(f"{given} would be overwritten. Name another file with -o.")
    document = Document(into)
    metadata = read_metadata(order.metadata) if order.metadata else None
    chosen = load_settings(folder.settings).crt_cells
    account = fill(contents, document, chosen, years, metadata, order.comments)
    return [write(path, document.encoded()), write(listing, account.listing())], account
