"""gain.csv: four gains for each generator, on the system base, with speed in rad/s."""

from pathlib import Path

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import InputError
from gridloop.inputs.tables import read_table

GAINS = ("k_e", "k_delta", "k_omega", "k_torque")


def read_gains(path: Path, generators: Array, offline: Array) -> Array:
    """A row of gains for each of `generators`. Rows for `offline` ones are passed over."""
    names = ("generator", *GAINS)
    table = read_table(path, names)
    values = np.column_stack([table.numbers(name) for name in names])
    problems, rows = [], {}
    for row, (number, *gains) in enumerate(values):
        if missing := [n for n, value in zip(names, values[row], strict=True) if np.isnan(value)]:
            problems.append(f"{table.place(row)}: no value for {', '.join(missing)}")
        elif number not in generators and number not in offline:
            problems.append(f"{table.place(row)}: the case has no generator {number:g}")
        elif number in rows:
            problems.append(f"{table.place(row)}: a second row for generator {number:g}")
        rows[number] = gains
    problems += [f"{path}: no row for generator {n}" for n in generators if n not in rows]
    if problems:
        raise InputError(*problems)
    return np.array([rows[number] for number in generators])


def gain_rows(generators: Array, gains: Array) -> list[dict[str, float]]:
    pairs = zip(generators.tolist(), gains.tolist(), strict=True)
    return [{"generator": number} | dict(zip(GAINS, row, strict=True)) for number, row in pairs]


def gains_csv(generators: Array, gains: Array) -> bytes:
    rows = [("generator", *GAINS), *(row.values() for row in gain_rows(generators, gains))]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
