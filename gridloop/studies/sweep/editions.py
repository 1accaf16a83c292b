"""Telling the user when a sweep's rows were made under different rules for reading inputs."""

from collections import Counter
from collections.abc import Iterable

from gridloop.inputs.editions import EDITION
from gridloop.results.words import counted, joined
from gridloop.studies.sweep.table import Row


def mixture(rows: Iterable[Row], to_do: int = 0) -> str:
    """Return a warning if these rows, with that many new ones, mix editions. Otherwise nothing."""
    counts = Counter(row["edition"] for row in rows if "edition" in row) + Counter({EDITION: to_do})
    if len(counts) < 2:
        return ""
    parts = [f"{counted(counts[number], 'run')} by edition {number}" for number in sorted(counts)]
    return (
        f"this sweep mixes runs of different releases of gridloop: {joined(parts)} of the rules "
        "for reading inputs. Cases, profiles and typical controls may now be read otherwise, so "
        "a difference between rows may come from that alone. The column edition of runs.csv tells "
        "them apart. For rows that compare, sweep into a new folder, or move the earlier runs' "
        "folders out of runs/ and repeat the command"
    )
