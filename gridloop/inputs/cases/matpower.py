"""Cases in MATPOWER's layout: its .m files, and those that come with PYPOWER."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import numpy as np
from pypower import idx_brch, idx_bus, idx_cost, idx_gen

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.cases.elements import Branch, Bus, Converter, Elements, Generator
from gridloop.inputs.cases.matlab import Script, read_script
from gridloop.inputs.cases.matlab_values import Unknown
from gridloop.inputs.cases.matpower_first_edition import first_edition_tables
from gridloop.inputs.editions import EDITION
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.text import read_text

PYPOWER_CASES = (
    *("case4gs", "case6ww", "case9", "case9Q", "case9target", "case14", "case24_ieee_rts"),
    *("case30", "case30Q", "case30pwl", "case39", "case57", "case118", "case300"),
)
# The columns that each table must have, and those that it is filled up to with zeros.
WIDTHS = {
    "bus": (13, 13),
    "gen": (10, 12),
    "branch": (11, 13),
    "gencost": (4, 4),
    "dcline": (7, 17),
}
REQUIRED = "baseMVA", "bus", "gen", "branch"
# Tables of other programs that would change the power flow.
FOREIGN = "storage", "switch", "shunt", "load", "busdc", "convdc", "branchdc", "dcbus", "dcconv"
# What MATPOWER's OPF takes besides the tables, by a field that only that has.
OPF_EXTRAS = {
    "A": "the user's constraints",
    "N": "the user's costs",
    "reserves.req": "the zonal reserves",
    "if.lims": "the interface limits",
}
SAVECASE = "run the file in MATPOWER and write it out with savecase"

Tables = dict[str, Array]


def pypower_case(name: str) -> Tables:
    """Some of PYPOWER's tables hold integers, which would truncate every result."""
    case = getattr(import_module(f"pypower.{name}"), name)()
    return {key: np.array(case[key], float) for key in ("baseMVA", *WIDTHS) if key in case}


def read_matpower(path: Path, remarks: Remarks, edition: int = EDITION) -> Tables:
    text = read_text(path)
    if edition == 1:
        first = first_edition_tables(text, ("baseMVA", *WIDTHS))
        if first.keys() >= set(REQUIRED):
            return first
    widths = {"baseMVA": 1} | {name: least for name, (least, _) in WIDTHS.items()}
    script = read_script(text, _constants(), widths, edition)
    prefix = _prefix(script)
    whole = script.variables.get(prefix[:-1])
    obstacle = whole if isinstance(whole, Unknown) else script.obstacle
    values = {name: script.variables.get(prefix + name) for name in widths}
    if obstacle and not all(isinstance(values[name], np.ndarray) for name in REQUIRED):
        raise InputError(f"{path}, line {obstacle.line}: {obstacle.cause}; {SAVECASE}")
    if obstacle:
        remarks.warnings.append(
            f"{path.name}, line {obstacle.line}: {obstacle.cause}, so only the tables that are "
            "written out after it are taken"
        )
    tables, problems = {}, []
    for name, value in values.items():
        if isinstance(value, Unknown) and name == "gencost":
            cause = f"{value.cause}, so the costs are left out"
            remarks.warnings.append(f"{path.name}, line {value.line}: {cause}")
        elif isinstance(value, Unknown):
            problems.append(f"{path}, line {value.line}: {prefix}{name}: {value.cause}; {SAVECASE}")
        elif value is not None:
            tables[name] = value
        elif name in REQUIRED:
            problems.append(f"{path}: there is no {prefix}{name}")
    if problems:
        raise InputError(*problems)
    remarks.warnings += [
        f"{path.name}, line {line}: the rows of {name} differ in length; the short ones are filled "
        "up with zeros"
        for name, line in script.uneven.items()
    ]
    for name in FOREIGN if prefix else ():
        if np.size(script.variables.get(prefix + name, ())):
            remarks.warnings.append(f"{path.name}: the table {prefix}{name} is left out")
    extras = [name for name in OPF_EXTRAS if np.size(script.variables.get(prefix + name, ()))]
    return tables | dict.fromkeys(extras if prefix else (), np.zeros(0))  # only their names count


