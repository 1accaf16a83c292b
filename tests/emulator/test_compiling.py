import os

import pytest
from helpers import BUSY, assert_same, cli

import gridloop


# As the first of that group, it runs while the other worker fills the cache for all other tests.
@pytest.mark.xdist_group("live")
def test_a_freshly_compiled_kernel_equals_the_cached_one(scenario, tmp_path):
    files, cache = [], tmp_path / "cache"
    for name in "compiled", "cached":
        cli(
            "run",
            scenario(BUSY),
            "--out",
            tmp_path / name,
            env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        )
        files.append({path: path.stat().st_mtime for path in cache.rglob("*.nb?")})
    assert files[0] == files[1] != {}
    assert_same(gridloop.open_run(tmp_path / "compiled"), gridloop.open_run(tmp_path / "cached"))
