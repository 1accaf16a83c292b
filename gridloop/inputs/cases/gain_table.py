"""gain.csv: each generator's gains, on the system base, with speed in rad/s."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.quantities import LocalGain
from gridloop.errors import InputError
from gridloop.inputs.tables import read_table

OPTIONAL = tuple(LocalGain._field_defaults)
REQUIRED = tuple(name for name in LocalGain._fields if name not in OPTIONAL)


def read_gains(
    path: Path, generators: Array, offline: Array, optional: ArrayLike = ()
) -> Records[LocalGain]:
    """A row of gains for each of `generators`. Rows for `offline` ones are passed over.

    An `optional` one that has no row gets a k_delta of NaN.
    """
    table = read_table(path, ("generator", *LocalGain._fields))
    names = ["generator", *REQUIRED, *filter(table.has, OPTIONAL)]
    problems, rows = [], {}
    for row, cells in enumerate(
        zip(*(table.numbers(name).tolist() for name in names), strict=True)
    ):
        values = dict(zip(names, cells, strict=True))
        missing = [name for name, value in values.items() if np.isnan(value)]
        number = values.pop("generator")
        if missing:
            problems.append(f"{table.place(row)}: no value for {', '.join(missing)}")
        elif number not in generators and number not in offline:
            problems.append(f"{table.place(row)}: the case has no generator {number:g}")
        elif number in rows:
            problems.append(f"{table.place(row)}: a second row for generator {number:g}")
        rows[number] = LocalGain(**values)
    rows = dict.fromkeys(np.asarray(optional).tolist(), LocalGain(0, np.nan, 0, 0)) | rows
    problems += [f"{path}: no row for generator {n}" for n in generators if n not in rows]
    if problems:
        raise InputError(*problems)
    return from_rows(LocalGain, [rows[number] for number in generators])


def has_voltage_control(gains: Records[LocalGain]) -> bool:
    return bool(gains.k_voltage.any() or gains.k_accel.any())


def gain_rows(generators: Array, gains: Records[LocalGain]) -> list[dict[str, float]]:
    """A row for each generator. The optional columns are there only with voltage control."""
    names = LocalGain._fields if has_voltage_control(gains) else REQUIRED
    pairs = zip(generators.tolist(), gains.tolist(), strict=True)
    return [{"generator": number} | dict(zip(names, row, strict=False)) for number, row in pairs]


def gains_csv(generators: Array, gains: Records[LocalGain]) -> bytes:
    rows = gain_rows(generators, gains)
    lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    return "".join(f"{line}\n" for line in lines).encode()
