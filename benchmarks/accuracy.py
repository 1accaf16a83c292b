"""How far a run is from a reference: its worst signal's largest error, over its excursion."""

import numpy as np
import pandas as pd
from measure import emulate

SIGNALS = ["delta_rad", "frequency_hz", "e_prime_pu"]


def error_percent(ours, expected):
    """Of two tables of generators."""
    ours, expected = (t.set_index(["time_s", "generator"])[SIGNALS] for t in (ours, expected))
    excursion = (expected - expected.groupby("generator").transform("first")).abs().max()
    return 100 * ((ours.loc[expected.index] - expected).abs().max() / excursion).max()


def step_error_percent(*overrides, duration_s=60):
    """Against a step of 1 ms, which a denser recording brings about."""
    runs = (
        emulate(
            *overrides, f"duration_s={duration_s}", f"record.every_s={s}", "record.report=false"
        )
        for s in (0.01, 0.001)
    )
    coarse, fine = (run.result.generators for run in runs)
    return error_percent(coarse, fine[fine.time_s.isin(coarse.time_s)])


def named_signals(result, names):
    """A column for each name such as generators.3.p_mw."""

    def signal(table, number, column):
        rows = getattr(result, table).set_index("time_s")
        return rows[rows["bus" if table == "buses" else "generator"] == int(number)][column]

    return pd.DataFrame({name: signal(*name.split(".")) for name in names})


def signals_error_percent(found, expected):
    """Of two tables of named signals over time."""
    errors = (
        abs(np.interp(own.index, found.index, found[name]) - own).max()
        / abs(own - own.iloc[0]).max()
        for name, own in expected.items()
    )
    return 100 * max(errors)
