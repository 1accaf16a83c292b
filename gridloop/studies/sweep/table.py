"""A sweep's runs.csv, which is up to date after each run without being written anew."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from gridloop.errors import RunError
from gridloop.results.folder import write_file

Row = dict[str, Any]


class Table:
    """Adds each row to the end of the file. The whole is written only where its columns change."""

    def __init__(self, path: Path, rows: list[Row]) -> None:
        self.path, self.rows = path, rows
        self.columns: list[str] = []

    def add(self, row: Row) -> None:
        self.rows.append(row)
        if not row.keys() <= set(self.columns):
            self.replace(self.rows)
            return
        try:
            with self.path.open("ab") as file:
                file.write(_lines([row], self.columns))
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror}") from None

    def replace(self, rows: list[Row]) -> None:
        longest_first = sorted(rows, key=len, reverse=True)
        self.rows = rows
        self.columns = list(dict.fromkeys(key for row in longest_first for key in row))
        write_file(self.path, _lines(rows, self.columns, with_header=True))


def _lines(rows: list[Row], columns: list[str], with_header: bool = False) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    if with_header:
        writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value  # or a spreadsheet would take it for a formula
