"""The models that a scenario can use: ours, found by their files, and those of its plug-ins."""

import copy
import pkgutil
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path

from gridloop.devices.grid_following import GridFollowingPlant
from gridloop.devices.model import Model
from gridloop.devices.single import SingleDevice
from gridloop.devices.synchronous import SynchronousMachine

FOLDERS = "machines", "exciters", "stabilisers", "governors", "inverters", "standalone"

AnyDevice = SynchronousMachine | SingleDevice | GridFollowingPlant  # as a file may hold them


def _built_in() -> Iterable[Model]:
    for folder in FOLDERS:
        for file in pkgutil.iter_modules([str(Path(__file__).parent / folder)]):
            model = import_module(f"{__package__}.{folder}.{file.name}").MODEL
            model.name = file.name
            yield model


BUILT_IN = {model.name: model for model in _built_in()}


class Catalogue:
    """Our models, and the `plugins` by their modules' names. A plug-in's record replaces ours."""

    def __init__(self, plugins: Mapping[str, Model] | None = None) -> None:
        self.by_name = dict(BUILT_IN)
        for module, model in (plugins or {}).items():
            named = copy.copy(model)  # a module may take its model from another
            named.name, named.plugin = f"plugin {module}", module
            self.by_name[named.name] = named
        self.by_record = {
            record: model for model in self.by_name.values() for record in model.records
        }

    def restored(self, name: str) -> Model:
        """Find the model that a file names. Raises ValueError."""
        if name not in self.by_name:
            raise ValueError(f"it has the model {name!r}, which is not known here")
        return self.by_name[name]
