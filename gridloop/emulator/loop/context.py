"""What a mode is given when a run starts."""

import os
from dataclasses import dataclass
from pathlib import Path

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.progress import Progress
from gridloop.emulator.plant.plant import Plant

NOWHERE = Path(os.devnull)  # the folder of a run that writes nothing


@dataclass(frozen=True)
class RunContext:
    """A run that is about to start, as its nodes need to know it. `saved` is from a checkpoint."""

    initial: Initialisation
    plant: Plant
    saved: dict[int, bytes]
    out: Path
    mode: str
    progress: Progress
