"""Every procedure and kind of test, by name. Nothing heavy is imported until one is used."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from towlab.daq.errors import InputError, suggest

if TYPE_CHECKING:
    from towlab.lab.procedure import Procedure

# command: (module under towlab.lab that holds its PROCEDURE, summary)
PROCEDURES = {
    "resistance": ("resistance.resistance", "Tows to Fn, Rn, C_T and C_F."),
    "form-factor": ("resistance.form_factor", "1+k by iso-Fn, Prohaska, low speed or Telfer."),
    "next-tow": ("resistance.next_tow", "The speeds most worth towing next."),
    "extrapolate": ("resistance.extrapolate", "The ship's resistance and effective power."),
    "open-water": ("propulsion.open_water", "A propeller's K_T, K_Q and efficiency against J."),
    "propulsion": ("propulsion.self_propulsion", "Wake, thrust deduction and efficiencies."),
    "powering": ("propulsion.powering", "The ship's rpm, thrust and power by speed."),
    "waves": ("waves.waves", "Wave heights, periods, spectra and reflection."),
    "calm": ("waves.calm", "Whether the tank has settled, or when it will."),
    "motions": ("waves.motions", "A model's responses in waves."),
    "decay": ("waves.decay", "Natural period and damping from a free decay."),
    "sea-state": ("waves.sea_state", "The ship's significant responses in a sea."),
    "seakeeping": ("waves.seakeeping", "Heave and pitch in head waves by strip theory."),
    "impact": ("fracture.impact", "Each Charpy bar's energy, forces and flags."),
    "pendulum-check": ("fracture.pendulum_check", "The friction check and certified bars."),
    "charpy": ("fracture.charpy", "Transition curves and temperatures."),
    "next-bar": ("fracture.next_bar", "The temperature most worth testing next."),
    "van-der-veen": ("fracture.van_der_veen", "Slow-bend loads, energies and transitions."),
    "grade": ("fracture.grade", "Charpy results against a steel grade."),
    "master-curve": ("fracture.master_curve", "The reference temperature T0 of ASTM E1921."),
}


class Kind(NamedTuple):
    """A kind of run: what is tested in it, what reduces it, and what advises on the next."""

    subject: str | None
    procedures: tuple[str, ...]
    advice: str | None = None


# Each has an `init` template and a simulated world.
KINDS = {
    "resistance": Kind("model", ("resistance", "form-factor"), "next-tow"),
    "open-water": Kind("propeller", ("open-water",)),
    "propulsion": Kind("model", ("propulsion",)),
    "waves": Kind(None, ("waves",)),
    "motions": Kind("model", ("motions",)),
    "decay": Kind("model", ("decay",)),
    "charpy": Kind("specimen", ("charpy", "impact"), "next-bar"),
    "van-der-veen": Kind("specimen", ("van-der-veen",)),
}


RUN_KINDS = (*KINDS, "free-swing", "record")  # the last is for a run of no stated kind


def area(name: str) -> str:
    """The subpackage that a procedure is in."""
    return PROCEDURES[name][0].partition(".")[0]


def check_kind(kind: str | None, where: str = "--kind") -> None:
    if kind is not None and kind not in RUN_KINDS:
        raise InputError(f"{where}: there is no kind of run {kind!r}; {suggest(kind, RUN_KINDS)}")


def procedure(name: str) -> "Procedure[Any]":
    if name not in PROCEDURES:
        raise InputError(f"there is no procedure {name!r}; {suggest(name, PROCEDURES)}")
    found: Procedure[Any] = resolve_name(f"towlab.lab.{PROCEDURES[name][0]}:PROCEDURE")
    return found
