"""The case that `grid.case` names, and its own power flow."""

from pathlib import Path

from gridloop.errors import InputError, suggestion
from gridloop.grid.flow.own_flow import own_flow
from gridloop.grid.flow.powerflow import Flow, NoFlow
from gridloop.inputs.cases import dc_links, stored_solution
from gridloop.inputs.cases.absent_limits import without_absent_limits
from gridloop.inputs.cases.added_inverters import holding_voltages
from gridloop.inputs.cases.building import Case, build_case
from gridloop.inputs.cases.elements import Elements
from gridloop.inputs.cases.islands import without_dead_links
from gridloop.inputs.cases.load_bus_units import without_idle_units
from gridloop.inputs.cases.matpower import PYPOWER_CASES, as_elements, pypower_case, read_matpower
from gridloop.inputs.cases.raw import read_raw
from gridloop.inputs.cases.regulators import with_typical_taps
from gridloop.inputs.cases.remote_regulation import with_first_set_points, with_found_set_points
from gridloop.inputs.editions import EDITION
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.rts.case import read_rts
from gridloop.inputs.rts.folder import is_folder
from gridloop.inputs.scenario.schema import Grid
from gridloop.inputs.scenario.toml_file import is_case_name
from gridloop.inputs.text import read_bytes

SAVECASE = "in MATPOWER, savecase('grid.m', loadcase('grid.mat'))"
HOW_TO_EXPORT = {
    ".mat": f"Write this one out {SAVECASE}",
    ".json": "From pandapower, export with pandapower.converter's to_mpc(net, 'grid.mat') and "
    f"then {SAVECASE}, or with gridloop's examples/export_pandapower.py",
    ".sav": "Save this one as a RAW file in PSS/E",
    ".rawx": "Save this one as a RAW file in PSS/E",
    ".csv": "For RTS-GMLC, name the folder that holds this one",
    ".dyr": "This one belongs under grid.machines",
}


def is_rts(grid: Grid) -> bool:
    return not is_case_name(grid.case) and is_folder(Path(grid.case))


def read_case(grid: Grid, remarks: Remarks, edition: int = EDITION) -> Case:
    if is_rts(grid):
        return read_rts(Path(grid.case), grid.frequency_hz or 60.0, remarks)
    elements = _elements(grid, remarks, edition)
    own_hz = elements.frequency_hz
    frequency_hz = grid.frequency_hz or own_hz or 60.0
    if own_hz and own_hz != frequency_hz:
        remarks.warnings.append(
            f"{grid.case}: its {own_hz:g} Hz is overridden by grid.frequency_hz"
        )
    if not 1 <= frequency_hz <= 1000:
        raise InputError(
            f"{grid.case}: its frequency is {frequency_hz:g} Hz; set grid.frequency_hz"
        )
    if edition == 1:  # release 0.1.0 took a dispatchable load for a generator
        elements.generators = [g._replace(is_load=False) for g in elements.generators]
    # A run of an earlier edition keeps its links, its units, and the governors their limits imply.
    if edition >= 3:
        elements = without_dead_links(elements, remarks)
        elements = without_idle_units(grid.case, elements, remarks)
        elements = without_absent_limits(elements, remarks)
    case = build_case(grid.case, elements, frequency_hz, remarks)
    return case if edition >= 3 else case._replace(remotes={})  # whose voltages it never sought


def _elements(grid: Grid, remarks: Remarks, edition: int) -> Elements:
    case = grid.case
    if is_case_name(case):
        if case not in PYPOWER_CASES:
            raise InputError(f"{case!r} is not a PYPOWER case; {suggestion(case, PYPOWER_CASES)}")
        return as_elements(case, pypower_case(case))
    path, suffix = Path(case), Path(case).suffix.lower()
    if suffix == ".m":
        return as_elements(case, read_matpower(path, remarks, edition))
    if suffix == ".raw":
        return read_raw(path, remarks, edition, grid.tap_changers)
    read_bytes(path)  # a file that is missing is said to be so
    formats = f"{path}: a case is a MATPOWER .m file or a PSS/E .raw file, or an RTS-GMLC folder"
    raise InputError(f"{formats}. {HOW_TO_EXPORT[suffix]}" if suffix in HOW_TO_EXPORT else formats)


def solve_case(grid: Grid, case: Case, remarks: Remarks) -> tuple[Case, Flow]:
    """The case's own power flow, and the case with any change that this needed."""
    try:
        network, flow, change = own_flow(with_first_set_points(case.network, case.remotes))
    except NoFlow as error:
        if cause := dc_links.as_cause(case.network):
            raise InputError(f"{grid.case}: {cause}") from None
        raise InputError(
            f"the case's own power flow does not converge: {error}. Solve {grid.case} where it was "
            "made, and save it with its solution"
        ) from None
    if change:
        remarks.warnings.append(f"the case's stored outputs have no power flow, and are {change}")
    network, flow = with_found_set_points(network, flow, case.remotes, remarks)
    if case.is_raw and not stored_solution.is_solved(case.network):
        remarks.notes.append("the file stores no solution to compare the power flow with")
    elif case.is_raw and (words := stored_solution.difference(case.network, flow, grid.limits)):
        remarks.warnings.insert(0, f"{Path(grid.case).name}: {words}")  # it matters most
    if grid.tap_changers and not case.is_raw:
        network = with_typical_taps(network, case.transformers, flow.voltage)
    if grid.tap_changers and not network.regulators:
        remarks.warnings.append("grid.tap_changers has no effect: nothing in the case regulates")
    return case._replace(network=holding_voltages(network, flow)), flow
