"""The two ways in which gridloop gives up, and what its errors and warnings share."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike, fspath

SYNONYMS = {
    **dict.fromkeys(("open", "disconnect", "drop", "remove", "outage", "off", "stop"), "trip"),
    **dict.fromkeys(("reclose", "connect", "reconnect", "restore", "untrip", "on"), "close"),
    "line": "branch",
}
# A word with one of a pair in it is never taken for a word with the other.
OPPOSITES = (
    *(("trip", "close"), ("start", "trip"), ("clear", "fault"), ("generator", "branch")),
    *(("close", "stop"), ("open", "start"), ("start", "stop"), ("min", "max"), ("from", "to")),
)
# What differs between messages of one kind: quoted text and numbers, alone or in a list.
PARTICULAR = r"""(?:(?<!\w)'[^']*'|"[^"]*"|[-+]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)"""
PARTICULARS = re.compile(rf"{PARTICULAR}(?:, {PARTICULAR})*(?: and \d+ more)?")
MOST_OF_A_KIND, EXAMPLES, MOST_KINDS = 10, 5, 40


class InputError(ValueError):
    """Bad input. Each of `problems` names a file, a place in it and a cause.

    `problems` has them all, while the error's text has only a few of each kind.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(abridged(self.problems))


class RunError(RuntimeError):
    """The input was sound but the work failed: a solver, a node or the disk."""


def missing_extra(what: str, package: str, extra: str) -> str:
    """Say what to install."""
    return (
        f'{what} needs {package}: in gridloop\'s checkout, pip install ".[{extra}]"; '
        f'or where its wheel is installed, pip install "gridloop[{extra}]"'
    )


def kind_of(message: str) -> str:
    """Return what a message has in common with those that differ only in numbers and names."""
    return PARTICULARS.sub("#", message)


def abridged(messages: Iterable[str]) -> list[str]:
    """Return the messages in their order, with each flood cut to a few examples and a count."""
    pairs = [(kind_of(message), message) for message in messages]
    totals = Counter(kind for kind, _ in pairs)
    shown = dict.fromkeys(list(totals)[:MOST_KINDS], 0)
    lines = []
    for kind, message in pairs:
        is_flood = totals[kind] > MOST_OF_A_KIND
        if kind not in shown or (is_flood and shown[kind] == EXAMPLES):
            continue
        lines.append(message)
        shown[kind] += 1
        if is_flood and shown[kind] == EXAMPLES:
            lines.append(f"and {totals[kind] - EXAMPLES:,} more like that")
    if others := sum(total for kind, total in totals.items() if kind not in shown):
        lines.append(f"and {others:,} more of other kinds")
    return lines


def for_shell(path: PathLike[str]) -> str:
    """Write a path so that a command which names it can be pasted into a shell."""
    text = fspath(path)
    return shlex.quote(f"./{text}" if text.startswith("-") else text)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = {choice.lower(): choice for choice in known}
    parts = [SYNONYMS.get(part, part) for part in re.split(r"[\s_-]", word.lower())]
    fitting = [choice for choice in choices if not _opposed(set(parts), set(choice.split("_")))]
    begun = [choice for choice in fitting if re.split("[_-]", choice)[0] == word.lower()]
    if len(begun) == 1:
        return f"did you mean {choices[begun[0]]!r}?"
    for spelling in "_".join(parts), word.lower():
        if close := get_close_matches(spelling, fitting, n=1):
            return f"did you mean {choices[close[0]]!r}?"
    return f"choose from {', '.join(choices.values())}"


def _opposed(meant: set[str], offered: set[str]) -> bool:
    pairs = (*OPPOSITES, *(pair[::-1] for pair in OPPOSITES))
    return any(one in meant - offered and other in offered for one, other in pairs)
