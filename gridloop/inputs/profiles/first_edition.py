"""The time of a profile's rows by edition 1, so that a run of release 0.1.0 goes on as it began.

It took the first column of dates as the starts of the intervals, knew no zone but one written in
the stamps, and began elapsed time at the first row. Nothing here is used for a new run.
"""

import re
from dataclasses import replace

import numpy as np

from gridloop.base.arrays import Array
from gridloop.inputs.profiles.dated_rows import Written
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S, Stamps
from gridloop.inputs.profiles.time_columns import TimeColumns
from gridloop.inputs.profiles.time_names import plain_unit_s

PERIOD = re.compile(r"(settlement |trading )?period|hour|stunde")
HOUR_ENDING = re.compile(r"he|(hour|hr) ?end(ing)?")


class FirstEdition(TimeColumns):
    """The columns that tell the time, with each later rule taken back."""

    def _local_beside_utc(self) -> None:
        return None

    def _ends(self, column: int) -> bool:
        return False

    def _undated(self, column: int) -> Stamps | None:
        stamps = super()._undated(column)
        unit_s = plain_unit_s(self.table.header[column])
        if not stamps or not (unit_s or stamps.elapsed):
            return stamps
        values = self.table.filled(str(self.table.header[column]))
        elapsed_s = (values - max(values.min(), 0)) * (unit_s or 1)
        return Stamps(elapsed_s, elapsed=True, columns=(column,))

    def _period_column(self, dates: list[int], is_daily: bool) -> int | None:
        names = ((i, name) for i, name in self.names.items() if i not in dates)
        return next((i for i, n in names if PERIOD.fullmatch(n) or HOUR_ENDING.fullmatch(n)), None)

    def _dated(self, columns: list[int]) -> Stamps:
        stamps = super()._dated(columns)
        if not stamps.length_s:
            return stamps
        return replace(stamps, wall_s=stamps.wall_s - stamps.length_s, ends=False)

    def _clocked(self, columns: list[int], days: Array, clocks: Written) -> Stamps:
        wall_s = np.round(days * DAY_S + np.nan_to_num(clocks.seconds), 2)
        if len(columns) > 1 and HOUR_ENDING.fullmatch(self.names[columns[-1]]):
            wall_s -= HOUR_S
        return Stamps(wall_s, clocks.known_offsets(), columns=tuple(columns))
