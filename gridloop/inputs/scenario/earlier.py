"""A scenario that an earlier release stored, with the keys that say what it meant then."""

from pathlib import Path
from typing import Any

# One of these stands beside the scenario of a run, or of a deployment's plant.
STORED_BESIDE = "summary.json", "progress.json", "checkpoints", "node.toml"


def upgrade(values: dict[str, Any], path: Path) -> None:
    """A stored scenario names every key that its release had, so it repeats its run."""
    is_stored = path.name == "scenario.toml" and any(
        path.with_name(name).exists() for name in STORED_BESIDE
    )
    grid = values.get("grid")
    if is_stored and isinstance(grid, dict) and grid.get("models") == "detailed":
        grid.setdefault("typical_stabiliser", "speed")
