"""Fill the marked regions of the reference pages from the source.

    python docs/_tools/reference.py

A region runs from a comment such as `<!-- keys: Grid -->` to `<!-- end -->`. The first word picks
one of `RENDERERS`, and each name after it is rendered in turn. Docstrings are copied as Markdown.
"""

import ast
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import typer
from msgspec import NODEFAULT
from msgspec import inspect as types

from gridloop.cli.main import app
from gridloop.inputs.scenario import events, links, schema
from gridloop.inputs.scenario.values import YEAR_S

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "docs" / name for name in ("scenario.md", "commands.md", "python.md")]
REGION = re.compile(r"(<!-- (\w+): ([\w ]+) -->\n).*?(<!-- end -->)", re.S)
SECTIONS = vars(schema) | vars(links) | vars(events)
EVENTS = {event.__struct_config__.tag: event for event in get_args(events.Event)}
COMMANDS: dict[str, Any] = vars(typer.main.get_command(app))["commands"]
NOT_KEYS = {"origin"}
WORD_SIZE_BOUND = 2**31 - 1  # an upper bound from here on says nothing to a reader
PLAIN_TYPES = {
    types.BoolType: "true or false",
    types.StrType: "text",
    types.DateTimeType: "date and time",
    types.StructType: "table",
}

Definition = ast.ClassDef | ast.FunctionDef


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


@cache
def syntax(module: str) -> ast.Module:
    """Parse a module. Python keeps no attribute docstrings, so they are read from the source."""
    return ast.parse(ROOT.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8"))


@cache
def definitions(module: str) -> dict[str, Definition]:
    return {node.name: node for node in syntax(module).body if isinstance(node, Definition)}


def docstring(node: Definition) -> str:
    if not (text := ast.get_docstring(node)):
        raise LookupError(f"{node.name}, at line {node.lineno}, has no docstring")
    return text


def attributes(node: Definition) -> Iterator[tuple[str, str]]:
    """Yield each annotated attribute of a class with the string under it, which may be empty."""
    for pair in pairwise([*node.body, None]):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, text
            case ast.AnnAssign(target=ast.Name(name)), _:
                yield name, ""


def meanings(section: type) -> dict[str, str]:
    """Return the docstring of each key that a section declares itself, and does not inherit."""
    found = attributes(definitions(section.__module__)[section.__name__])
    return {key: text for key, text in found if key not in NOT_KEYS}


def number(value: float) -> str:
    """Write a number in full, unless an exponent is much shorter."""
    full, short = f"{value:.12g}", f"{value:g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", full if "." in short else short)


def bounds(low: float | None, high: float | None) -> str:
    if low is None:
        return ""
    if high is None or high >= WORD_SIZE_BOUND:
        return f" ({number(low)} or more)"
    if high == YEAR_S:
        return f" ({number(low)} s to 366 days)"
    return f" ({number(low)} to {number(high)})"


def type_and_range(kind: types.Type) -> str:
    match kind:
        case types.FloatType():
            return "number" + bounds(kind.ge, kind.le)
        case types.IntType():
            return "integer" + bounds(kind.ge, kind.le)
        case types.LiteralType():
            return ", ".join(f'`"{value}"`' for value in kind.values)
        case types.UnionType():
            options = (option for option in kind.types if not isinstance(option, types.NoneType))
            return " or ".join(dict.fromkeys(map(type_and_range, options)))
        case types.ListType():
            most = f" (up to {kind.max_length})" if kind.max_length else ""
            name = "non-empty list" if kind.min_length else "list"
            return f"{name} of {item_type(kind.item_type)}{most}"
        case types.DictType(key_type=types.IntType()):
            return f"numbered table of {item_type(kind.value_type)}"
        case types.DictType():
            return "table"
    return PLAIN_TYPES[type(kind)]


def item_type(kind: types.Type) -> str:
    """Name the entries of a list. Its integers are buses or generators, so they need no range."""
    if isinstance(kind, types.IntType):
        return "integers"
    if isinstance(kind, types.TupleType):
        parts = dict.fromkeys(item_type(part) for part in kind.item_types)
        return "pairs of " + " and ".join(parts)
    return re.sub(r"^(number|table)", r"\1s", type_and_range(kind))


def default(field: types.Field) -> str:
    if field.required:
        return "required"
    if field.default is None:
        return "unset"
    if field.default is NODEFAULT:  # a factory makes an empty list or table
        return "empty"
    write = number if isinstance(field.default, float) else json.dumps
    return f"`{write(field.default)}`"


