"""Finds the tables of a case and of its policies, in a folder or a workbook."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables.columns import Layout
from batchline.tables.csv_file import read_csv
from batchline.tables.grid import Grid, UnreadableError
from batchline.tables.header import header_score
from batchline.tables.layouts import LAYOUTS
from batchline.tables.names import is_note, keyword, misspelt
from batchline.tables.results import RESULT_TABLES
from batchline.tables.workbooks.formats import WORKBOOK_SUFFIXES, open_workbook
from batchline.validate.findings import Findings

POLICY_MARK = "@"
_MOST_DOUBTS = 20
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_OTHER_TABLE_SUFFIXES = (*WORKBOOK_SUFFIXES, ".numbers", "")


@dataclass(frozen=True)
class Sheet:
    """A file or a sheet that may hold a table."""

    title: str
    label: str
    load: Callable[[Layout, str], Grid]
    """Takes the table's layout and the code page."""


@dataclass
class Shelf:
    """The tables of the base case or of one policy, and what was found amiss among them."""

    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)


@dataclass(frozen=True)
class Source:
    base: Shelf
    policies: dict[str, Shelf]
    label_pattern: str
    """Where a table would be if it were given, with {} for its name."""
    label: str

    def __str__(self) -> str:
        return self.label

    def with_sheets(self, sheets: list[Sheet]) -> "Source":
        """They replace the base's tables of the same names."""
        own, findings = _shelve(sheets), Findings()
        findings.faults += (*self.base.findings.faults, *own.findings.faults)
        findings.warnings += (*self.base.findings.warnings, *own.findings.warnings)
        return replace(self, base=Shelf(self.base.sheets | own.sheets, findings))


Origin = Path | Source


def open_source(origin: Origin) -> Source:
    if isinstance(origin, Source):
        return origin
    with _refusing(origin):
        return _open_folder(origin) if origin.is_dir() else _open_workbook(origin)


def open_table(path: Path, name: str) -> Sheet:
    """A CSV file, a workbook's sheet of that name or its only one, or a folder's NAME.csv."""
    path = path / f"{name}.csv" if path.is_dir() else path
    with _refusing(path):
        path.stat()
        if path.suffix.lower() not in WORKBOOK_SUFFIXES:
            return Sheet(name, path.name, partial(_load_file, path))
        sheets = _sheets_of(path)
        named = [sheet for sheet in sheets if keyword(sheet.title) == name]
        if not named and len(sheets) != 1:
            raise UnreadableError(f"has no sheet {name!r}; give the one with the {name} that name")
        return (named or sheets)[0]


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InvalidInputError([Fault(str(path), str(error))]) from error
    except OSError as error:
        fault = Fault(str(error.filename), f"cannot be read: {error.strerror}")
        raise InvalidInputError([fault]) from error


def _open_folder(folder: Path) -> Source:
    base, policies = _shelve_files(folder, folder), {}
    for inner in filter(Path.is_dir, _entries(folder)):
        if keyword(inner.name) == "policies":
            for entry in _entries(inner):
                if entry.is_dir():
                    policies[entry.name] = _shelve_files(entry, folder)
                elif layout := LAYOUTS.get(keyword(entry.stem)):
                    message = f"belongs to no policy; move it to {inner.name}/NAME/"
                    report = base.findings.warn if layout.is_lenient else base.findings.fault
                    report(f"{inner.name}/{entry.name}", message)
        elif misspelt(keyword(inner.name), ("policies", "policy")):
            base.findings.fault(inner.name, "is not a known folder; did you mean 'policies'?")
    return Source(base, policies, "{}.csv", str(folder))


def _entries(folder: Path) -> list[Path]:
    """Without hidden files, and the lock files of spreadsheet programs."""
    return sorted(e for e in folder.iterdir() if not e.name.startswith((".", "~$", "__")))


def _shelve_files(folder: Path, root: Path) -> Shelf:
    files = [entry for entry in _entries(folder) if not entry.is_dir()]
    sheets = [
        Sheet(file.stem, file.relative_to(root).as_posix(), partial(_load_file, file))
        for file in files
        if file.suffix.lower() in TEXT_SUFFIXES
    ]
    shelf = _shelve(sheets)
    for file in files:
        name = keyword(file.stem)
        if file.suffix.lower() in _OTHER_TABLE_SUFFIXES and name in LAYOUTS.keys() - shelf.sheets:
            label = file.relative_to(root).as_posix()
            shelf.sheets[name] = Sheet(name, label, _refuse_format)
    return shelf


def _load_file(file: Path, layout: Layout, code_page: str) -> Grid:
    if not file.is_file():
        raise UnreadableError("is not a regular file")
    return read_csv(file, code_page, partial(header_score, layout))


def _refuse_format(layout: Layout, _code_page: str) -> Grid:
    raise UnreadableError(f"is not read in a folder; save it as {layout.name}.csv")


def _open_workbook(path: Path) -> Source:
    sheets: dict[str, list[Sheet]] = {"": []}
    for sheet in _sheets_of(path):
        title, _, policy = sheet.title.partition(POLICY_MARK)
        sheets.setdefault(policy.strip(), []).append(replace(sheet, title=title))
    base = _shelve(sheets.pop(""))
    policies = {name: _shelve(own) for name, own in sheets.items()}
    return Source(base, policies, path.name.replace("{}", "") + ", sheet {}", str(path))


def _sheets_of(path: Path) -> list[Sheet]:
    workbook = open_workbook(path)

    def load(sheet_name: str, _layout: Layout, _code_page: str) -> Grid:
        grid = workbook.grid(sheet_name)
        doubts = (Fault(path.name, doubt) for doubt in workbook.doubts[:_MOST_DOUBTS])
        return replace(grid, doubts=tuple(doubts))

    names = workbook.sheet_names
    return [Sheet(name, f"{path.name}, sheet {name}", partial(load, name)) for name in names]


def _shelve(sheets: list[Sheet]) -> Shelf:
    shelf, strangers = Shelf(), []
    for sheet in sheets:
        name = keyword(sheet.title)
        if name not in LAYOUTS:
            strangers.append(sheet)
        elif (first := shelf.sheets.setdefault(name, sheet)) is not sheet:
            report = shelf.findings.warn if LAYOUTS[name].is_lenient else shelf.findings.fault
            report(sheet.label, f"is the same table as {first.label}; remove one")
    for sheet in strangers:
        name = keyword(sheet.title)
        if is_note(sheet.title) or name in RESULT_TABLES:
            continue
        absent = LAYOUTS.keys() - shelf.sheets
        strict = {table for table in absent if not LAYOUTS[table].is_lenient}
        if meant := misspelt(name, strict) or _copy_of(name, strict):
            # Reading it as what it was meant to be spares the faults that its absence would cause.
            shelf.sheets[meant] = sheet
            message = f"{sheet.title!r} is not a known table; did you mean {meant!r}?"
            shelf.findings.fault(sheet.label, f"{message} If not, put # before its name")
        else:
            meant = misspelt(name, absent) or _copy_of(name, absent)
            advice = f"; did you mean {meant!r}?" if meant else ""
            shelf.findings.warn(sheet.label, f"is not a known table, and is passed over{advice}")
    return shelf


def _copy_of(name: str, tables: Iterable[str]) -> str | None:
    """The table behind a name such as `orders (1)` or `orders.csv`."""
    words = [w for w in name.split("_") if not w.isdigit() and w not in ("copy", "of", "csv")]
    return next((table for table in tables if table == "_".join(words)), None)
