import importlib

import pytest
from benchmarks.validation import AREAS


@pytest.mark.parametrize("area", AREAS)
def test_we_agree_with_what_was_published(area, shared):
    checks = importlib.import_module(f"benchmarks.validation.{area}").checks(shared)
    assert any(check.tolerance is not None or check.at_most for check in checks)
    assert [check for check in checks if not check.agrees] == []
