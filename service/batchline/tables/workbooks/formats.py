"""Tells a workbook's format from its content, since exports are often misnamed."""

from pathlib import Path

from batchline.tables.grid import read_bytes
from batchline.tables.workbooks.archive import ODS_CONTENT, unpack
from batchline.tables.workbooks.ods import OdsWorkbook
from batchline.tables.workbooks.workbook import Workbook
from batchline.tables.workbooks.xls import XlsWorkbook
from batchline.tables.workbooks.xlsx import XlsxWorkbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def open_workbook(path: Path) -> Workbook:
    """Raises UnreadableError."""
    content = read_bytes(path)
    if content.startswith(_COMPOUND_FILE):
        return XlsWorkbook(content)
    archive = unpack(content)
    return OdsWorkbook(archive) if ODS_CONTENT in archive.merged else XlsxWorkbook(archive)
