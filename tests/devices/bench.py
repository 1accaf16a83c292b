"""A model by itself, with its record from every_model.dyr, under inputs that a test chooses."""

import re

import numpy as np
from helpers import DATA

from gridloop.devices.catalogue import Catalogue
from gridloop.devices.model import Part, violations
from gridloop.devices.roles import ExciterInputs

EVERY = (DATA / "every_model.dyr").read_text()


def values_of(name, changes):
    """Pairs of a name and a value, in the record's order."""
    names = [word for word in Catalogue().by_record[name].records[name].split() if "=" not in word]
    texts = re.search(rf"'{name}' +1([^/]*)", EVERY)[1].split()
    return [(key, changes.get(key, float(text))) for key, text in zip(names, texts, strict=True)]


def record(name, bus=1, **changes):
    return f"{bus} '{name}' 1 {' '.join(str(value) for _, value in values_of(name, changes))} /\n"


def part(name, **changes):
    model = Catalogue().by_record[name]
    values = dict(values_of(name, changes)) | changes
    return Part(model, {k: v for k, v in values.items() if k in model.parameters._fields}, name)


class Bench:
    """It starts at rest under the inputs `u`, and checks that it does."""

    def __init__(self, name, u, **changes):
        made = part(name, **changes)
        self.model, self.rest = made.model, made.rest(u)
        self.p, self.x = self.rest.parameters, self.model.states(*self.rest.states)
        self.widened = violations(self.p, self.rest.limits)
        self.p = self.p._replace(**self.widened)
        self.u = u._replace(v_ref=u.v + self.rest.bias) if isinstance(u, ExciterInputs) else u
        self.at_start, derivatives = self.model.rates(self.p, self.x, self.u)
        assert max(abs(derivative.rate) for derivative in derivatives) < 1e-9

    def run(self, seconds, step_s=0.01, **inputs):
        """Return the output before each Euler step. An input may be a function of time."""
        outputs = []
        for n in range(round(seconds / step_s)):
            now = {k: v(n * step_s) if callable(v) else v for k, v in inputs.items()}
            output, derivatives = self.model.rates(self.p, self.x, self.u._replace(**now))
            pairs = zip(self.x, derivatives, strict=True)
            moved = (min(max(x + step_s * d.rate, d.low), d.high) for x, d in pairs)
            self.x = self.model.states(*moved)
            outputs.append(output)
        return np.array(outputs)


def exciter(name, e_fd=2.0, v=1.0, **changes):
    return Bench(name, ExciterInputs(v, 0.0, v, e_fd, 1j * v, 0.8j), **changes)


def with_records(tmp_path, *records):
    """Scenario keys for a detailed case9 with these records."""
    (path := tmp_path / "units.dyr").write_text("".join(records))
    return {"grid.models": "detailed", "control.kind": "conventional", "grid.machines": str(path)}
