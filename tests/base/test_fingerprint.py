"""A compiled model is cached under all that it is made of."""

import sys
from types import ModuleType

import pytest

from gridloop.base.fingerprint import fingerprint

MAIN = "import math, helper\nfrom helper import scale\nK = 2\n"
MAIN += "def f(x):\n    return scale(x) * K + helper.OFFSET + math.sin(x)\n"
HELPER = "OFFSET, UNUSED, TABLE = 1, 1, (1, 2)\ndef scale(x, by=3):\n    return x * by * TABLE[0]\n"


@pytest.fixture
def of_sources(monkeypatch):
    def digest(old="", new=""):
        for name, source in ("helper", HELPER), ("main", MAIN):
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(source.replace(old, new), vars(module))
        return fingerprint(module.f)

    return digest


@pytest.mark.parametrize(
    "change",
    [("K = 2", "K = 3"), ("sin", "cos"), ("by=3", "by=4"), ("= 1,", "= 2,"), ("(1, 2)", "(2, 2)")],
)
def test_whatever_the_function_reaches_counts(of_sources, change):
    assert of_sources() == of_sources() != of_sources(*change)


def test_what_it_does_not_reach_does_not_count(of_sources):
    assert of_sources() == of_sources("1, 1, (", "1, 5, (")