def key_table(section: type, described: dict[str, str]) -> str:
    info = types.type_info(section)
    assert isinstance(info, types.StructType)
    fields = {field.name: field for field in info.fields}
    rows = (
        (f"`{key}`", type_and_range(fields[key].type), default(fields[key]), meaning)
        for key, meaning in described.items()
    )
    return table(("Key", "Type and range", "Default", "Meaning"), rows)


def keys(name: str) -> str:
    return key_table(SECTIONS[name], meanings(SECTIONS[name]))


def event(kind: str) -> str:
    """Render one kind of event, with all its keys but those that every event has."""
    section = EVENTS[kind]
    parents = section.__mro__[: section.__mro__.index(events.Timed)]
    described = {key: text for part in parents[::-1] for key, text in meanings(part).items()}
    effect = docstring(definitions(section.__module__)[section.__name__])
    return paragraphs(f"### `{kind}`", effect, key_table(section, described))


def spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar)
    return str(parameter.opts[0] + ("" if parameter.is_flag else f" {parameter.metavar}"))


def option_row(parameter: Any) -> tuple[str, str, str]:
    meaning, _, stated = parameter.help.partition("[default: ")
    if parameter.required:
        shown = "required"
    elif parameter.default is None or parameter.default is False:
        shown = stated.removesuffix("]")
    else:
        shown = f"`{parameter.default}`"
    return f"`{spelling(parameter)}`", shown, meaning


def command(name: str) -> str:
    found = COMMANDS[name]
    words = (spelling(p) if p.required else f"[{spelling(p).strip('[]')}]" for p in found.params)
    return paragraphs(
        f"### `gridloop {name}`",
        f"```text\ngridloop {name} {' '.join(words)}\n```",
        found.help,
        table(("Argument or option", "Default", "Meaning"), map(option_row, found.params)),
    )


def signature(function: ast.FunctionDef, owner: str) -> str:
    """Write a call with its defaults and its result. The docstring describes the arguments."""
    arguments = deepcopy(function.args)
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    listed = re.sub(r"^self(, )?", "", ast.unparse(arguments)).replace("'", '"')
    result = ast.unparse(function.returns).strip("'") if function.returns else "None"
    return f"```text\n{owner}.{function.name}({listed}) -> {result}\n```"


def members(node: ast.ClassDef, module: str) -> Iterator[str]:
    """Render a class's public attributes, and then its methods."""
    known = definitions(module)
    parents = [known[name] for name in map(ast.unparse, node.bases) if name in known]
    values = {name: text for part in (*parents, node) for name, text in attributes(part)}
    public = [n for n in node.body if isinstance(n, ast.FunctionDef) and n.name[0] != "_"]
    values |= {n.name: docstring(n) for n in public if n.decorator_list}  # the properties
    names = [name for name in values if name not in NOT_KEYS]
    if names and module != schema.__name__ and any(values.values()):
        yield table(("Attribute", "Meaning"), ((f"`{name}`", values[name]) for name in names))
    elif names:
        yield f"Attributes: {', '.join(f'`{name}`' for name in names)}."
    for method in (n for n in public if not n.decorator_list):
        heading = f"#### `{node.name}.{method.name}`"
        yield paragraphs(heading, signature(method, node.name), docstring(method))


def python(name: str) -> str:
    """Render a public name from its source, which spares the import of the whole emulator."""
    imports = (n for n in ast.walk(syntax("gridloop.__init__")) if isinstance(n, ast.ImportFrom))
    module = {alias.name: str(n.module) for n in imports for alias in n.names}[name]
    node = definitions(module)[name]
    if isinstance(node, ast.FunctionDef):
        return paragraphs(f"### `{name}`", signature(node, "gridloop"), docstring(node))
    return paragraphs(f"### `{name}`", docstring(node), *members(node, module))


RENDERERS: dict[str, Callable[[str], str]] = {
    "keys": keys,
    "event": event,
    "command": command,
    "python": python,
}


def filled(page: str) -> str:
    """Return a page's text with each of its regions generated anew."""

    def fill(region: re.Match[str]) -> str:
        opening, kind, names, closing = region.groups()
        return f"{opening}\n{paragraphs(*map(RENDERERS[kind], names.split()))}\n\n{closing}"

    return REGION.sub(fill, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text("utf-8")), "utf-8")
