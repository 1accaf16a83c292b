"""A sweep's plan and its folder: which runs there are, which are done, and the table of them."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from operator import attrgetter
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from msgspec.structs import replace

from gridloop.base.progress import Progress
from gridloop.errors import InputError, for_shell
from gridloop.inputs import limits
from gridloop.inputs.cases.loading import is_rts
from gridloop.inputs.editions import EDITION
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.bundle import bundle, content
from gridloop.inputs.scenario.overrides import Overrides, parse_overrides, parse_value, plain
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import Source, as_values, file_entries
from gridloop.results import folder
from gridloop.results.size import lack_of_room, table_bytes
from gridloop.results.stored import edition_of
from gridloop.studies.sweep.cluster import Files, run_all
from gridloop.studies.sweep.editions import mixture
from gridloop.studies.sweep.report import write_sweep_report
from gridloop.studies.sweep.table import Row, Table

WORKED_OUT = "start", "grid.frequency_hz"  # from the files, where a scenario leaves them out
SET_THE_DAYS = "start", "duration_s", "operator"  # that the copy of an RTS-GMLC folder keeps


@dataclass(frozen=True)
class Point:
    """One run: the varied keys and the seed, and the scenario that they make.

    With the table of its `gains`, a run need not make those anew.
    """

    values: Row
    scenario: Scenario
    table_bytes: float = 0.0
    gains: bytes | None = None

    @cached_property
    def name(self) -> str:
        return self._digest(list(_paths(self).values()))

    @property
    def name_in_format_1(self) -> str:
        """Return the name that release 0.1.0 gave, which took the files in the order varied."""
        paths = _paths(self)
        return self._digest([paths[key] for key in self.values if key in paths])

    def _digest(self, paths: list[str]) -> str:
        numbers = {
            k: float(v) if type(v) is int and k != "seed" else v for k, v in self.values.items()
        }
        digest = hashlib.sha256(json.dumps(numbers, sort_keys=True, default=str).encode())
        for path in map(Path, paths):  # a varied file that was edited is a new run
            digest.update(content(self.scenario, path) if path.is_absolute() else b"")
        return digest.hexdigest()[:12]

    def files(self) -> Files:
        record = replace(self.scenario.record, report=False)
        return bundle(replace(self.scenario, record=record), self.gains)


def parse_varied(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Parse each KEY=A,B,C, whose values are TOML or bare words."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values or key in varied:
            raise InputError(f"--vary {text!r}: write it as KEY=A,B,C, once for each key")
        parsed = parse_value(f"[{values}]")
        varied[key] = parsed if isinstance(parsed, list) else [*map(parse_value, values.split(","))]
    return varied


def checked_varied(varied: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Check varied values from Python, which may be any collection and of NumPy's types."""
    if not isinstance(varied, Mapping):
        raise InputError(f"vary: must be a dict of dotted keys and their values, not {varied!r}")
    lists = {}
    for key, values in varied.items():
        is_collection = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        lists[key] = plain(list(values), f"vary: {key}") if is_collection else []
        if not lists[key]:
            raise InputError(f"vary: {key}: needs a list of one or more values, not {values!r}")
    return lists


def plan(
    source: Source,
    sets: Overrides | None,
    varied: dict[str, list[Any]],
    seeds: int,
    progress: Progress,
) -> list[Point]:
    """Every run, checked before any starts."""
    progress.status("Checking every run")
    if "seed" in varied and seeds > 1:
        raise InputError("--seeds: cannot be combined with --vary seed")
    if (count := seeds * prod(map(len, varied.values()))) > limits.SWEEP_RUNS:
        raise InputError(f"--vary: {count} runs are over the limit of {limits.SWEEP_RUNS}")
    points: dict[str, Point] = {}
    problems: dict[str, None] = {}
    warnings: dict[str, None] = {}
    for combination in product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        try:
            inputs = read_inputs(source, parse_overrides(sets) | values)
            classes.load(classes.named(inputs.scenario), inputs.scenario.origin)
        except InputError as error:
            problems |= dict.fromkeys(error.problems)
            continue
        warnings |= dict.fromkeys(inputs.remarks.warnings)
        size = table_bytes(inputs.scenario, inputs.network)
        for seed in range(inputs.scenario.seed, inputs.scenario.seed + seeds):
            point = Point(values | {"seed": seed}, replace(inputs.scenario, seed=seed), size)
            points[point.name] = point
    if problems:
        raise InputError(*problems)
    progress.warn_of_all(warnings)
    return list(points.values())


