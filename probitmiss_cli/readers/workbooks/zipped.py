"""Workbooks that are zipped XML. Calamine reads their values, quickly.

It shows an error cell or a formula without a result as empty, which must not pass for missing.
So the XML is searched for those too.
"""

from pathlib import Path
from typing import Any

import python_calamine as calamine

from .grid import Grid, password_protected


class ZippedWorkbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as book:
            self.titles = {
                sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
                for sheet in book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            }

    def _opened(self) -> Any:
        # Given a path, calamine would go by its suffix.
        with self.path.open("rb") as file:
            try:
                return calamine.CalamineWorkbook.from_filelike(file)
            except calamine.PasswordError as error:
                raise password_protected() from error

    def values(self, title: str) -> Grid:
        with self._opened() as book:
            sheet = book.get_sheet_by_name(title)
            return Grid(sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or [])


def local_name(name: str) -> str:
    """An XML name without its prefix, which writers choose freely."""
    return name.rpartition(":")[2]
