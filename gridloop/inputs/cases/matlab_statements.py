"""MATLAB code, cut into statements and their tokens."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.cases.matlab_values import Token

STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
COMMENT = re.compile(rf"({STRING})|(\.\.\..*\n?)|[%#].*")
CONTINUED = "\v"  # stands for a line end that does not end a statement or a row
NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
TOKEN = re.compile(
    rf"(?P<gap>[ \t\f{CONTINUED}]*)"
    rf"(?:(?P<plain>\[[-+.,;\seE\d]*\])|(?P<string>{STRING})|(?P<number>{NUMBER})"
    r"|(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)|(?P<sign>\.[*/^']|[=~!<>]=|\n|\S))"
)
BLOCKS = "if", "for", "parfor", "while", "do", "switch", "try", "unwind_protect"
WITH_HEAD = "if", "elseif", "for", "parfor", "while", "until", "switch", "case"
WITHOUT_HEAD = "else", "otherwise", "try", "do", "unwind_protect"
ENDS = (
    *("end", "endif", "endfor", "endparfor", "endwhile", "endswitch", "endfunction"),
    *("end_try_catch", "end_unwind_protect", "until"),
)

Statement = list[Token]


def statements(text: str) -> Iterator[Statement]:
    """Cut the code into statements. A block's head and its end are statements of their own."""
    tokens: Statement = []
    brackets: list[str] = []
    for token in _tokens(_without_comments(text)):
        if token.text == "\n" and set(brackets) == {"("}:
            brackets.clear()  # only a matrix or a cell array goes on in the next line
        separates = not brackets and token.text in (";", ",", "\n")
        if tokens and not brackets and (separates or _begins_another(tokens, token)):
            yield tokens
            tokens = []
        if not separates:
            tokens.append(token)
        if token.opens > 0:
            brackets.append(token.text)
        elif token.opens < 0 and brackets:
            brackets.pop()
    if tokens:
        yield tokens


def place_of_equals(tokens: Statement) -> int | None:
    """Find the sign that makes a statement an assignment."""
    depth = 0
    for i, token in enumerate(tokens):
        depth += token.opens
        if token.text == "=" and depth <= 0:
            return i
    return None


def assigned_names(target: Statement) -> list[str]:
    """Name the variables that an assignment to this target changes."""
    if target[0].kind == "name":
        code = "".join(token.text for token in target)
        field = re.match(r"""(\w+)(?:\(1\)\.(\w+)|\.\(['"](\w+)['"]\))""", code)
        return [f"{field[1]}.{field[2] or field[3]}" if field else target[0].text]
    names, depth = [], 0
    for token in target:
        depth += token.opens
        if token.kind == "name" and depth <= 1:
            names.append(token.text)
    return names


def arguments_of(call: Statement) -> list[Statement]:
    """Cut a call such as `f(a, b)` into its arguments."""
    arguments: list[Statement] = [[]]
    depth = 0
    for token in call[2:-1]:
        depth += token.opens
        if token.text == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments if call[2:-1] else []


def number_rows(text: str) -> list[list[float]] | None:
    """Read what stands between a matrix's brackets, if that is nothing but numbers."""
    rows = (row.replace(",", " ").split() for row in re.split("[;\n]", text))
    with suppress(ValueError):
        return [list(map(float, row)) for row in rows if row]
    return None


def padded(rows: list[list[float]]) -> Array:
    """Make a matrix of rows that may differ in length, with zeros at the end of the short ones."""
    width = max(map(len, rows), default=0)
    return np.array([row + [0.0] * (width - len(row)) for row in rows]).reshape(len(rows), width)


def _begins_another(tokens: Statement, token: Token) -> bool:
    """Say whether a statement begins without a separator, as twice in `if a b = 1 end`."""
    first, last = tokens[0], tokens[-1]
    if first.text in WITHOUT_HEAD or token.text in (*ENDS, "else", "elseif"):
        return True
    after_value = len(tokens) > 1 and (last.kind != "sign" or last.opens < 0 or last.text == "'")
    starts = token.kind == "name" or token.text == "["
    return first.text in WITH_HEAD and after_value and starts


def _without_comments(text: str) -> str:
    """Take out the comments, so that every line keeps its number."""
    lines, depth = text.split("\n"), 0
    for i, line in enumerate(lines):
        if line.strip() in ("%{", "#{"):
            depth += 1
        if depth:
            lines[i] = ""
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return COMMENT.sub(lambda found: found[1] or (CONTINUED if found[2] else ""), "\n".join(lines))


def _tokens(text: str, line: int = 1) -> Iterator[Token]:
    for found in TOKEN.finditer(text):
        kind, line = found.lastgroup or "", line + found["gap"].count(CONTINUED)
        lexeme, spaced = found[kind], bool(found["gap"])
        table = _plain_table(lexeme) if kind == "plain" else None
        if kind == "plain" and table is None:
            yield Token("sign", "[", line, spaced)
            yield from _tokens(lexeme[1:], line)
        else:
            yield Token(kind, lexeme, line, spaced, table)
        line += lexeme.count("\n") + lexeme.count(CONTINUED)


def _plain_table(text: str) -> Array | None:
    """Take the quick way through a matrix that holds nothing but numbers."""
    rows = number_rows(text[1:-1])
    return None if rows is None or len(set(map(len, rows))) > 1 else padded(rows)
