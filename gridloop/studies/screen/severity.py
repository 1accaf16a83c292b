"""How bad an outage is, and the ranking and the table that follow from that."""

from typing import NamedTuple

from gridloop.studies.sweep.table import Row

HEADER = [
    "Rank",
    "Outage",
    "Outcome",
    "Load lost (MW)",
    "Nadir (Hz)",
    "ROCOF (Hz/s)",
    "Voltage violation (pu)",
    "Loading (%)",
]


class Severity(NamedTuple):
    """Each figure decides where those before it are equal, and so is rounded to what matters."""

    has_collapsed: bool = False
    earliness_s: float = 0.0  # the time of a collapse, negated, as a sooner one is worse
    load_lost_mw: float = 0.0
    dip_hz: float = 0.0
    rocof_hz_per_s: float = 0.0
    voltage_violation_pu: float = 0.0
    loading_percent: float = 0.0

    @classmethod
    def of(cls, row: Row) -> "Severity":
        if row["status"] == "collapsed":
            return cls(has_collapsed=True, earliness_s=-row["simulated_s"])
        return cls(
            load_lost_mw=round(row["max_load_shed_mw"], 1),
            dip_hz=round(row["nominal_frequency_hz"] - row["min_island_frequency_hz"], 2),
            rocof_hz_per_s=round(row["max_rocof_hz_per_s"], 2),
            voltage_violation_pu=round(row["max_voltage_violation_pu"], 3),
            loading_percent=row["max_branch_loading_percent"] or 0.0,
        )


def has_result(row: Row) -> bool:
    return row["status"] in ("complete", "collapsed")


def ranked(rows: list[Row]) -> list[Row]:
    """Put the most severe first. A run that failed has no `rank`, and comes last."""
    known = sorted(filter(has_result, rows), key=Severity.of, reverse=True)
    unknown = [{"rank": None} | row for row in rows if not has_result(row)]
    return [{"rank": rank} | row for rank, row in enumerate(known, 1)] + unknown


def cells(row: Row) -> list[str]:
    """Give a ranked row's text under each of HEADER."""
    first = [str(row["rank"] or ""), row["outage"]]
    if row["status"] != "complete":
        when = f" at {row['simulated_s']:g} s" if has_result(row) else ""
        return [*first, row["status"] + when, *[""] * (len(HEADER) - 3)]
    loading = row["max_branch_loading_percent"]
    outcome = "splits" if row["islands"] > 1 else "holds"
    return [
        *first,
        "loses load" if row["max_load_shed_mw"] else outcome,
        f"{row['max_load_shed_mw']:.1f}",
        f"{row['min_island_frequency_hz']:.3f}",
        f"{row['max_rocof_hz_per_s']:.3f}",
        f"{row['max_voltage_violation_pu']:.3f}",
        "" if loading is None else f"{loading:.0f}",
    ]
