"""A PSS/E RAW file, cut into its sections, records and fields.

Sections are known by their order. Only where a record does not fit the section that is due does
the comment before it count, as some programs leave sections out.
"""

import math
import re
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gridloop.errors import InputError
from gridloop.inputs.cases import raw_layouts
from gridloop.inputs.cases.raw_layouts import NEWEST, OLDEST
from gridloop.inputs.numbers import as_number
from gridloop.inputs.text import read_text

# A quoted name may hold commas, slashes and apostrophes.
FIELD = re.compile(r"""\s*(?:(/.*)|('.*?'(?=\s*(?:[,/]|$)|\s)|".*?"|[^\s,/]*)\s*,?)""")
NAMED_REVISION = re.compile(r"(?:PSS\W*(?:tm|R)?\W*E\W*|rawd)(\d\d)\b", re.IGNORECASE)
FIXED_LINES = {"two-terminal DC": 3, "VSC DC": 3}


class Line(NamedTuple):
    """A line's fields, which keep their quotes, and the comment after them."""

    number: int
    fields: list[str]
    comment: str

    @property
    def ends_section(self) -> bool:
        return self.fields[:1] == ["0"]


@dataclass(frozen=True)
class Record:
    """One line, with names for its fields. `more` holds the further lines of a longer record.

    `edition` is that of the rules by which it is read.
    """

    path: Path
    revision: int
    kind: str
    line: Line
    edition: int
    more: tuple[Line, ...] = ()

    @property
    def place(self) -> str:
        return f"line {self.line.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.place}: {self.kind}: {cause}")

    def text(self, name: str) -> str:
        at = _positions(self.kind, self.revision).get(name, math.inf)
        return self.line.fields[int(at)].strip("'\" ") if at < len(self.line.fields) else ""

    def number(self, name: str, default: float | None = 0.0) -> float:
        """An omitted field has the default. With none, it is required."""
        text = self.text(name)
        if not text and default is None:
            if self.edition == 1:  # release 0.1.0 took a required field that is missing as 0
                return 0.0
            raise self.error(f"{name} is missing")
        value = as_number(text) if text else default
        if value is None:
            raise self.error(f"{name} is {text!r}, not a number (in revision {self.revision})")
        return value

    def bus(self, name: str = "I", default: float | None = None) -> int:
        """A minus sign marks a branch's metered end."""
        return abs(int(self.number(name, default)))

    def numbers_after(self, name: str) -> list[float]:
        """Give the fields after that one, without any that are text."""
        texts = self.line.fields[_positions(self.kind, self.revision)[name] + 1 :]
        return [as_number(text) or 0.0 for text in texts if not _is_quoted(text)]

    def part(self, index: int, kind: str) -> "Record":
        return replace(self, kind=kind, line=self.more[index], more=())


Sections = dict[str, list[Record]]


@cache
def _positions(kind: str, revision: int) -> dict[str, int]:
    return {name.lstrip("'"): at for at, name in enumerate(raw_layouts.fields(kind, revision))}


def read_sections(path: Path, edition: int) -> tuple[Record, Sections]:
    """The header, and the records of each section."""
    texts = list(enumerate(read_text(path).split("\n"), 1))
    while texts and texts[0][1].strip()[:1] in ("", "@"):
        del texts[0]
    if len(texts) < 4:
        raise InputError(f"{path}: the file is cut short: it ends before its buses")
    first, lines = _split(*texts[0]), _after_titles(texts[1:])
    has_system_data = _drop_system_data(lines)
    header = Record(path, NEWEST, "header", first, edition)
    header = replace(header, revision=_revision(header, list(lines), has_system_data))
    return header, _sections(header, lines)


def _after_titles(texts: list[tuple[int, str]]) -> deque[Line]:
    """Pass over the two titles, and the comments, which start with an at sign."""
    lines, titles = deque[Line](), 2
    for at, (number, text) in enumerate(texts):
        line = _split(number, text)
        if titles and at >= 2 and len(line.fields) > 3 and line.fields[0].isdigit():
            titles = 0  # this is the first bus, so what looked like a comment was a title
        if titles and not text.lstrip().startswith("@!"):
            titles -= 1
        elif not text.lstrip().startswith("@"):
            lines.append(line)
    return lines


def _split(number: int, text: str) -> Line:
    fields, at, text = list[str](), 0, text.rstrip()
    while at < len(text) and (found := FIELD.match(text, at)):
        if found[1]:
            return Line(number, fields, found[1])
        fields.append(found[2])
        at = found.end()
    return Line(number, fields, "")


def _drop_system_data(lines: deque[Line]) -> bool:
    """Drop the solver settings that may precede the buses from revision 34 on, and say if any."""
    _drop_empty(lines)
    if not lines or not (lines[0].ends_section or lines[0].fields[0][:1].isalpha()):
        return False
    while lines and not lines.popleft().ends_section:
        pass
    return True


def _drop_empty(lines: deque[Line]) -> None:
    while lines and not lines[0].fields:
        lines.popleft()


def _revision(header: Record, lines: list[Line], has_system_data: bool) -> int:
    named = NAMED_REVISION.search(header.line.comment)
    revision = int(header.number("REV")) or _revision_by_shape(lines, has_system_data)
    if not header.number("REV") and named and (int(named[1]) <= 30) == (revision <= 30):
        revision = int(named[1])
    if not OLDEST <= revision <= NEWEST:
        which = revision if named or header.number("REV") else f"{revision} or thereabouts"
        raise InputError(
            f"{header.path}: this is revision {which}, and only {OLDEST} to {NEWEST} are read; "
            "save it as revision 33"
        )
    return revision


