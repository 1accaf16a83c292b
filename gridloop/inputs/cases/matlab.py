"""The variables that a MATLAB case file defines, found without running it.

This understands assignments, matrices, indexing and arithmetic, which is all that case files use
to convert their units. A variable that anything else may have changed is Unknown.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array
from gridloop.inputs.cases.matlab_values import (
    NotUnderstood,
    Token,
    Unknown,
    Variables,
    assign,
    evaluate,
)

STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
COMMENT = re.compile(rf"({STRING})|(\.\.\..*\n?)|[%#].*")
CONTINUED = "\v"  # stands for a line end that does not end a statement or a row
NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
TOKEN = re.compile(
    rf"(?P<gap>[ \t\f{CONTINUED}]*)"
    rf"(?:(?P<plain>\[[-+.,;\seE\d]*\])|(?P<string>{STRING})|(?P<number>{NUMBER})"
    r"|(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)|(?P<sign>\.[*/^']|[=~!<>]=|\n|\S))"
)
BLOCKS = "if", "for", "while", "switch", "try"
ENDS = "end", "endif", "endfor", "endwhile", "endswitch", "endfunction"
HARMLESS = "define_constants", "disp", "fprintf", "warning", "clc", "format"


class Script(NamedTuple):
    """`results` names what its function returns. `obstacle` is a statement that may do anything."""

    results: list[str]
    variables: Variables
    obstacle: Unknown | None


def read_script(text: str, constants: dict[str, int]) -> Script:
    """`constants` are the names that stand for numbers without being defined."""
    variables: Variables = {name: np.array([[float(v)]]) for name, v in constants.items()}
    results: list[str] | None = None
    statements = _statements(_without_comments(text))
    for tokens in statements:
        first, equals = tokens[0], _place_of_equals(tokens)
        if first.text == "return" or (first.text == "function" and results is not None):
            break
        if first.text == "function":
            results = [token.text for token in tokens[1 : equals or 0] if token.kind == "name"]
        elif first.text == "if" and _is_false(tokens[1:], variables) and _skipped(statements):
            continue
        elif equals and first.text not in BLOCKS:
            _assign(tokens[:equals], tokens[equals + 1 :], variables, constants)
        elif first.text not in (*ENDS, *HARMLESS):
            cause = f"{first.text[:30]!r} is not understood"
            return Script(results or [], variables, Unknown(first.line, cause))
    return Script(results or [], variables, None)


def _without_comments(text: str) -> str:
    """Every line keeps its number."""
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
        own, spaced = found[kind], bool(found["gap"])
        table = _plain_table(own) if kind == "plain" else None
        if kind == "plain" and table is None:
            yield Token("sign", "[", line, spaced)
            yield from _tokens(own[1:], line)
        else:
            yield Token(kind, own, line, spaced, table)
        line += own.count("\n") + own.count(CONTINUED)


def _plain_table(text: str) -> Array | None:
    """The quick way through a matrix that holds nothing but numbers."""
    rows = (row.replace(",", " ").split() for row in re.split("[;\n]", text[1:-1]))
    with suppress(ValueError):
        return np.array([row for row in rows if row] or np.zeros((0, 0)), float)
    return None


def _statements(text: str) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    depth = 0
    for token in _tokens(text):
        depth = max(depth + token.opens, 0)
        if depth or token.text not in (";", ",", "\n"):
            tokens.append(token)
        elif tokens:
            yield tokens
            tokens = []
    if tokens:
        yield tokens


def _place_of_equals(tokens: list[Token]) -> int | None:
    depth = 0
    for i, token in enumerate(tokens):
        depth += token.opens
        if token.text == "=" and not depth:
            return i
    return None


def _is_false(condition: list[Token], variables: Variables) -> bool:
    with suppress(NotUnderstood):
        return not evaluate(condition, variables).any()
    return False


def _skipped(statements: Iterator[list[Token]]) -> bool:
    """Pass over the block of an `if`. False if it has an `else`, or no end."""
    depth = 1
    for first, *_ in statements:
        if first.text in BLOCKS:
            depth += 1
        elif first.text in ENDS:
            depth -= 1
        if depth == 0 or (depth == 1 and first.text in ("else", "elseif")):
            return depth == 0
    return False


def _assign(
    target: list[Token], value: list[Token], variables: Variables, constants: dict[str, int]
) -> None:
    names = [token.text for token in target if token.kind == "name"]
    if len(value) == 1 and value[0].text.startswith("idx_") and set(names) <= set(constants):
        return  # MATPOWER's way of defining the constants
    try:
        if target[0].kind != "name":
            raise NotUnderstood("several results at once")
        names = names[:1]
        assign(target, evaluate(value, variables), variables)
    except NotUnderstood as error:
        empty = re.fullmatch(r"struct(\(\))?", "".join(token.text for token in value))
        for name in names:
            for part in [known for known in variables if known.startswith(f"{name}.")]:
                del variables[part]
            if not empty:
                variables[name] = Unknown(error.line or target[0].line, error.cause)
