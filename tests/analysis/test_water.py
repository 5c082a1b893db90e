import pytest

from towlab.analysis.results import DataError
from towlab.analysis.water import water


@pytest.mark.parametrize(
    ("kind", "density", "viscosity"), [("fresh", 999.1026, 1.1386e-6), ("sea", 1026.021, 1.1892e-6)]
)
def test_the_ittc_standard_water(kind, density, viscosity):
    assert water(15, kind).density == pytest.approx(density, abs=0.002)
    assert water(15, kind).viscosity == pytest.approx(viscosity, rel=1e-4)


def test_fahrenheit_taken_for_celsius_is_refused():
    with pytest.raises(DataError, match="68 °C is outside"):
        water(68)
