"""Numbers as people, spreadsheets and programs write them."""

import math
import re
from collections.abc import Iterable

# What publishers and spreadsheets write where there is no value.
MISSING = {
    *("", "-", "--", "---", "\u2013", "\u2014", "?", "...", "\u2026", "*", "**", "***", "x"),
    *("n/a", "n.a.", "n.a", "na", "n/e", "n/d", "n.d.", "n.d", "nd", "n/v", "n.v.", "k.a.", "s/d"),
    *("nan", "null", "nil", "none", "missing", "no data", "<na>", "\\n"),
    *("#n/a", "#n/d", "#nv", "#value!", "#wert!", "#div/0!", "#ref!"),
}
SPACING = re.compile(r"(?<=\d)[ \u202f\u2009'\u2019](?=\d{3}(?!\d))")
PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(?=[{decimal}]?\d)([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{decimal}]\d*)?"
        r"([eE][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


def _tidy(text: str) -> str:
    return SPACING.sub("", text).replace("\u2212", "-")


def parse(text: str, decimal: str) -> float | None:
    """The number; NaN for a mark that means "no value"; None for anything else."""
    if text.lower() in MISSING:
        return math.nan
    text = _tidy(text)
    if not PATTERNS[decimal].fullmatch(text):
        return None
    value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    """Tell whether a text is a number with either decimal mark."""
    if text.replace(".", "", 1).isdecimal():
        return True
    return text.lower() not in MISSING and any(parse(text, mark) is not None for mark in ".,")


def as_number(text: str) -> float | None:
    """A field of a PSS/E file, where an exponent may be Fortran's D. None if it is no number."""
    try:
        value = float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        return None
    return value if abs(value) < 1e15 else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, from the first number that can be read in one way only."""
    for text in texts:
        if "." not in text and "," not in text:
            continue
        fits = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(_tidy(text))]
        if len(fits) == 1:
            return fits[0]
    return None
