"""The models of a user's own that `grid.plugins` names."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from gridloop.base import user_code
from gridloop.devices.catalogue import Catalogue
from gridloop.devices.model import Model
from gridloop.errors import InputError
from gridloop.inputs.cases.dyr_records import MODEL as RECORD_NAME
from gridloop.inputs.scenario.classes import of_plugins
from gridloop.inputs.scenario.origin import Origin

ROLES = "GovernorModel, ExciterModel, StabiliserModel or DeviceModel"


def catalogue_with(modules: Sequence[str], origin: Origin) -> Catalogue:
    """Import these modules, and add their models to ours. Raises InputError for all that fail."""
    models, problems, owners = {}, [], dict[str, str]()
    for key, module in of_plugins(modules).items():
        try:
            models[module] = _model_of(module, origin)
        except InputError as error:
            problems += [origin.problem(key, cause) for cause in error.problems]
            continue
        for record in models[module].records:
            if owners.setdefault(record, module) != module:
                problems.append(origin.problem(key, f"{owners[record]} has a {record} already"))
    if problems:
        raise InputError(*problems)
    return Catalogue(models)


def _model_of(module: str, origin: Origin) -> Model:
    if module.endswith(".py") or not re.fullmatch(r"\w+(\.\w+)*", module):
        raise InputError(f"{module!r} must be a module's name, without a folder and without .py")
    model = user_code.find(module, "MODEL", origin.folder, module)
    if not (isinstance(model, Model) and hasattr(model, "role")):
        raise InputError(f"{module}.MODEL must be a {ROLES} from gridloop.models")
    if faults := list(_faults(model)):
        raise InputError(*(f"{module}.MODEL: {fault}" for fault in faults))
    return model


def _faults(model: Model) -> Iterator[str]:
    for name in "parameters", "states":
        if not getattr(getattr(model, name), "_fields", None):
            yield f"its {name} must be a NamedTuple class with at least one field"
            return
    if not (isinstance(model.records, dict) and model.records):
        yield 'its records must be a dict such as {"MYGOV": in_order(Parameters)}'
        return
    fields: tuple[str, ...] = model.parameters._fields
    for record, words in model.records.items():
        yield from _faults_of_record(record, words, model.parameters)
    for name in f"{model.lags} {model.positive}".split():
        if name not in fields:
            yield f"lags or positive names {name!r}, which is not among its parameters"


def _faults_of_record(record: Any, words: Any, parameters: Any) -> Iterator[str]:
    if not (isinstance(record, str) and RECORD_NAME.fullmatch(record) and record.isupper()):
        yield f"the record {record!r} must be named by three or more capitals and digits"
    if not (isinstance(words, str) and re.fullmatch(r"(\s*\w+(=-?\d+\.?\d*)?(?!\S))*\s*", words)):
        yield f"the record {record} must list its values' names in one string, as in 'r t1 k=1'"
        return
    names = [word.partition("=")[0] for word in words.split()]
    if unknown := [name for name in names if name not in ("_", "remote_bus", *parameters._fields)]:
        yield f"the record {record} has {unknown[0]!r}, which is not among its parameters"
    required = (name for name in parameters._fields if name not in parameters._field_defaults)
    if missing := [name for name in required if name not in names]:
        yield f"the record {record} lacks the parameter {missing[0]!r}, which has no default"
