"""What the materials bench shows: the register with each specimen's result, and a live diagram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.results import Caveat, DataError
from towlab.daq.errors import InputError
from towlab.daq.fields import validated
from towlab.daq.particulars.materials import Specimen
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bench import BEND, CHARPY
from towlab.lab.fracture.bends import BendSettings, BentBar, bent_bars, load_and_travel, outline
from towlab.lab.fracture.impact import Impact, ImpactSettings, energy_cell, force_figure, impacts
from towlab.lab.fracture.pendulum_check import CheckSettings, check_friction
from towlab.lab.fracture.swings import FREE_SWING
from towlab.lab.fracture.van_der_veen import load_diagram
from towlab.lab.plan import ticked
from towlab.lab.record import RunRecord
from towlab.lab.result import format_cell
from towlab.lab.source import Source


@dataclass(frozen=True)
class Listed:
    """A specimen of the register. Until it has a `run`, `temperature` is the planned one.

    `energy` is for a list and `summary` for a sentence. `strike` is timed from the run's start,
    and `dial` says that the energy is, or has to be, typed.
    """

    name: str
    group: str = ""
    temperature: float | None = None
    run: Run | None = None
    energy: str = ""
    summary: str = ""
    flags: tuple[Caveat, ...] = ()
    strike: float | None = None
    dial: bool = True


@dataclass(frozen=True)
class Register:
    """`last` is the newest test or free swing, and `figure` the newest test's diagram."""

    lines: Sequence[Listed] = ()
    last: Listed | None = None
    figure: Figure | None = None

    def after(self, name: str) -> Listed | None:
        """The next specimen that is still whole, going round to the start if need be."""
        place = next((i for i, line in enumerate(self.lines) if line.name == name), -1)
        turn = [*self.lines[place + 1 :], *self.lines[: max(place, 0)]]
        return next((line for line in turn if not line.run), None)


def _struck(impact: Impact) -> Listed:
    bar = impact.bar
    energy = format_cell(energy_cell(bar), ".1f")
    parts = [f"{energy} J" if bar.energy is not None or bar.at_least else "no energy"]
    if impact.blow and impact.blow.total_energy is not None:
        parts.append(f"striker {impact.blow.total_energy:.1f} J, {impact.blow.shear():.0f} % shear")
    if bar.transfer_time is not None:
        parts.append(f"transfer {bar.transfer_time:.1f} s")
    return Listed(bar.label, bar.specimen.group, bar.temperature, impact.record.run, energy,
                " · ".join(parts), bar.flags, bar.swing.strike if bar.swing else None,
                bar.swing is None)  # fmt: skip


def _bent(bar: BentBar, run: Run) -> Listed:
    line = Listed(bar.label, bar.group, bar.temperature, run, "–", "no curve", bar.flags)
    if not (bend := bar.bend):
        return line
    peak = f"{bend.max_load / 1e3:.4g} kN at {bend.deflection_at_max_load * 1e3:.2f} mm"
    drop = f"brittle drop from {bend.drop_ratio:.0%}" if bend.drop_ratio else "no brittle drop"
    energy = f"{bend.total_energy:.0f}"
    return replace(line, energy=energy, summary=f"{peak} · {energy} J · {drop}")


def _swung(campaign: Campaign, run: Run) -> Listed:
    try:
        check, flags = check_friction(RunRecord(campaign, run), CheckSettings())
    except (DataError, InputError) as error:
        return Listed("free swing", run=run, flags=(Caveat("free-swing-unreadable", str(error)),))
    loss, verdict = f"{check.loss.value:.2f}", "passed" if check.passed else "FAILED"
    summary = f"{loss} J lost in a half swing, of {check.limit:.2f} J allowed: {verdict}"
    return Listed("free swing", run=run, energy=loss, summary=summary, flags=tuple(flags))


def _tested(campaign: Campaign, kind: str) -> tuple[list[Listed], Figure | None]:
    if kind == BEND:
        with Source(campaign.path, settings := BendSettings()) as source:
            bars = bent_bars(source, settings)
        return [_bent(bar, campaign.run(bar.run or 0)) for bar in bars], load_diagram(bars[-1:])
    with Source(campaign.path, wanted := ImpactSettings()) as source:
        found = impacts(source, wanted)
        return [_struck(impact) for impact in found], force_figure(found[-1]) if found else None


def read_register(campaign: Campaign, kind: str) -> Register:
    """Specimens that went to the other rig are left out; an excluded run leaves its bar whole."""
    runs, plan = campaign.runs(), campaign.plan()
    tested, figure = _tested(campaign, kind)
    done = ticked(plan, runs)
    planned = {i.subject: i.details.get("temperature") for i in plan[::-1] if i.id not in done}
    elsewhere = {r.subject.name for r in runs if r.subject and r.kind in {CHARPY, BEND} - {kind}}
    lines, names = [], set()
    by_name: dict[str, list[Listed]] = {}
    for line in tested:
        by_name.setdefault(line.name, []).append(line)
    for subject in campaign.subjects():
        if subject.kind == "specimen" and subject.name not in elsewhere:
            group = validated(Specimen, subject.particulars, f"{subject.name}: ").group
            whole = Listed(subject.name, group, planned.get(subject.name))
            lines += by_name.get(subject.name, [whole])
            names.add(subject.name)
    lines += [line for line in tested if line.name not in names]
    last = tested[-1] if tested else None
    swings = [
        r for r in runs if r.kind == FREE_SWING and r.status != "recording" and not r.excluded
    ]
    if kind == CHARPY and swings and not (last and last.run and last.run.id > swings[-1].id):
        last = _swung(campaign, swings[-1])
    return Register(lines, last, figure)


def live_diagram(campaign: Campaign, run: int) -> Figure:
    """Load against the ram's travel so far, before any correction."""
    travel, load, _ = load_and_travel(RunRecord(campaign, campaign.run(run)))
    known = np.isfinite(travel) & np.isfinite(load)
    travel, load = outline(travel[known], load[known])
    now = f": {load[-1] / 1e3:.1f} kN at {travel[-1] * 1e3:.2f} mm" if len(load) else ""
    series = [Series("", travel * 1e3, load / 1e3)]
    return Figure(f"Run {run}{now}", "travel [mm]", "load [kN]", series)
