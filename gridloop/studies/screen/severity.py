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

    has_collapsed: bool
    load_lost_mw: float
    dip_hz: float
    rocof_hz_per_s: float
    voltage_violation_pu: float
    loading_percent: float

    @classmethod
    def of(cls, row: Row) -> "Severity":
        if row["status"] == "collapsed":  # all the load is lost, and the sooner the worse
            return cls(True, -row["simulated_s"], 0, 0, 0, 0)
        return cls(
            False,
            round(row["max_load_shed_mw"], 1),
            round(row["nominal_frequency_hz"] - row["min_island_frequency_hz"], 2),
            round(row["max_rocof_hz_per_s"], 2),
            round(row["max_voltage_violation_pu"], 3),
            row["max_branch_loading_percent"] or 0.0,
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
    loading, outcome = (
        row["max_branch_loading_percent"],
        "splits" if row["islands"] > 1 else "holds",
    )
    return [
        *first,
        "loses load" if row["max_load_shed_mw"] else outcome,
        f"{row['max_load_shed_mw']:.1f}",
        f"{row['min_island_frequency_hz']:.3f}",
        f"{row['max_rocof_hz_per_s']:.3f}",
        f"{row['max_voltage_violation_pu']:.3f}",
        "" if loading is None else f"{loading:.0f}",
    ]
