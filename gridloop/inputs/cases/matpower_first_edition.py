"""The tables of a MATPOWER file by edition 1, so that a run of release 0.1.0 goes on as it began.

That release took each table from its first literal. It worked out the code that scales columns of
loads and impedances, as in case33bw, and refused any other assignment to a part of these tables.
It passed over all other code. Nothing here is used for a new run.
"""

import re
from contextlib import suppress

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.cases.matlab_columns import column_numbers
from gridloop.inputs.cases.matlab_statements import number_rows, padded, place_of_equals, statements
from gridloop.inputs.cases.matlab_values import NotUnderstood, Variables, assign, evaluate

LITERAL = re.compile(r"^[ \t]*mpc\.(\w+)\s*=\s*(?:\[([^\[\]]*)\]|([^;\n]*))", re.MULTILINE)
SCALED = "mpc.bus", "mpc.branch"


def first_edition_tables(text: str, names: tuple[str, ...]) -> dict[str, Array]:
    """Give those of the named tables that the file has, in the units that its code gives them."""
    literals = _first_literals(text, names)
    variables: Variables = {f"mpc.{name}": table for name, table in literals.items()}
    for tokens in statements(text):
        if not (equals := place_of_equals(tokens)):
            continue
        target, value, name = tokens[:equals], tokens[equals + 1 :], tokens[0].text
        is_scalar = len(target) == 1 and name.partition(".")[0] != "mpc"
        if columns := column_numbers(target, value):
            variables |= {key: np.array([[float(number)]]) for key, number in columns.items()}
        elif is_scalar or (len(target) > 1 and name in SCALED):
            with suppress(NotUnderstood):
                assign(target, evaluate(value, variables), variables)
    return {name: np.asarray(variables[f"mpc.{name}"]) for name in literals}


def _first_literals(text: str, names: tuple[str, ...]) -> dict[str, Array]:
    """Take each table from the first line that assigns numbers to it, and ignore all else."""
    text = re.sub(r"\.\.\..*\n", " ", re.sub("%.*", "", text))
    tables: dict[str, Array] = {}
    for name, matrix, number in LITERAL.findall(text):
        rows = number_rows(matrix or number.strip("' "))
        if name in names and rows is not None:
            tables.setdefault(name, padded(rows))
    return tables
