"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Scenario = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, a name from `gridloop scenarios`, or a run's folder."
    ),
]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a dotted key of the scenario. You may repeat this option.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new folder for the results.  [default: runs/NAME-N]"),
]
NewFolder = Annotated[Path, typer.Option(metavar="DIR", help="A new folder to write into.")]
Port = Annotated[
    int,
    typer.Option(
        metavar="N", min=0, max=65535, help="The dashboard's port. With 0 it takes a free one."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Use your own Dask cluster, whose scheduler has this address."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        help="The number of Dask workers to start on this machine.  [default: one a core]",
    ),
]
KeepTables = Annotated[
    bool, typer.Option("--keep-tables", help="Keep each run's tables, not only its summary.")
]
