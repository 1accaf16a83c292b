"""Dates and times of day, as people write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import NamedTuple

CLOCK = re.compile(
    r"""(?: (?: (?<![\d.:/-]) | (?<=\d{4}[:-]) (?=\d\d:) )
            (?P<h>\d{1,2}) (?=[:h]\d\d|\s*[ap]\.?m\b)                    # 6:30, 06h30, 6 pm
            [:h]? (?P<m>\d\d)? (?: :(?P<s>\d\d(?:[.,]\d+)?) )?
          | (?: (?<=\dT) | (?<=\d{8}[ _:]) ) (?P<packed>\d{4}(?:\d\d)?) (?![\d:])  # T063000
          | (?<=\d{4}\ ) (?P<dotted>\d{1,2}\.\d\d(?:\.\d\d)?) \b         # 2024 06.30
        )
        (?: \s* (?P<half>[ap]) \.?m\b\.? )?
        \s* \(? (?P<zone>[a-z]{1,4}\b)? (?P<offset>[+-]\d\d?(?::?\d\d)?(?![\d./-]))?""",
    re.IGNORECASE | re.VERBOSE,
)
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    "eest": 3,
    "aest": 10,
    "aedt": 11,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
# How each month's name starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa|mae", "apr|avr|abr"),
    *("may|mai|mag|mei", "jun|juin|giu", "jul|juil|lug", "aug|aou|ago"),
    *("sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic"),
)
EPOCH = date(1970, 1, 1).toordinal()


class Stamp(NamedTuple):
    """`day` is still text, as its order may show only in other rows. The rest may be absent."""

    day: str
    seconds: float | None
    offset_s: int | None


def split(text: str) -> Stamp:
    """Split a stamp into its parts. Of an interval, this takes the start."""
    found = CLOCK.search(text)
    if not found:
        return Stamp(re.split(r"\s+(?:-|\u2013|to|bis)\s+", text)[0], None, None)
    if found["h"]:
        parts = [found["h"], found["m"], found["s"]]
    else:
        parts = re.findall(r"\d\d?", found["packed"] or found["dotted"])
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in [*parts, ""][:3])
    if hour > 24 or minute > 59 or second > 60:
        return Stamp(text, None, None)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    zone_h, offset = ZONE_HOURS.get((found["zone"] or "").lower()), found["offset"]
    offset_s = None if zone_h is None else 3600 * zone_h
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        offset_s = int(f"{offset[0]}1") * (3600 * int(hours) + 60 * int(minutes))
        if abs(offset_s) >= 24 * 3600:  # the end of an interval, such as 23:00-24:00
            offset_s = None
    before, after = text[: found.start()].rstrip("Tt _:,-"), text[found.end() :]
    day = before if not after or re.search(r"\d", before) else f"{before} {after}"
    return Stamp(day.strip(), 3600 * hour + 60 * minute + second, offset_s)


def day_number(text: str, order: str) -> int | None:
    """Days since 1970. `order`, "dmy" or "mdy", matters only where the text leaves it open."""
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    numbers = re.findall(r"\d+", plain)
    words = re.findall(r"[a-z]{3,}", plain)
    named = [n for word in words for n, starts in enumerate(MONTHS, 1) if re.match(starts, word)]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and named:  # the last, as a weekday such as "mardi" may come first
        numbers, order = [numbers[0], str(named[-1]), numbers[1]], "dmy"
    if len(numbers) != 3:
        return None
    order = "ymd" if len(numbers[0]) == 4 else order
    with suppress(ValueError, OverflowError):
        year, month, day = (int(numbers[order.index(part)]) for part in "ymd")
        if year < 100:
            year += 2000 if year < 70 else 1900
        if 1800 < year < 9000:
            return date(year, month, day).toordinal() - EPOCH
    return None
