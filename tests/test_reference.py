"""The reference pages are complete, and are what docs/_tools/reference.py makes of the source."""

from importlib.util import module_from_spec, spec_from_file_location

import pytest
from helpers import ROOT

import gridloop
from gridloop.inputs.scenario import events, links, schema
from gridloop.inputs.scenario.values import Section

spec = spec_from_file_location("reference", ROOT / "docs/_tools/reference.py")
reference = module_from_spec(spec)
spec.loader.exec_module(reference)

# These tables repeat the keys of another, so the page has no table for them.
REPEATS = {
    schema.SensorOverride: schema.Sensors,
    links.OneWay: links.Link,
    links.LinkOverride: links.Link,
}


def sections(parent=Section):
    for section in parent.__subclasses__():
        yield section
        yield from sections(section)


def marked(kind):
    regions = (r for path in reference.PAGES for r in reference.REGION.finditer(text(path)))
    return sorted(name for region in regions if region[2] == kind for name in region[3].split())


def text(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize("path", reference.PAGES, ids=lambda path: path.name)
def test_the_page_is_up_to_date(path):
    assert text(path) == reference.filled(text(path)), "run: python docs/_tools/reference.py"


def test_a_stale_region_is_replaced_and_the_prose_is_kept():
    page = reference.filled("Before\n<!-- keys: Record -->\nstale\n<!-- end -->\nAfter\n")
    assert page.startswith("Before\n") and page.endswith("After\n") and "stale" not in page
    assert "| `close_ups` | integer (0 to 1000) | `12` | How many" in page


def test_every_key_has_a_docstring():
    meanings = {
        (s.__name__, key): t for s in sections() for key, t in reference.meanings(s).items()
    }
    assert ("Grid", "case") in meanings
    assert [key for key, meaning in meanings.items() if not meaning.strip()] == []


def test_every_table_of_keys_is_on_the_page():
    tables = {s.__name__ for s in sections() if not issubclass(s, (events.Timed, *REPEATS))}
    assert marked("keys") == sorted({*tables, "Timed"})
    for repeat, original in REPEATS.items():
        assert set(repeat.__struct_fields__) <= set(original.__struct_fields__)


def test_every_event_command_and_public_name_is_on_its_page():
    assert marked("event") == sorted(reference.EVENTS)
    assert marked("command") == sorted(reference.COMMANDS)
    assert marked("python") == sorted(gridloop.__all__)
