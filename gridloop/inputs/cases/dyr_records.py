"""A PSS/E DYR file, cut into its records."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from gridloop.errors import InputError
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.text import read_text

TOKEN = re.compile(r"""'[^'\n]*'|"[^"\n]*"|/.*|[^\s,'"/]+""")
BUS = re.compile(r"[+-]?[0-9]{1,9}(?:\.0*)?")
MODEL = re.compile(r"[A-Za-z][\w$-]{2,}")
COMMENTS = "@!", "#", "%", "!", "*", ";"


class Record(NamedTuple):
    """`name` is the machine's identifier at its bus. `values` are still text."""

    line: int
    bus: int
    model: str
    name: str
    values: list[str]


def read_records(path: Path, known: Container[str], remarks: Remarks) -> Iterator[Record]:
    """A slash ends a record, and the rest of its line. So does the start of another record.

    That is a bus and a model's name at the start of a line, or of a `known` model anywhere.
    """
    first, fields = 0, list[str]()
    stray: list[int] = []
    unended: list[int] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        tokens = [] if line.lstrip().startswith(COMMENTS) else TOKEN.findall(line)
        words = [token.strip("'\" ") for token in tokens]
        for at, token in enumerate(tokens):
            # A user's model is named after its identifier: 101 'USRMDL' 1 'GENROE' ...
            is_identifier = at > 0 and len(fields) == 2
            starts = not is_identifier and _starts_record(words[at:], known, at == 0)
            if starts and fields:
                unended.append(first)
            if fields and (starts or token.startswith("/")):
                yield _record(first, fields)
                fields = []
            if starts:
                first = number
            if starts or fields:
                fields.append(words[at])
            elif not token.startswith("/") and number not in stray[-1:]:
                stray.append(number)
    if fields:
        raise InputError(f"{path}, line {first}: this record does not end with a slash")
    for lines, what in (stray, "is no record, and is passed over"), (unended, "lacks its slash"):
        if lines:
            remarks.warnings.append(f"{path.name}, line {listed(lines)}: this {what}")


def _starts_record(words: list[str], known: Container[str], first_in_line: bool) -> bool:
    if len(words) < 2 or not BUS.fullmatch(words[0]):
        return False
    return words[1].upper() in known or (first_in_line and bool(MODEL.fullmatch(words[1])))


def _record(line: int, fields: list[str]) -> Record:
    bus, model, name, *values = fields + [""] * (3 - len(fields))
    return Record(line, abs(int(float(bus))), model.upper(), name, values)
