"""MATLAB's arithmetic on matrices, as far as case files use it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array

LARGEST = 10**8  # elements of a matrix
FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
NAMED = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
NAMED |= {"true": 1.0, "false": 0.0}


class Token(NamedTuple):
    """`spaced` says whether a blank precedes it. A matrix of plain numbers is one `table`."""

    kind: str
    text: str
    line: int
    spaced: bool = False
    table: Array | None = None

    @property
    def opens(self) -> int:
        """1 for an opening bracket, and -1 for a closing one."""
        if self.text in ("(", "[", "{"):
            return 1
        return -1 if self.text in (")", "]", "}") else 0


class Unknown(NamedTuple):
    """What stands in for a value that the statement in this line has made."""

    line: int
    cause: str


Variables = dict[str, Array | Unknown]


class NotUnderstood(Exception):
    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


def evaluate(tokens: list[Token], variables: Variables) -> Array:
    """The matrix that an expression gives. Raises NotUnderstood."""
    parser = Parser(tokens, variables)
    try:
        with np.errstate(all="ignore"):
            value = parser.span()
    except RecursionError:
        raise NotUnderstood("it is nested too deeply") from None
    parser.expect("")
    return value


def assign(target: list[Token], value: Array, variables: Variables) -> None:
    """Set a variable, or a part of one. Raises NotUnderstood."""
    name, parser = target[0].text, Parser(target[1:], variables)
    if len(target) == 1:
        for part in [known for known in variables if known.startswith(f"{name}.")]:
            del variables[part]
        variables[name] = value
        return
    matrix = parser.variable(target[0]).copy()
    try:
        matrix[parser.subscripts(matrix)] = value
    except (ValueError, RecursionError):
        raise NotUnderstood("the two sides differ in size") from None
    parser.expect("")
    variables[name] = matrix


class Parser:
    """A method for each level of precedence, which returns the value of what it has read."""

    def __init__(self, tokens: list[Token], variables: Variables) -> None:
        self.tokens, self.at, self.variables = tokens, 0, variables
        self.in_matrix = False  # where blanks part the elements

    def peek(self, ahead: int = 0) -> Token:
        at = self.at + ahead
        return self.tokens[at] if at < len(self.tokens) else Token("end", "", 0)

    def take(self, *texts: str) -> str | None:
        text = self.peek().text
        if text not in texts:
            return None
        self.at += 1
        return text

    def expect(self, text: str) -> None:
        if self.take(text) is None:
            raise _unexpected(self.peek())

    def span(self) -> Array:
        first = self.sum()
        if not self.take(":"):
            return first
        last = self.sum()
        if first.size != 1 or last.size != 1 or not abs(last - first).item() < LARGEST / 100:
            raise NotUnderstood("this range is not understood")
        return np.arange(first.item(), last.item() + 1e-9)[None]

    def sum(self) -> Array:
        value = self.product()
        while self.peek().text in ("+", "-"):
            if self.in_matrix and self.peek().spaced and not self.peek(1).spaced:
                break  # the sign of the next element
            value = _combined(self.take("+", "-"), value, self.product())
        return value

    def product(self) -> Array:
        value = self.signed(self.power)
        while sign := self.take("*", "/", ".*", "./"):
            value = _combined(sign, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Array]) -> Array:
        if sign := self.take("+", "-"):
            return -self.signed(operand) if sign == "-" else self.signed(operand)
        return operand()

    def power(self) -> Array:
        value = self.primary()
        while sign := self.take("^", ".^", "'", ".'"):
            value = value.T if "'" in sign else _combined(sign, value, self.signed(self.primary))
        return value

    def primary(self) -> Array:
        token = self.peek()
        if token.text == "(":
            return self.bracketed()
        self.at += 1
        if token.table is not None:
            return token.table
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        if token.text == "[":
            return self.matrix()
        if token.kind != "name":
            raise _unexpected(token)
        if token.text in FUNCTIONS and token.text not in self.variables:
            return FUNCTIONS[token.text](self.bracketed())
        value = self.variable(token)
        if self.peek().text == "(" and not (self.in_matrix and self.peek().spaced):
            return value[self.subscripts(value)]
        return value

    def variable(self, token: Token) -> Array:
        value = self.variables.get(token.text)
        if isinstance(value, Unknown):
            raise NotUnderstood(value.cause, value.line)
        if value is not None:
            return value
        if token.text in NAMED:
            return np.array([[NAMED[token.text]]])
        raise _unexpected(token)

    def bracketed(self) -> Array:
        outside, self.in_matrix = self.in_matrix, False
        self.expect("(")
        value = self.span()
        self.expect(")")
        self.in_matrix = outside
        return value

    def subscripts(self, matrix: Array) -> tuple[Array, ...]:
        outside, self.in_matrix = self.in_matrix, False
        self.expect("(")
        rows = self.subscript(matrix.shape[0])
        self.expect(",")
        columns = self.subscript(matrix.shape[1])
        self.expect(")")
        self.in_matrix = outside
        if len(rows) * len(columns) > LARGEST:
            raise NotUnderstood("this matrix is too large")
        return np.ix_(rows, columns)

    def subscript(self, size: int) -> Array:
        if self.take(":"):
            return np.arange(size)
        outside, self.variables = self.variables, self.variables | {"end": np.array([[size]])}
        numbers = self.span().ravel()
        self.variables = outside
        if not np.isin(numbers, np.arange(1, size + 1)).all():
            raise NotUnderstood("an index is outside its matrix")
        return numbers.astype(int) - 1

    def matrix(self) -> Array:
        outside, self.in_matrix = self.in_matrix, True
        rows: list[Array] = []
        while not self.take("]"):
            line, parts = self.peek().line, []
            while self.peek().text != "]" and not self.take(";", "\n"):
                if not self.take(",") and (part := self.span()).size:
                    parts.append(part)
            if len({len(part) for part in parts}) > 1:
                raise NotUnderstood("the parts of this row differ in height", line)
            if sum(part.size for part in parts) * (len(rows) + 1) > LARGEST:
                raise NotUnderstood("this matrix is too large", line)
            if parts:
                rows.append(np.hstack(parts))
            if parts and rows[-1].shape[1] != rows[0].shape[1]:
                widths = f"{rows[-1].shape[1]} values, and the first has {rows[0].shape[1]}"
                raise NotUnderstood(f"this row has {widths}", line)
        self.in_matrix = outside
        return np.vstack(rows) if rows else np.zeros((0, 0))


def _unexpected(token: Token) -> NotUnderstood:
    if token.kind == "end":
        return NotUnderstood("the statement is cut short")
    return NotUnderstood(f"{token.text[:30]!r} is not understood", token.line)


def _combined(sign: str | None, a: Array, b: Array) -> Array:
    """Apply an operator element by element, and refuse a true matrix operation."""
    by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
    if not by_element.get(sign or "", True):
        raise NotUnderstood(f"{sign!r} between matrices is not understood")
    try:
        if np.prod(np.broadcast_shapes(a.shape, b.shape)) > LARGEST:
            raise NotUnderstood("this matrix is too large")
    except ValueError:
        raise NotUnderstood(f"the two sides of {sign!r} differ in size") from None
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
    return operations[(sign or "")[-1]](a, b.astype(float))
