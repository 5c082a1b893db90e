import lzma
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers have a core each at most

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("TOWLAB_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def pytest_sessionfinish(session):
    """With the reference data at hand, CI takes any skipped test for a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    is_strict = os.environ.get("TOWLAB_NO_SKIPS") and SHARED.is_dir()
    if is_strict and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nFAILED: tests were skipped although ../shared is present")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def shared():
    """Other people's records, which are kept beside the project and not in it."""
    if not SHARED.is_dir():
        pytest.skip("the folder ../shared of reference data is absent")
    return SHARED


@pytest.fixture
def kept_campaign(tmp_path):
    """A copy of the simulated campaign that was stored in format 1. Never record it anew."""
    path = tmp_path / "kept.db"
    path.write_bytes(lzma.decompress((Path(__file__).parent / "data/format-1.db.xz").read_bytes()))
    return path