def _prefix(script: Script) -> str:
    """Find what precedes the tables' names. In version 1 of the format, nothing does."""
    prefix = "mpc."
    if "bus" in script.results:
        prefix = ""
    elif script.results:
        prefix = f"{script.results[0]}."
    is_used = any(name in (prefix[:-1], f"{prefix}bus") for name in script.variables)
    return "mpc." if not is_used and "mpc.bus" in script.variables else prefix


def _constants() -> dict[str, int]:
    """MATPOWER's names for columns, which it counts from 1, and for kinds of bus and of cost."""
    kinds = "PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL"
    names = {
        name: value
        for module in (idx_bus, idx_gen, idx_brch, idx_cost)
        for name, value in vars(module).items()
        if name.isupper()
    }
    return {name: value if name in kinds else value + 1 for name, value in names.items()}


def as_elements(label: str, tables: Tables) -> Elements:
    if tables["baseMVA"].size != 1:
        raise InputError(f"{label}: baseMVA must be one number")
    given = {name: tables.get(name, np.zeros((0, 0))) for name in WIDTHS}
    costs = given.pop("gencost")
    rows = {name: _rows(label, name, table) for name, table in given.items()}

    def places(name: str, title: str) -> Iterator[tuple[str, list[float]]]:
        return ((f"{title} table, row {k}", row) for k, row in enumerate(rows[name], 1))

    not_in_opf = [words for name, words in OPF_EXTRAS.items() if name in tables]
    if costs[len(rows["gen"]) :, 4:].any() and label not in PYPOWER_CASES:
        not_in_opf.append("the costs of reactive power")
    return Elements(
        base_mva=tables["baseMVA"].item(),
        buses=[_bus(*item) for item in places("bus", "bus")],
        generators=[_generator(*item) for item in places("gen", "generator")],
        branches=[_branch(*item) for item in places("branch", "branch")],
        converters=[end for item in places("dcline", "DC line") for end in _converters(*item)],
        costs=costs.tolist(),
        not_in_opf=not_in_opf,
    )


def _rows(label: str, name: str, table: Array) -> list[list[float]]:
    (least, width), columns = WIDTHS[name], table.shape[1]
    if not table.size:
        return []
    if columns < least:
        raise InputError(f"{label}: the {name} table has {columns} columns, and needs {least}")
    whole = table[:, : 1 if name == "gen" else 2]  # bus numbers and kinds
    is_whole = (abs(whole) < 2**53) & (whole == np.round(whole))
    if (row := first_where(~is_whole.all(1))) is not None:
        raise InputError(f"{label}: {name} table, row {row + 1}: it must start with whole numbers")
    if name == "branch" and columns == 12:  # an ANGMAX that is left out is no limit of 0
        return np.column_stack([table, np.where(table[:, 11], 360, 0)]).tolist()
    return np.pad(table, [(0, 0), (0, max(width - columns, 0))]).tolist()


def _bus(place: str, row: list[float]) -> Bus:
    number, kind, pd, qd, gs, bs, area, v, angle, kv, _zone, v_max, v_min, *_ = row
    load, shunt = complex(pd, qd), complex(gs, bs)
    return Bus(place, int(number), int(kind), load, shunt, v, angle, v_min, v_max, area, kv)


def _generator(place: str, row: list[float]) -> Generator:
    bus, p, q, q_max, q_min, v_set, mva_base, status, p_max, p_min, pc1, pc2, *_ = row
    limits = p_min, p_max, q_min, q_max
    unit = Generator(place, int(bus), status > 0, complex(p, q), v_set, *limits, mva_base)
    return unit._replace(has_curve=pc1 != pc2, is_load=p_min < 0 == p_max)


def _branch(place: str, row: list[float]) -> Branch:
    start, end, r, x, b, rating, _, _, ratio, shift, status, angle_min, angle_max, *_ = row
    section = complex(r, x), 0.5j * b, 0.5j * b, ratio or 1.0, shift
    limits = rating, angle_min, angle_max
    return Branch(place, int(start), int(end), status > 0, *section, *limits, has_ratio=ratio != 0)


def _converters(place: str, row: list[float]) -> list[Converter]:
    start, end, status, p, _, q_start, q_end, *_, fixed_loss, loss_share = row[:17]
    if not status > 0:
        return []
    delivered = p - fixed_loss - loss_share * p
    return [
        Converter(place, int(start), complex(p, -q_start), estimate=False),
        Converter(place, int(end), complex(-delivered, -q_end), estimate=False),
    ]
