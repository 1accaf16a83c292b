"""What a column's name says about the time in it, however the name is spelled."""

import re

from gridloop.inputs.column_names import Cell, fold, in_words, text_of

END = re.compile(
    r"(^|[^a-z]|hour|hr|interval|period|time|date)end(ing|e|time|date|\b)|\b(he|bis|fin|until)\b"
    r"|\bto$|^settlementdate$|^interval datetime$"  # the last two are AEMO's
)
AEMO = "settlementdate", "interval datetime"
START = re.compile(r"start|begin|\b(from|von|début|debut)\b")
UTC = re.compile(r"(utc|gmt)(?! ?[+\d]|[a-z]{2})")
LOCAL = re.compile(r"local|lokal|prevailing|\b[ecmp]pt\b")
# Such a column tells when a row was written, and not when its values hold.
BOOKKEEPING = re.compile(
    r"creat|issu|publi|updat|modif|retriev|download|vintage|insert|ingest|fetch|revis|erstell|"
    r"\brun\b|\bas of\b"
)
SIGNED_ZONE = re.compile(r"(utc|gmt) ?[+-] ?\d", re.IGNORECASE)
HOUR = re.compile(
    r"he|(opr |delivery )?(hour|hr)( ?(end(ing)?|number|no\.?))?|stunde|heure|h?ora|uur"
)
HOUR_START = re.compile(r"(hour|hr) (begin(ning)?|start(ing)?)|(begin|start) (hour|hr)")
PERIOD = re.compile(r"(settlement ?|trading ?)?(period[eo]?|período|période)")
ELAPSED = re.compile(r"(?:(?:time|t|elapsed) [(\[]?)?(s|sec|second|min|minute|h|hr|hour)s?[)\]]?")
UNIT_S = {"s": 1, "m": 60, "h": 3600}

# A name in capitals, such as INTERVALSTARTTIME, is cut up where it has only these words.
WORD = (
    "beginning|begin|start|ending|end|from|to|interval|period|hour|time|stamp|date|"
    "utc|gmt|local|delivery|trading|operating|market|valid"
)
ZONE_AT_THE_END = re.compile(r" ?[(\[]?\b(utc|gmt|local|[ecmp][sdp]t|ces?t|cet/cest)[)\]]?$")
OTHER_SPELLINGS = {
    r"settlement date": "settlementdate",
    r"interval date time": "interval datetime",
    r"yr|yyyy|jahr|année|año": "year",
    r"mo|monat|mois|mes": "month",
    r"dy|dd|tag|jour|día": "day",
    r"hb": "hour beginning",
    r"(operating|trading|trade|market|mkt) (hour|hr)|hour of( the)? day": "hr",
    r"(operating|trading|trade|market|mkt) (hour|hr) end(ing)?": "hour ending",
    r"(settlement|trading) interval|period (id|no\.?|number)": "period",
}
SPELLED_OUT = re.compile(
    r"(?=.*\b(?:elapsed|time|zeit|t|since)\b)"
    r"(?:(?:elapsed|sim|simulation|run|time|zeit|t|in|since|start)\W+)+"
    r"(?P<unit>[a-z\u03bc]+)\W*(?:elapsed|since start)?|(?P<first>[a-z]+) (?:elapsed|since start)"
)
SPELLED_UNITS_S = {
    "ns|nsecs?|nanos|nanosec(ond)?s?": 1e-9,
    "[u\u03bc]s|[u\u03bc]secs?|micros|microsec(ond)?s?": 1e-6,
    "ms|msecs?|millis|millisec(ond)?s?|millisekunden?": 1e-3,
    "sek|sekunden?": 1.0,
    "m|minuten": 60.0,
    "std|stunden": 3600.0,
    "d|days?|tagen?": 86_400.0,
    "weeks?": 604_800.0,
}
# After a single letter, as in "(h:m:s)", the last one is part of a format.
LAST_WORD = re.compile(r"(?<!\b\w\W)\b([^\W\d]+)\W*$")


def spelled(title: Cell) -> str:
    """Fold a name into separate words, and into the spelling that the patterns here know."""
    name = " ".join(map(_cut_up, re.findall(r"[^\s_-]+", text_of(title))))
    usual = (word for other, word in OTHER_SPELLINGS.items() if re.fullmatch(other, name))
    return next(usual, name)


def _cut_up(word: str) -> str:
    """Cut a word into known ones, or else where its letters change to capitals."""
    parts = re.findall(WORD, fold(word))
    return " ".join(parts) if "".join(parts) == fold(word) else in_words(word)


def without_zone(name: str) -> str:
    """Drop a zone from the end of a name, as in "hour ending (cst)"."""
    return ZONE_AT_THE_END.sub("", name)


def names_an_end(name: str) -> bool:
    """Whether a column's folded name says that its stamps end their intervals."""
    return bool(END.search(name)) and not START.search(name)


def names_utc(title: Cell, name: str) -> bool:
    """Tell whether a column is in UTC. Its folded `name` has lost the sign of "UTC-5"."""
    return bool(UTC.search(name)) and not SIGNED_ZONE.search(text_of(title))


def plain_unit_s(title: Cell) -> float | None:
    """Find the unit of elapsed time in a name such as time_s or "t (min)"."""
    unit = ELAPSED.fullmatch(fold(title))
    return UNIT_S[unit[1][0]] if unit else None


def spelled_unit_s(title: Cell) -> float | None:
    """Find the unit of elapsed time in a name such as TimeMs or "Elapsed time in hours"."""
    if not (found := SPELLED_OUT.fullmatch(in_words(title))):
        return None
    return _unit_s(found["unit"] or found["first"])


def trailing_unit_s(title: Cell) -> float | None:
    """Find the unit in which any name ends, as timestamp_ms or "Uptime [us]" do."""
    name = in_words(title)
    if not (found := LAST_WORD.search(name)):
        return None
    unit_s = _unit_s(found[1])
    is_a_dates_step = unit_s and unit_s > 1 and re.search("date|datum", name)  # as in DateHour
    return None if is_a_dates_step else unit_s


def _unit_s(word: str) -> float | None:
    others = (size_s for words, size_s in SPELLED_UNITS_S.items() if re.fullmatch(words, word))
    return plain_unit_s(word) or next(others, None)
