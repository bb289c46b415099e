"""A cache of compiled code may be damaged or full, and a run goes on."""

import errno
import runpy
from unittest.mock import patch

import pytest
from numba import config

pytestmark = pytest.mark.skipif(bool(config.DISABLE_JIT), reason="nothing is compiled")

SOURCE = """
from resilnet.evaluation.kernels.compiling import entry_point

@entry_point
def twice(number):
    return 2 * number
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Runs the kernel as a new process would. Returns whether its code came from the cache."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def from_cache():
        twice = runpy.run_path(str(tmp_path / "doubling.py"), run_name=__name__)["twice"]
        assert twice(21) == 42
        return bool(twice.stats.cache_hits)

    return from_cache


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_cache_is_compiled_again(load, tmp_path, ending, kept):
    assert not load()
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [load(), load()] == [False, True]


def test_a_full_disk_only_leaves_the_code_uncached(load):
    full = OSError(errno.ENOSPC, "No space left on device")
    with patch("numba.core.caching.IndexDataCacheFile._save_data", side_effect=full):
        assert not load()
    assert [load(), load()] == [False, True]
