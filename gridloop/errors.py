"""The two ways in which gridloop gives up."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each of `problems` names a file, a place in it and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """The input was sound but the work failed: a solver, a node or the disk."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = {choice.lower(): choice for choice in known}
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"did you mean {choices[close[0]]!r}?"
    return f"choose from {', '.join(choices.values())}"
