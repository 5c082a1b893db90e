import math

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq import units
from towlab.daq.errors import InputError
from towlab.daq.units import conversion, from_si, parse_quantity, quantity_of, to_si

# For each quantity, its SI unit and then each group of spellings, as pint writes them.
IN_PINT = {
    "length": "m: m=m cm=cm mm=mm um=um ft=ft in=inch mil=thou",
    "area": "m**2: m2=m**2 cm2=cm**2 mm2=mm**2 ft2=ft**2 in2=inch**2",
    "volume": "m**3: m3=m**3 l=liter ml=milliliter ft3=ft**3",
    "time": "s: s=s ms=ms us=us min=minute h=hour",
    "speed": "m/s: m/s=m/s kn=knot ft/s=ft/s km/h=km/hour cm/s=cm/s mm/s=mm/s mm/min=mm/minute",
    "acceleration": "m/s**2: m/s2=m/s**2 g=standard_gravity",
    "mass": "kg: kg=kg g=gram t=tonne lb=pound",
    "force": "N: n=N dan=daN kn=kN kgf=kgf gf=gf tf=force_metric_ton lbf=lbf kip=kip",
    "torque": "N*m: nm=N*m kgfm=kgf*m ftlb=ft*lbf in*lb=inch*lbf ncm=N*cm nmm=N*mm knm=kN*m "
    "kgf*cm=kgf*cm",
    "energy": "J: j=J kj=kJ kgfm=kgf*m ftlb=ft*lbf in*lb=inch*lbf",
    "energy-per-area": "J/m**2: j/m2=J/m**2 kj/m2=kJ/m**2 j/cm2=J/cm**2 lbf/in=lbf/inch",
    "compliance": "m/N: m/n=m/N mm/n=mm/N mm/kn=mm/kN in/lbf=inch/lbf",
    "power": "W: w=W kw=kW hp=hp ps=metric_horsepower",
    "pressure": "Pa: pa=Pa kpa=kPa bar=bar mpa=MPa gpa=GPa psi=psi ksi=ksi",
    "toughness": "Pa*m**0.5: pa*m0.5=Pa*m**0.5 mpa√m=MPa*m**0.5 ksi√in=ksi*inch**0.5",
    "density": "kg/m**3: kg/m3=kg/m**3 t/m3=tonne/m**3",
    "viscosity": "m**2/s: m2/s=m**2/s cst=centistokes ft2/s=ft**2/s",
    "rotation": "turn/s: rps=turn/s rad/s=rad/s deg/s=deg/s rpm=rpm",
    "frequency": "turn/s: hz=turn/s khz=kiloturn/s 1/min=turn/minute rad/s=rad/s",
    "angle": "rad: rad=rad mrad=mrad deg=deg",
    "voltage": "V: v=V mv=mV",
}


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize(
    "quantity", sorted(set(units.QUANTITIES) - {"number", "percent", "temperature"})
)
def test_every_size_in_the_table_is_pints(registry, quantity):
    target, _, pairs = IN_PINT[quantity].partition(": ")
    checked = set()
    for ours, theirs in (pair.split("=") for pair in pairs.split()):
        scale, offset = units._SPELLINGS[quantity][ours]
        assert scale == pytest.approx(registry.Quantity(1, theirs).to(target).magnitude, rel=1e-12)
        checked.add((scale, offset))
    assert checked == set(units._SPELLINGS[quantity].values())


@pytest.mark.parametrize(("ours", "theirs"), [("°F", "degF"), ("K", "K"), ("ºC", "degC")])
def test_temperatures_are_pints(registry, ours, theirs):
    values = np.array([-40.0, 32.0, 300.0])
    expected = registry.Quantity(values, theirs).to("degC").magnitude
    assert to_si(values, ours, "temperature") == pytest.approx(expected)


def test_the_quantity_tells_knots_from_kilonewtons():
    for unit in ("kn", "kN", "KN"):
        assert to_si(1.0, unit, "speed") == pytest.approx(0.514444, abs=1e-6)
        assert to_si(1.0, unit, "force") == 1000
    assert (quantity_of("kn"), quantity_of("kN")) == ("speed", "force")


@pytest.mark.parametrize(
    ("text", "quantity", "value"),
    [("10.5ft", "length", 3.2004), ("1,5", "speed", 1.5), ("−20 °C", "temperature", -20),
     ("15 ft·lb", "energy", 20.33727), ("2 m s⁻¹", "speed", 2), ("1 kg/m³", "density", 1),
     ("2 fathom", "length", 3.6576), ("5 mN", "force", 0.005), ("180°", "angle", math.pi)],
)  # fmt: skip
def test_typed_quantities(text, quantity, value):
    assert parse_quantity(text, quantity) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "quantity"),
    [("m", "force"), ("%", "angle"), ("kHz", "rotation"), ("deg", "number"), ("ton", "mass"),
     ("m**9**9**9", "length"), ("", "length"), ("$", "time")],
)  # fmt: skip
def test_a_wrong_or_doubtful_unit_is_refused(unit, quantity):
    with pytest.raises(InputError, match=f"not a unit of {quantity}"):
        conversion(unit, quantity)


@given(st.floats(-1e9, 1e9), st.sampled_from([("°F", "temperature"), ("lbf", "force")]))
def test_there_and_back(value, unit):
    assert from_si(to_si(value, *unit), *unit) == pytest.approx(value, rel=1e-12, abs=1e-9)
