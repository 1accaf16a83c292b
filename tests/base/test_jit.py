"""The kernel's cache is a convenience: without one, gridloop just compiles."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

DRAW = "from gridloop.base.randomness import *; print(wandering(stream(0, 'a'), 0.5, 3))"


def draw(folder, **variables):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    options = {"cwd": folder, "env": env, "capture_output": True, "text": True, "timeout": 120}
    done = subprocess.run([sys.executable, "-c", DRAW], **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_it_compiles_where_nothing_can_be_written(tmp_path):
    """Root can write anywhere, so files stand where the cache's folders would be made."""
    shutil.copytree(
        ROOT / "gridloop", tmp_path / "gridloop", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "gridloop" / "base" / "__pycache__").touch()
    assert draw(tmp_path, HOME=os.devnull, XDG_CACHE_HOME=os.devnull) == draw(ROOT)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_cache_file_is_replaced(tmp_path, suffix):
    before = draw(ROOT, NUMBA_CACHE_DIR=str(tmp_path))
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(b"")
    assert draw(ROOT, NUMBA_CACHE_DIR=str(tmp_path)) == before
    assert path.stat().st_size > 0
