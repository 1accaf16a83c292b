"""The variables that a MATLAB case file defines, found without running it.

This understands assignments, matrices, indexing and arithmetic, which is all that case files use
to convert their units. A variable that anything else may have changed is Unknown. A statement that
can change no variable is passed over.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from gridloop.inputs.cases.matlab_calls import (
    HARMLESS,
    Helper,
    changed_through,
    is_increment,
    meddler,
    names_in,
    own_code,
)
from gridloop.inputs.cases.matlab_columns import column_numbers
from gridloop.inputs.cases.matlab_statements import (
    BLOCKS,
    ENDS,
    Statement,
    arguments_of,
    assigned_names,
    number_rows,
    padded,
    place_of_equals,
    statements,
)
from gridloop.inputs.cases.matlab_values import (
    NotUnderstood,
    Unknown,
    Variables,
    assign,
    evaluate,
)
from gridloop.inputs.editions import EDITION

# These return the case that they are given, with the same tables.
KEEPING = r"loadcase|orderfields|add_userfcn|remove_userfcn|toggle_(?:reserves|iflims|softlims)"
# A case is loaded by a call that takes its result, so this condition is false.
NO_RESULT = re.compile(r"\(?([~!]nargout|nargout(==0|<1))\)?")
HAS_RESULT = re.compile(r"\(?nargout(>0|>=1|[~!]=0)?\)?")


@dataclass
class Block:
    """An open block. `runs` and `has_run` are None where only MATLAB could tell.

    `runs` is for its present part, and `has_run` for the parts of an `if` up to that one.
    """

    doubt: Unknown
    runs: bool | None = None
    has_run: bool | None = None


class Script:
    """What a file's code has done so far.

    `results` names what its function returns. `obstacle` is the last statement that may have done
    anything. `uneven` gives the line of each table whose short rows were filled up. `shared`
    names the variables that any call may change: the global ones, and those that a function's
    handle reaches.
    """

    def __init__(
        self,
        constants: dict[str, int],
        widths: Mapping[str, int],
        helpers: dict[str, Helper],
        edition: int,
    ) -> None:
        self.constants, self.widths = constants, widths
        self.helpers, self.edition = helpers, edition
        self.shared: set[str] = set()
        self.variables: Variables = {n: np.array([[float(v)]]) for n, v in constants.items()}
        self.results: list[str] = []
        self.obstacle: Unknown | None = None
        self.uneven: dict[str, int] = {}
        self.blocks: list[Block] = []
        self.early_return: Unknown | None = None

    def follow(self, tokens: Statement) -> bool:
        """Take in one statement, and say whether the code goes on after it."""
        word = tokens[0].text
        if word == "function":
            names = tokens[1 : place_of_equals(tokens) or 0]
            self.results = [token.text for token in names if token.kind == "name"]
        elif word in (*BLOCKS, *ENDS, "else", "elseif"):
            self._enter_or_leave(tokens)
            if not any(block.runs is False for block in self.blocks):
                self._follow_calls(tokens)
        elif any(block.runs is False for block in self.blocks):
            pass
        elif word != "return":
            self._execute(tokens)
        elif not self._doubt():
            return False
        elif any(name.rpartition(".")[2] in self.widths for name in self.variables):
            self.early_return = self._doubt()  # before the first table, it would return no case
        return True

    def _doubt(self) -> Unknown | None:
        """Give the reason why the present statement may or may not be run, if there is one."""
        return next((b.doubt for b in self.blocks if b.runs is None), self.early_return)

    def _own_names(self) -> list[str]:
        return [name for name in self.variables if name not in self.constants]

    def _enter_or_leave(self, tokens: Statement) -> None:
        word, line = tokens[0].text, tokens[0].line
        if word in ENDS:
            del self.blocks[-1:]
        elif word in BLOCKS:
            doubt = Unknown(line, f"what this {word!r} does is not understood")
            self.blocks.append(Block(doubt, has_run=False if word == "if" else None))
        if word in ("for", "parfor"):
            for counter in [token.text for token in tokens[1:3] if token.kind == "name"][:1]:
                self._spoil(counter, self.blocks[-1].doubt)
        if word in ("if", "elseif", "else") and self.blocks:
            block = self.blocks[-1]
            holds = True if word == "else" else self._truth(tokens[1:])
            if block.has_run or holds is False:
                block.runs = False
            else:
                block.runs = block.has_run = holds if block.has_run is False else None

    def _truth(self, condition: Statement) -> bool | None:
        code = "".join(token.text for token in condition[:8])
        if NO_RESULT.fullmatch(code) or HAS_RESULT.fullmatch(code):
            return not NO_RESULT.fullmatch(code)
        if any(block.runs is None for block in self.blocks[:-1]):
            return None  # within a loop, a later round may have other values
        with suppress(NotUnderstood):
            value = evaluate(condition, self.variables)
            return bool(value.size and value.all())
        return None

    def _execute(self, tokens: Statement) -> None:
        first, equals = tokens[0], place_of_equals(tokens)
        if first.text == "catch" and equals:  # without a sign, what follows names the error
            self._execute(tokens[1:])
            return
        if first.text == "global":
            self.shared |= names_in(tokens[1:])
            return
        self._follow_calls(tokens)
        if equals:
            self._assign(tokens[:equals], tokens[equals + 1 :])
        elif first.text in ("clear", "clearvars"):
            self._clear(tokens[1:])
        elif is_increment(tokens):
            for name in (token.text for token in tokens if token.kind == "name"):
                self._spoil(name, Unknown(first.line, "an increment is not understood"))

    def _follow_calls(self, tokens: Statement) -> None:
        """Spoil the variables that the calls in a statement may change."""
        equals, line = place_of_equals(tokens), tokens[0].line
        if self.edition < 3 and (equals or tokens[0].text in HARMLESS):
            return  # edition 2 did not look into such statements
        names = names_in(tokens[equals or 0 :])
        roots = {name.partition(".")[0] for name in self.variables}
        # A variable that is no matrix may be the handle of a function, or of a script.
        has_brackets = {a.text for a, b in pairwise(tokens[equals or 0 :]) if b.text == "("}
        handles = {n for n in has_brackets & names if isinstance(self.variables.get(n), Unknown)}
        known = roots - handles
        changed = changed_through(names, self.helpers, roots)
        if "@" in (token.text for token in tokens):
            self.shared |= changed
        if calls := sorted(names - known - HARMLESS):
            changed |= self.shared
        is_bare_call = [token.text for token in tokens[1:]] == ["(", ")"]
        culprit = meddler(tokens, (known if is_bare_call else roots) | self.helpers.keys())
        if culprit or "*" in changed:
            cause = f"{(culprit or min(calls or names))[:30]!r} is not understood"
            self.obstacle = Unknown(line, cause)
            self.variables |= dict.fromkeys(self._own_names(), self.obstacle)
            return
        for name in changed:
            cause = f"{min(calls or names)[:30]!r} may change {name}, and is not understood"
            for part in [n for n in self.variables if f"{n}.".startswith(f"{name}.")] or [name]:
                self.variables[part] = Unknown(line, cause)

    def _clear(self, arguments: Statement) -> None:
        text = "".join(" " * token.spaced + token.text for token in arguments)
        cleared, _, kept = re.sub(r"""['"(),]""", " ", text).partition("-except")
        patterns = [word for word in cleared.split() if word not in ("all", "-all", "variables")]
        for name in self._own_names():
            root = name.partition(".")[0]
            named = not patterns or any(fnmatchcase(root, pattern) for pattern in patterns)
            if named and not any(fnmatchcase(root, pattern) for pattern in kept.split()):
                self._forget(name)
                if doubt := self._doubt():
                    self.variables[name] = doubt

    def _assign(self, target: Statement, value: Statement) -> None:
        names = assigned_names(target)
        code = "".join(token.text for token in value[:50])
        if self.edition >= 3 and (columns := column_numbers(target, value)) is not None:
            self._define(columns)
            return
        if len(value) == 1 and code.startswith("idx_") and set(names) <= set(self.constants):
            return  # edition 2 kept the constants, in whatever order they were listed
        if len(target) == 1 and self._keeps_tables(target[0].text, code):
            return
        try:
            if doubt := self._doubt():
                raise NotUnderstood(doubt.cause, doubt.line)
            if target[0].kind != "name":
                raise NotUnderstood("several results at once")
            if len(target) == 1 and re.fullmatch(r"struct(\(.*)?", code, re.DOTALL):
                self._assign_struct(target[0].text, value)
            elif len(target) > 1 or not self._assign_table(target[0].text, value):
                assign(target, evaluate(value, self.variables), self.variables)
        except NotUnderstood as error:
            for name in names:
                self._spoil(name, Unknown(error.line or target[0].line, error.cause))

    def _define(self, columns: dict[str, int]) -> None:
        """Take MATPOWER's way of naming the columns. The usual names have their numbers already."""
        for name, number in columns.items():
            if not np.array_equal(self.variables.get(name, ()), [[number]]):
                self.variables[name] = self._doubt() or np.array([[float(number)]])

    def _keeps_tables(self, name: str, code: str) -> bool:
        """Say whether `name = code` changes none of the tables in that structure."""
        escaped = re.escape(name)
        if re.match(rf"""(?:{KEEPING})\({escaped}[,)]|toggle_dcline\({escaped},['"]on""", code):
            return code.endswith(")")
        if found := re.match(rf"""(set|rm)field\({escaped},['"](\w+)['"]""", code):
            return found[2] not in self.widths
        if found := re.fullmatch(
            rf"""rmfield\({escaped},\{{((?:['"]\w+['"][,;\n]?)+)\}}\)""", code
        ):
            return self.widths.keys().isdisjoint(re.findall(r"\w+", found[1]))
        return False

    def _assign_struct(self, name: str, value: Statement) -> None:
        arguments = arguments_of(value)
        fields: Variables = {}
        for key, content in zip(arguments[::2], arguments[1::2], strict=False):
            if [token.kind for token in key] != ["string"]:
                raise NotUnderstood("the names in this struct are not understood")
            field = f"{name}.{key[0].text[1:-1]}"
            try:
                fields[field] = evaluate(content, self.variables)
            except NotUnderstood as error:
                fields[field] = Unknown(error.line or key[0].line, error.cause)
        if len(arguments) % 2:
            raise NotUnderstood("this struct is not understood")
        self._forget(name)
        self.variables |= fields

    def _assign_table(self, name: str, value: Statement) -> bool:
        """Take a table of numbers whose rows may differ in length, if each is long enough."""
        least = self.widths.get(name.rpartition(".")[2])
        if least is None or [token.text for token in value[:1] + value[-1:]] != ["[", "]"]:
            return False
        rows = number_rows("".join(" " * token.spaced + token.text for token in value[1:-1]))
        if not rows or min(map(len, rows)) < least:
            return False
        self.variables[name] = padded(rows)
        if len(set(map(len, rows))) > 1:
            self.uneven[name] = value[0].line
        return True

    def _forget(self, name: str) -> None:
        for part in [known for known in self.variables if f"{known}.".startswith(f"{name}.")]:
            del self.variables[part]

    def _spoil(self, name: str, unknown: Unknown) -> None:
        self._forget(name)
        self.variables[name] = unknown


def read_script(
    text: str,
    constants: dict[str, int],
    widths: Mapping[str, int] | None = None,
    edition: int = EDITION,
) -> Script:
    """Follow a file's code.

    `constants` are the names that stand for numbers without being defined. `widths` gives the
    columns that each of the case's tables must have.
    """
    code, helpers = own_code(statements(text), edition)
    script = Script(constants, widths or {}, helpers, edition)
    for tokens in code:
        if not script.follow(tokens):
            break
    return script
