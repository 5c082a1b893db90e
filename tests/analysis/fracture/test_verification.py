import numpy as np
import pytest

from towlab.analysis.fracture.verification import limits, verify


@pytest.mark.parametrize(
    ("standard", "certified", "energies", "passed"),
    [
        ("astm", 16.0, [17.4] * 5, True),
        ("astm", 16.0, [17.5] * 5, False),
        ("astm", 100.0, [80, 95, 95, 95, 110], True),
        ("astm", 100.0, [94.9] * 5, False),
        ("iso", 20.0, [21, 24, 24, 24, 27], True),
        ("iso", 20.0, [17, 20, 20, 20, 23.1], False),
        ("iso", 100.0, [109] * 5, True),
        ("iso", 100.0, [111] * 5, False),
        ("iso", 100.0, [100] * 4, None),
    ],
)
def test_verdicts(standard, certified, energies, passed):
    found = verify(np.array(energies, float), certified, *limits(standard, certified))
    assert found.passed is passed


def test_the_bias_has_students_interval():
    bias = verify(np.array([98.0, 99, 100, 101, 102]), 99.0, 5.0, None).bias
    assert (bias.value, bias.half_width) == pytest.approx((1.0, 2.776 * 2.5**0.5 / 5**0.5), 1e-3)