def _revision_by_shape(lines: list[Line], has_system_data: bool) -> int:
    """Infer a revision that is not stated from the first record of each early section."""
    lines = [line for line in lines if line.fields]
    starts = [0, *(i + 1 for i, line in enumerate(lines[:-1]) if line.ends_section)]
    firsts = [lines[i].fields for i in starts if lines]
    bus, _, third, fourth, fifth, *_ = firsts + [[]] * 5
    if len(bus) > 9 and _is_quoted(bus[9]):
        return 23
    if len(third) > 5 or (len(third) > 3 and "." in third[2]):  # generators, not fixed shunts
        return 26 if len(fourth) > 15 and "." in fourth[13] else 30
    if has_system_data:
        return 35
    return 34 if len(fifth) > 6 and _is_quoted(fifth[6]) else 33


def _is_quoted(field: str) -> bool:
    return field.startswith(("'", '"'))


def _sections(header: Record, lines: deque[Line]) -> Sections:
    sections: Sections = defaultdict(list)
    order, due, comment = raw_layouts.order(header.revision), 0, ""
    while True:
        _drop_empty(lines)
        if not lines or lines[0].fields[0].upper() == "Q" or _named_by(comment) == "substation":
            return sections
        if not lines[0].ends_section and _is_foreign(comment, lines, order[due : due + 1]):
            sections["unknown"].append(replace(header, line=lines[0]))
            while not lines[0].ends_section:
                lines.popleft()
            due -= 1
        elif not lines[0].ends_section:
            kind = _kind(lines[0], header, order[due : due + 2], _named_by(comment))
            if kind is None:
                return sections
            due = order.index(kind) if kind in order else due - 1
            if kind == "GNE device":  # of any length, with lines that may start with 0
                sections[kind].append(replace(header, kind=kind, line=lines[0]))
                return sections
            records = _records(header, kind, lines)
            # Release 0.1.0 lost a section that no comment announced, and its stored runs lack it.
            if header.edition > 1 or kind == "bus" or _is_announced(comment):
                sections[kind] += records
        due += 1
        if lines and lines[0].ends_section:
            comment = lines.popleft().comment


def _named_by(comment: str) -> str | None:
    _, _, words = comment.upper().partition("BEGIN")
    return next((k for k, word in raw_layouts.KEYWORDS.items() if re.search(word, words)), None)


def _is_announced(comment: str) -> bool:
    return bool(_named_by(comment if "BEGIN" in comment.upper() else f"BEGIN {comment}"))


def _is_foreign(comment: str, lines: deque[Line], due: list[str]) -> bool:
    """Say whether the comments show a section of an unknown name before the one that is due."""
    if "BEGIN" not in comment.upper() or _named_by(comment):
        return False
    closing = next((line.comment for line in lines if line.ends_section), "")
    return _named_by(closing) in due


def _kind(line: Line, header: Record, next_two: list[str], named: str | None) -> str | None:
    candidates = [kind for kind in (*next_two[:1], named, *next_two[1:]) if kind]
    if header.edition == 2 and len(line.fields) > 5 and line.fields[5]:
        # That edition took a fixed shunt with a sixth field for a record of the next section.
        candidates = [kind for kind in candidates if kind != "fixed shunt"]
    fitting = (k for k in candidates if _fits(line, k, _own_revision(line, k, header.revision)))
    return next(fitting, next_two[0] if next_two else None)


def _fits(line: Line, kind: str, revision: int) -> bool:
    names = raw_layouts.fields(kind, revision)
    while line.fields and not line.fields[-1]:
        line.fields.pop()
    if len(line.fields) > len(names) and names[-1] != "...":
        return False
    if kind == "GNE device":
        return len(line.fields) > 1 and as_number(line.fields[1]) is None
    if kind in ("voltage droop", "rating set", "load type") and "".join(line.fields[:1]).isdigit():
        return False  # that is a bus, where these have a name
    numeric = (f for name, f in zip(names, line.fields, strict=False) if name[0] not in "'.")
    return all(not field or as_number(field) is not None for field in numeric)


def _own_revision(line: Line, kind: str, revision: int) -> int:
    """A switched shunt has changed often, and its one name shows which layout it has."""
    if kind == "switched shunt":
        for other in revision, *raw_layouts.FIELDS[kind]:
            at = _positions(kind, other)["RMIDNT"]
            if at < len(line.fields) and _is_quoted(line.fields[at]):
                return other
    return revision


def _records(header: Record, kind: str, lines: deque[Line]) -> list[Record]:
    def take() -> Line:
        if not lines:
            cause = f"it ends in the middle of its {kind} data"
            raise InputError(f"{header.path}: the file is cut short: {cause}")
        return lines.popleft()

    records: list[Record] = []
    while True:
        _drop_empty(lines)
        if lines and (lines[0].ends_section or lines[0].fields[0].upper() == "Q"):
            return records
        line, more = take(), list[Line]()
        revision = _own_revision(line, kind, header.revision)
        first = Record(header.path, revision, kind, line, header.edition)
        while _goes_on(first, more):
            more.append(take())
        records.append(Record(header.path, revision, kind, line, header.edition, tuple(more)))


def _goes_on(first: Record, more: list[Line]) -> bool:
    if first.kind == "transformer":
        return len(more) < (4 if first.bus("K", 0) else 3)
    if first.kind == "multi-terminal DC":
        return len(more) < sum(first.number(name) for name in ("NCONV", "NDCBS", "NDCLN"))
    if first.kind == "impedance correction" and first.revision >= 34:  # up to a point of zeros
        return any(map(as_number, (more[-1] if more else first.line).fields[-3:]))
    return len(more) < FIXED_LINES.get(first.kind, 1) - 1
