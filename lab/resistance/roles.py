"""The columns and channels of a resistance test, by their usual names."""

from towlab.daq.roles import Role

SPEED = Role("speed", "speed", ("v", "vm", "carriage speed", "model speed", "tow speed", "velocity",
                                "u", "velocidad", "geschwindigkeit"))  # fmt: skip
RESISTANCE = Role("resistance", "force", ("rt", "rtm", "r", "drag", "total resistance",
                  "model resistance", "drag force", "fx", "force", "resistencia", "widerstand",
                  "gesamtwiderstand", "fuerza", "kraft"))  # fmt: skip
MODEL = Role("model", None, ("model name", "hull", "modelo", "modell"), required=False)
FN = Role("fn", "number", ("fr", "froude", "froude number", "número de froude", "froudezahl"))
CT = Role("ct", "number", ("ctm",))
TARE = Role("tare", "force", ("tare drag", "tara", *RESISTANCE.names, "resistance"))

TEMPERATURE = Role("temperature", "temperature", ("water temperature", "water temp", "water t",
                   "temp", "tw", "temperatura", "temperatur", "wassertemperatur"),
                   required=False, unit="°C")  # fmt: skip
DENSITY = Role("density", "density", ("rho", "ρ", "densidad", "dichte"), False, "kg/m³")
VISCOSITY = Role("viscosity", "viscosity", ("kinematic viscosity", "nu", "ν", "viscosidad",
                                            "viskosität", "zähigkeit"), False, "m²/s")  # fmt: skip
WATER = (TEMPERATURE, DENSITY, VISCOSITY)

SINKAGE = Role("sinkage", "length", ("sinkage mean", "mean sinkage", "hundimiento", "absenkung"),
               False, "mm")  # fmt: skip
SINKAGE_FORE = Role("sinkage_fore", "length", ("sinkage fp", "sinkage fwd", "fore sinkage",
                    "hundimiento proa", "absenkung vorn"), False, "mm")  # fmt: skip
SINKAGE_AFT = Role("sinkage_aft", "length", ("sinkage ap", "aft sinkage", "hundimiento popa",
                                             "absenkung hinten"), False, "mm")  # fmt: skip
TRIM = Role("trim", "angle", ("trim angle", "trimado", "asiento", "trimm"), False, "deg")
ATTITUDE = (SINKAGE, SINKAGE_FORE, SINKAGE_AFT, TRIM)
