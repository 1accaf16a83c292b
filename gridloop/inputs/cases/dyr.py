"""Machines from a PSS/E DYR file."""

from collections import Counter, defaultdict
from pathlib import Path

from gridloop.devices.constants import Machine
from gridloop.errors import InputError
from gridloop.inputs.cases.building import Case, CaseGenerator
from gridloop.inputs.cases.dyr_records import read_records
from gridloop.inputs.numbers import as_number
from gridloop.inputs.remarks import Remarks, listed

ROUND = {"td0_prime": 0, "h": 4, "d": 5, "xd": 6, "xq": 7, "xd_prime": 8}
SALIENT = {"td0_prime": 0, "h": 3, "d": 4, "xd": 5, "xq": 6, "xd_prime": 7}
ONE_AXIS = "taken as one-axis machines, without damper windings or saturation"
# For each model: how many values it has, where ours are among them, and what is simplified.
MODELS = {
    "GENROU": (14, ROUND, ONE_AXIS),
    "GENROE": (14, ROUND, ONE_AXIS),
    "GENSAL": (12, SALIENT, ONE_AXIS),
    "GENSAE": (12, SALIENT, ONE_AXIS),
    "GENCLS": (2, {"h": 0, "d": 1}, "taken with xd = xq = x'd from the case's source reactance"),
    "TGOV1": (7, {"droop": 0, "t_ch": 1}, "only R and T1 are used"),
}
INFINITE_H = 1000.0


def read_dyr(
    path: Path, case: Case, ratings: dict[int, float], remarks: Remarks
) -> dict[int, Machine]:
    """The machine of each generator that the file describes.

    `ratings` are for generators in service that have a governor's record but no machine's.
    """
    units = {(unit.bus, unit.name.upper()): unit for unit in case.units}
    found: dict[int, dict[str, float]] = defaultdict(dict)
    fates: dict[str, list[str]] = defaultdict(list)
    ignored: Counter[str] = Counter()
    problems = []
    for line, bus, model, name, texts in read_records(path, MODELS, remarks):
        unit = units.get((bus, name.upper()))
        if model not in MODELS:
            fate = "ignored, as the model is not supported"
            if unit is None or unit.on:
                ignored[model] += 1
        elif unit is None or not unit.on:
            fate = f"ignored, as the generator is {'out of service' if unit else 'not in the case'}"
            if unit is None:
                remarks.warnings.append(
                    f"{path.name}, line {line}: the case has no generator {name!r} at bus {bus}"
                )
        else:
            try:
                values, fate = _values(model, texts, unit)
                if values.keys() & found[unit.number].keys():
                    raise ValueError("a second record of this kind for one generator")
                found[unit.number] |= values
                Machine(**{"mva_base": 1} | found[unit.number]).check()
            except ValueError as error:
                problems.append(f"{path}, line {line}: {model} at bus {bus}: {error}")
                continue
        fates[f"{model} {fate}"].append(f"{bus} {name!r}")
    if problems or not fates:
        raise InputError(*problems or [f"{path}: there are no records"])
    remarks.notes += [
        f"{path.name}: {fate}: bus {', '.join(places)}" for fate, places in fates.items()
    ]
    for words, key in ("machine constants", "h"), ("droop and lag", "droop"):
        if typical := [str(number) for number, values in found.items() if key not in values]:
            remarks.warnings.append(f"{path.name}: typical {words} for generator {listed(typical)}")
    if ignored:
        counts = [f"{count} {model}" for model, count in sorted(ignored.items())]
        remarks.warnings.append(
            f"{path.name}: the paper's plant leaves out {listed(counts)}; "
            'grid.models = "detailed" runs exciters, stabilisers and governors'
        )
    mva_bases = {unit.number: unit.mva_base for unit in case.units}
    return {n: Machine(mva_bases[n] if "h" in v else ratings[n], **v) for n, v in found.items()}


def _values(model: str, texts: list[str], unit: CaseGenerator) -> tuple[dict[str, float], str]:
    count, places, fate = MODELS[model]
    if len(texts) != count:
        raise ValueError(f"{len(texts)} values, where there must be {count}")
    values = {}
    for name, place in places.items():
        if (value := as_number(texts[place])) is None:
            raise ValueError(f"{texts[place]!r} is not a number")
        values[name] = value
    if "h" in values and not unit.mva_base > 0:
        raise ValueError("the case gives this generator no MVA base")
    if model == "GENCLS":
        if unit.source_reactance <= 0:
            raise ValueError("needs a source reactance (ZX) for this generator, from a RAW file")
        values |= dict.fromkeys(("xd", "xq", "xd_prime"), unit.source_reactance)
        if values["h"] == 0:
            values["h"] = INFINITE_H
            fate = f"{fate}, and H = 0 (an infinite bus) as {INFINITE_H:g} s"
    if values.get("t_ch") == 0:
        del values["t_ch"]
        fate = "only R is used, with a typical lag in place of T1 = 0"
    return values, fate
