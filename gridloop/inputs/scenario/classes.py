"""The keys of a scenario that name a user's class or module."""

from collections.abc import Sequence

from gridloop.base import user_code
from gridloop.errors import InputError
from gridloop.inputs.scenario.origin import Origin
from gridloop.inputs.scenario.schema import AgcKeys, OperatorSettings, Scenario
from gridloop.inputs.text import read_bytes
from gridloop.laws.kinds import kind_of

DISPATCHER_KEY, AGC_LAW_KEY = "operator.dispatch", "control.agc.law"
CALLS = {DISPATCHER_KEY: user_code.DISPATCHER, AGC_LAW_KEY: user_code.AGC_LAW}


def of_controllers(scenario: Scenario) -> dict[str, str]:
    return {key: kind for key, kind in scenario.control.kinds.items() if kind_of(kind).is_custom}


def of_operator(operator: OperatorSettings, agc: AgcKeys) -> dict[str, str]:
    named = {DISPATCHER_KEY: operator.dispatch, AGC_LAW_KEY: agc.law}
    return {key: name for key, name in named.items() if name and ":" in name}


def named(scenario: Scenario) -> dict[str, str]:
    """Each `module:Class`, by its key."""
    return of_controllers(scenario) | of_operator(scenario.operator, scenario.control.agc)


def of_plugins(modules: Sequence[str]) -> dict[str, str]:
    return {f"grid.plugins.{position}": module for position, module in enumerate(modules)}


def imported(scenario: Scenario) -> dict[str, str]:
    """All that a scenario imports, by its key."""
    return named(scenario) | of_plugins(scenario.grid.plugins)


def load(names: dict[str, str], origin: Origin) -> dict[str, type]:
    """Each class by its key. Raises InputError for all that cannot be loaded."""
    found: dict[tuple[str, str], type | None] = {}
    classes, problems = {}, []
    for key, name in names.items():
        call = CALLS.get(key, user_code.CONTROLLER)
        try:
            if (name, call) not in found:
                found[name, call] = user_code.find_class(name, origin.folder, call)
        except InputError as error:
            problems.append(origin.problem(key, str(error)))
        if kind := found.get((name, call)):
            classes[key] = kind
    if problems:
        raise InputError(*problems)
    return classes


def module_files(names: dict[str, str], origin: Origin) -> dict[str, bytes]:
    """The modules of these classes that are single files, beside the scenario or here."""
    modules = dict.fromkeys(name.partition(":")[0] for name in names.values())
    paths = (user_code.single_file(module, origin.folder) for module in modules)
    return {path.name: read_bytes(path) for path in paths if path}
