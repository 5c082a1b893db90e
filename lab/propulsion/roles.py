"""The columns and channels of propeller tests, by their usual names."""

from collections.abc import Sequence
from dataclasses import replace

from towlab.daq.roles import Role, plain
from towlab.lab.resistance import roles as tank

SPEED = replace(tank.SPEED, names=(*tank.SPEED.names, "va", "advance speed", "speed of advance"))
RPS = Role("rps", "rotation", ("n", "rpm", "revs", "shaft speed", "rate of revolution", "rotation",
                               "revolutions", "revoluciones", "drehzahl"))  # fmt: skip
THRUST = Role("thrust", "force", ("propeller thrust", "tp", "t", "tm", "empuje", "schub"))
TORQUE = Role("torque", "torque", ("q", "qm", "propeller torque", "par", "drehmoment", "moment"))
DUCT_THRUST = Role("duct_thrust", "force", ("tn", "td", "nozzle thrust", "empuje de la tobera",
                                            "düsenschub"))  # fmt: skip
TOW_FORCE = Role("tow_force", "force", ("towing force", "f", "fx", "fd", "fuerza de remolque",
                                        "schleppkraft", "restkraft"))  # fmt: skip
RESISTANCE = Role("resistance", "force", ("rt", "rtm", "rc", "r", "total resistance", "drag",
                                          "resistencia", "widerstand"))  # fmt: skip
FRICTION_CORRECTION = Role("skin_friction_correction", "force", ("sfc", "deducción de fricción",
                                                                 "reibungsabzug"))  # fmt: skip

J = Role("j", "number", ("advance ratio", "advance coefficient", "grado de avance",
                         "fortschrittsgrad"))  # fmt: skip
KT = Role("kt", "number", ("ktp", "thrust coefficient", "coeficiente de empuje", "schubbeiwert"))
KQ = Role("kq", "number", ("torque coefficient", "coeficiente de par", "momentenbeiwert"))
KTN = Role("ktn", "number", ("ktd", "duct thrust coefficient"), required=False)
SHIP_KT = Role("ship_kt", "number", ("kts",), required=False)
SHIP_KQ = Role("ship_kq", "number", ("kqs",), required=False)

SHIP_SPEED = Role("speed", "speed", ("ship speed", "vs", "v", "velocidad", "geschwindigkeit"))
SHIP_RESISTANCE = replace(RESISTANCE, names=("rts", *RESISTANCE.names), required=False)
EFFECTIVE_POWER = Role("effective_power", "power", ("pe", "ehp", "potencia efectiva",
                                                    "schleppleistung"), required=False)  # fmt: skip
DELIVERED_POWER = Role("delivered_power", "power", ("pd", "dhp", "potencia entregada",
                                                    "propellerleistung"))  # fmt: skip
VISCOUS_RATIO = Role("viscous_ratio", "number", required=False)
FACTORS = (
    Role("one_minus_w", "number", ("1-w", "1-wt", "1-ws", "1-wts"), required=False),
    Role("one_minus_t", "number", ("1-t",), required=False),
    Role("eta_r", "number", ("ηr", "relative rotative efficiency"), required=False),
)
# Each stands in for one minus itself.
FRACTIONS = {
    "one_minus_w": Role(
        "w", "number", ("wake fraction", "wake", "estela", "nachstromziffer"), False
    ),
    "one_minus_t": Role("thrust_deduction", "number", ("t", "succión", "sogziffer"), False),
}


def rps_among(names: Sequence[str]) -> Role:
    """A column called `rps` or `rpm` says its unit by its name."""
    return replace(RPS, unit=next((u for u in ("rps", "rpm") if u in map(plain, names)), None))


def upper_end(role: Role) -> Role:
    """The column in which `--output` writes the upper end of a role's interval."""
    names = tuple(f"high of {name}" for name in role.names)
    return Role(f"high_of_{role.name}", role.quantity, names, required=False)
