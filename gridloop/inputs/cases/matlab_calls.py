"""Which calls in a MATLAB file may change the variables of the code that makes them.

A function has variables of its own, so most calls change none. The exceptions are scripts, a few
functions such as `eval`, nested functions, and any function while a variable is global.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from gridloop.inputs.cases.matlab_statements import (
    BLOCKS,
    ENDS,
    Statement,
    arguments_of,
    assigned_names,
    place_of_equals,
)
from gridloop.inputs.cases.matlab_values import FUNCTIONS, NAMED

REACHING_UP = "evalin", "assignin"  # these change the variables of their caller's caller
MEDDLING = "eval", "evalc", "run", "source", "load", "uiimport", "keyboard", *REACHING_UP
CALLING = "feval", "builtin"
# MATLAB's, Octave's and MATPOWER's own names. Any other may be a script, or set a global variable.
HARMLESS = {
    *(*BLOCKS, *ENDS, *FUNCTIONS, *NAMED, "else", "elseif", "case", "otherwise", "catch"),
    *("break", "continue", "return", "unwind_protect_cleanup", "clear", "clearvars"),
    *("define_constants", "mpver", "mpoption", "clc", "clf", "cla", "close", "figure", "drawnow"),
    *("hold", "grid", "shg", "tic", "toc", "format", "warning", "more", "echo", "diary", "beep"),
    *("pause", "who", "whos", "pwd", "ver", "version", "date", "clock", "save", "rehash", "home"),
    *("disp", "display", "fprintf", "printf", "sprintf", "num2str", "error", "assert"),
    *("nargin", "nargout", "size", "length", "numel", "sum", "min", "max", "zeros", "ones"),
    *("struct", "isfield", "isempty", "exist", "plot", "bar", "title", "xlabel", "ylabel"),
    *("idx_bus", "idx_gen", "idx_brch", "idx_cost", "runpf", "runopf", "rundcpf", "rundcopf"),
    *(
        "savecase",
        "printpf",
        "case_info",
        "exit",
        "quit",
        "ans",
        "lasterr",
        "lasterror",
        "lastwarn",
    ),
    *("legend", "colorbar", "colormap", "axis", "axes", "box", "zoom", "pan", "rotate3d", "view"),
    *("gca", "gcf", "xlim", "ylim", "subplot", "nexttile", "tiledlayout", "snapnow", "print"),
    *("cd", "dir", "ls", "what", "path", "savepath", "mfilename", "computer", "license", "memory"),
    *("now", "datetime", "cputime", "rand", "randn", "rng", "eps", "newline", "dbstack", "profile"),
    *("help", "doc", "workspace", "commandwindow", "pack", "fflush", "stdout"),
}


@dataclass
class Helper:
    """A function that the file defines besides its own. A nested one shares its variables."""

    head: Statement
    is_nested: bool
    body: list[Statement] = field(default_factory=list)

    @property
    def name(self) -> str:
        rest = self.head[(place_of_equals(self.head) or 0) + 1 :]
        return rest[0].text if rest else ""

    def changes(self, known: set[str]) -> set[str]:
        """Name the shared variables that its own statements set, with "*" for any."""
        changed: set[str] = set()
        local_names = names_in(self.head)  # its arguments and results
        for tokens in self.body:
            if not names_in(tokens).isdisjoint(REACHING_UP):
                changed.add("*")
            if self.is_nested:
                changed |= _changed_by(tokens, known | local_names | changed)
        return {name for name in changed if name.partition(".")[0] not in local_names}


def _changed_by(tokens: Statement, known: set[str]) -> set[str]:
    if meddler(tokens, known) or tokens[0].text in ("clear", "clearvars"):
        return {"*"}
    if equals := place_of_equals(tokens):
        return set(assigned_names(tokens[int(tokens[0].text in ("for", "parfor")) : equals]))
    return {token.text for token in tokens if token.kind == "name" and is_increment(tokens)}


def is_increment(tokens: Statement) -> bool:
    """Tell whether a statement is one of Octave's, such as `k++`."""
    ends = {"".join(token.text for token in part) for part in (tokens[:2], tokens[-2:])}
    return not ends.isdisjoint({"++", "--"})


