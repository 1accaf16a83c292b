"""An RTS-GMLC folder as a small zip archive, for a run's folder or a deployment."""

import io
import posixpath
import zipfile
from pathlib import Path

from gridloop.inputs.rts.folder import SOURCE, Folder
from gridloop.inputs.rts.pointers import FILE, Pointers
from gridloop.inputs.scenario.schema import Scenario

TABLES = (
    *("bus.csv", "branch.csv", "dc_branch.csv", "gen.csv", "storage.csv"),
    *("simulation_objects.csv", FILE),
)


def trimmed(scenario: Scenario) -> bytes:
    """Pack the files and the days that are read. Packing the result again gives the same bytes."""
    folder = Folder(Path(scenario.grid.case))
    pointers = Pointers(folder)
    days = pointers.days_kept(scenario)
    files = {name: folder.read(name)[1] for name in TABLES if folder.find(name)}
    files |= {
        name: file.cut_to(days).encode()
        for name, file in pointers.files.items()
        if file.days[0] <= days[1] and days[0] <= file.days[1]
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(posixpath.normpath(f"{SOURCE}/{name}"))  # dated 1980
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # as on Unix, anywhere
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
