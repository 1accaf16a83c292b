"""The names of a table's columns, and which of them a user means."""

import re
import unicodedata
from functools import lru_cache

Cell = str | float

UNIT = r"[kmgt]wh?"
UNIT_AND_REST = re.compile(rf"[\[(]{UNIT}[\])].*")
# These words do not tell one quantity from another, as "forecast" or "net" would.
NEUTRAL = re.compile(rf"{UNIT}|total|totale|totaal|gesamt|sum|summe")
CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


@lru_cache(2**12)  # the search for a header folds each cell for each name
def fold(name: Cell) -> str:
    """A column's name, without the differences of case and spacing that mean nothing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", text_of(name)).casefold()).strip()


def in_words(name: Cell) -> str:
    """Fold a name, with a space between the words of one such as GMTIntervalEnd."""
    return fold(CAMEL_HUMP.sub(" ", text_of(name)))


def matches(header: list[Cell], name: str) -> list[int]:
    """Columns of that name; or else those that have it before a unit in brackets."""
    names, wanted = [fold(cell) for cell in header], fold(name)
    exact = [i for i, found in enumerate(names) if found == wanted]
    before_a_unit = tuple(wanted + bracket for bracket in ("[", "(", " [", " ("))
    return exact or [i for i, found in enumerate(names) if found.startswith(before_a_unit)]


def resembling(header: list[Cell], name: str) -> list[int]:
    """Find the columns whose names differ only in punctuation, a unit or a word like "total"."""
    wanted = {_core(fold(name)), _core(in_words(name))} - {""}
    return [column for column, cell in enumerate(header) if not wanted.isdisjoint(_cores(cell))]


def columns_named(header: list[Cell], name: str, near: bool) -> list[int]:
    """Find the columns of a name or, with `near` and failing that, those that resemble it."""
    return matches(header, name) or (resembling(header, name) if near else [])


@lru_cache(2**12)
def _cores(title: Cell) -> tuple[str, ...]:
    if isinstance(title, float) or not re.search(r"[^\W\d]", title):
        return ()
    return tuple(map(_core, (fold(title), in_words(title), UNIT_AND_REST.sub("", fold(title)))))


def _core(name: str) -> str:
    """Join the words that tell a name from others. Numbers stay apart, as 1.1 is not 11."""
    words = re.findall(r"[^\W\d]+|\d+|[%+]", name)
    return "".join(f"<{w}>" if w.isdigit() else w for w in words if not NEUTRAL.fullmatch(w))