def names_in(tokens: Statement) -> set[str]:
    """Name the variables and functions that a statement uses, also through `feval('name')`."""
    names = {token.text.partition(".")[0] for token in tokens if token.kind == "name"}
    for call, argument in zip(tokens, tokens[2:], strict=False):
        if call.text in (*CALLING, "str2func", "cellfun") and argument.kind == "string":
            names.add(argument.text[1:-1])
    return names


def own_code(code: Iterable[Statement], edition: int) -> tuple[list[Statement], dict[str, Helper]]:
    """Part a file's own statements from the functions that it defines for them to call."""
    tokens_of = list(code)
    heads = [i for i, tokens in enumerate(tokens_of) if tokens[0].text == "function"]
    words = [tokens[0].text for tokens in tokens_of]
    # Either all functions have an `end`, or each runs up to the next.
    have_ends = sum(map(words.count, ENDS)) - sum(map(words.count, BLOCKS)) >= len(heads)
    # The file's own function precedes every assignment. A script has none.
    first = heads[0] if heads and not any(map(place_of_equals, tokens_of[: heads[0]])) else None
    if edition < 3:  # edition 2 read up to the second function
        return tokens_of[: heads[1]] if len(heads) > 1 else tokens_of, {}
    top_level: list[Statement] = []
    helpers: list[Helper] = []
    opened: list[tuple[str, list[Statement]]] = []  # each open block, and whose statements it holds
    for i, (word, tokens) in enumerate(zip(words, tokens_of, strict=True)):
        body = opened[-1][1] if opened else top_level
        if word == "function" and i != first:
            is_nested = have_ends and any(w == "function" and b is top_level for w, b in opened)
            helpers.append(Helper(tokens, is_nested))
            opened.append((word, helpers[-1].body))
            continue
        body.append(tokens)
        if word in ("function", *BLOCKS):
            opened.append((word, body))
        elif word in ENDS:
            del opened[-1:]
    return top_level, {helper.name: helper for helper in helpers}


def changed_through(names: set[str], helpers: dict[str, Helper], variables: set[str]) -> set[str]:
    """Name what the helpers among `names` may change, with the helpers that they call in turn."""
    changed: set[str] = set()
    waiting, seen = (names - variables) & helpers.keys(), set()
    while waiting:
        seen.add(name := waiting.pop())
        changed |= helpers[name].changes(variables | helpers.keys())
        for tokens in helpers[name].body:
            waiting |= (names_in(tokens) & helpers.keys()) - seen
    return changed


def meddler(tokens: Statement, known: Container[str]) -> str | None:
    """Name what in a statement may change any variable. The `known` names are no scripts."""
    words, equals = [token.text for token in tokens], place_of_equals(tokens)
    if equals is None:
        if sum(map(words.count, "[{")) > sum(map(words.count, "]}")):
            return words[0]  # its open bracket has swallowed the rest of the file
        name, has_arguments = _called(tokens)
        root = name.partition(".")[0]
        if root not in known and (root in MEDDLING or not (has_arguments or root in HARMLESS)):
            return name
        if "(" not in words[1:2] and words[0] not in (*BLOCKS, "elseif"):
            return None  # in `help eval`, the second word is only a text
    # With a result, `load` only returns what it has read.
    used = names_in(tokens[equals or 0 :]) - {"load"}
    return next((name for name in MEDDLING if name in used and name not in known), None)


def _called(tokens: Statement) -> tuple[str, bool]:
    """Give the name that a statement calls, and whether it has arguments, as no script does."""
    name, rest = tokens[0].text, "".join(token.text for token in tokens[1:4])
    if name in CALLING and len(tokens) > 1:
        arguments = arguments_of(tokens) if tokens[1].text == "(" else [[t] for t in tokens[1:]]
        if arguments and arguments[0]:
            *_, last = arguments[0]
            is_named = last.kind == "string" or arguments[0][0].text == "@" or rest[0] != "("
            return last.text.strip("'\"") if is_named else name, len(arguments) > 1
    return name, tokens[0].kind != "name" or rest not in ("", "()")