def sweep(
    points: list[Point],
    varied: dict[str, list[Any]],
    out: Path,
    cluster: str | int | None,
    keep_tables: bool,
    progress: Progress,
) -> list[Row]:
    """Do the runs that `out` lacks or that failed, and return every row. `cluster`: see run_all."""
    with folder.locked(out), progress.stopping_gently():
        claim(out, points[0], list(varied))
        rows = run_missing(points, out, cluster, keep_tables, progress)
        Table(out / "runs.csv", []).replace(rows)
    if rows:
        progress.status("Writing the report")
        write_sweep_report(rows, list(varied), out / "report.html")
    return rows


def run_missing(
    points: list[Point], out: Path, cluster: str | int | None, keep_tables: bool, progress: Progress
) -> list[Row]:
    """Add each run's row to runs.csv as it ends. Returns all rows, in the order of the points."""
    rows = _stored_rows(out, points)
    missing = {p.name: p for p in points if rows.get(p.name, {}).get("status") in (None, "failed")}
    progress.tell(f"{len(missing)} of {len(points)} runs to do")
    kept = [row for name, row in rows.items() if name not in missing]
    if mixed := mixture(kept, len(missing)):
        progress.warn(mixed)
    sizes = [point.table_bytes for point in missing.values()]
    if keep_tables:
        progress.warn_of_all(lack_of_room(sum(sizes), out))
    if not isinstance(cluster, str):  # a worker writes each run's tables, kept or not
        progress.warn_of_all(lack_of_room(max(sizes, default=0), Path(gettempdir())))

    table = Table(out / "runs.csv", kept)
    jobs = ((name, point.files()) for name, point in missing.items())
    results = run_all(jobs, len(missing), cluster, keep_tables, progress)
    try:
        for done, (name, summary, files) in enumerate(results, 1):
            figures = {k: v for k, v in summary.items() if not isinstance(v, dict)}
            rows[name] = missing[name].values | figures | {"folder": f"runs/{name}"}
            for path, data in files.items():
                folder.write_file(out / "runs" / name / path, data)
            folder.write_json(out / "runs" / name / "row.json", rows[name])
            table.add(rows[name])
            progress.advance(done, len(missing))
    finally:
        results.close()
    names = dict.fromkeys([*(point.name for point in points), *rows])
    return [rows[name] for name in names if name in rows]


def claim(out: Path, point: Point, varied: list[str]) -> None:
    """A folder serves one scenario and one set of keys. Values and seeds may be added."""
    if not (out / "sweep.json").exists():
        if not (out / "base").is_dir():  # or else a sweep was killed right here
            folder.require_empty(out)
        for name, data in point.files().items():
            folder.write_file(out / "base" / name, data)
        header = {"format": folder.FORMAT, "edition": EDITION, "varied": varied}
        folder.write_json(out / "sweep.json", header)
        return
    try:
        found = json.loads((out / "sweep.json").read_bytes())
        keys, edition = [*map(str, found["varied"])], edition_of(found)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{out / 'sweep.json'}: damaged") from None
    if set(keys) != set(varied):
        raise InputError(
            f"{out}: holds a sweep of other keys ({listed(keys) or 'only seeds'}); "
            "choose another folder"
        )
    # The stored run, moved to this point, must be this run.
    moved = point.values | _paths(point)
    if is_rts(point.scenario.grid) and any(key.startswith(SET_THE_DAYS) for key in varied):
        moved["grid.case"] = point.scenario.grid.case  # the stored copy has one point's days only
    if edition < EDITION:  # what the readers worked out for it may now come out otherwise
        origin = point.scenario.origin
        unstated = (k for k in WORKED_OUT if k not in origin.lines and not origin.is_overridden(k))
        moved |= {key: attrgetter(key)(point.scenario) for key in unstated}
    stored = read_inputs(out / "base" / "scenario.toml", moved).scenario
    if Point({}, stored).files() != point.files():
        raise InputError(
            f"{out}: holds a sweep of another scenario; choose another folder. An edited input "
            "file or module makes it another scenario. To go on with the stored one, give "
            f"{for_shell(out / 'base')} as the scenario"
        )


def _paths(point: Point) -> Row:
    """The varied keys that name files, with the paths at which those were found."""
    entries = file_entries(as_values(point.scenario))
    return {key: table[name] for key, table, name in entries if key in point.values}


def _stored_rows(out: Path, points: list[Point]) -> dict[str, Row]:
    """Read the stored rows, but for damaged or renamed ones, which are run again."""

    def values(row: Row) -> str:
        return json.dumps([row[key] for key in points[0].values], default=str)

    rows, planned = {}, {values(point.values): point for point in points}
    for path in sorted(out.glob("runs/*/row.json")):
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            row, name = json.loads(path.read_bytes()), path.parent.name
            if "format" in row:  # a run that failed has none
                row["edition"] = edition_of(row)
            point = planned.get(values(row))
            if point is None or point.name == name:
                rows[name] = row
            elif point.name_in_format_1 == name:
                rows.setdefault(point.name, row)
    return rows
