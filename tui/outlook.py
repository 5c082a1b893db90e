"""Beside the traces: how the tow is going or, between runs, whether it is time for the next."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from textual.content import Content

from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.lab.figure import Span
from towlab.lab.record import RunRecord
from towlab.lab.result import format_cell
from towlab.tui.scope import Reading, Scope
from towlab.tui.state import State
from towlab.tui.text import BAD, GOOD, MUTED, WARNING, clock, labelled, plain
from towlab.tui.traces import number

DRIFT_SECONDS = 5.0
Remarks = Sequence[Sequence[Content]]


def _value(reading: Reading, recording: bool) -> Content:
    if not recording:
        return plain(f"last {number(reading.value)} {reading.unit}", MUTED)
    if reading.stale or reading.overload:
        return plain("✗ STALE" if reading.stale else "▲ OVERLOAD", BAD)
    return plain(f"{number(reading.value)} {reading.unit}".rstrip(), "bold")


@dataclass(frozen=True, eq=False)
class Outlook:
    """`remarks` come in two rows, for a small screen. `spans` are on the session's clock."""

    session: int = 0
    title: str = ""
    remarks: Remarks = ()
    spans: tuple[Span, ...] = ()
    readings: Sequence[Reading] = ()
    recording: bool = False

    def values(self, but: Collection[str]) -> list[Content]:
        others = (reading for reading in self.readings if reading.name not in but)
        return [plain(f"{r.name} ", MUTED) + _value(r, self.recording) for r in others]

    def table(self, but: Collection[str]) -> list[Content]:
        others = [reading for reading in self.readings if reading.name not in but]
        width = max((len(reading.name) for reading in others), default=0) + 2
        return [plain(r.name.ljust(width), MUTED) + _value(r, self.recording) for r in others]


def _tow(campaign: Campaign, run: Run) -> tuple[Remarks, tuple[Span, ...]]:
    from towlab.lab.resistance.live import progress

    if (tow := progress(RunRecord(campaign, run))) is None:
        return [[plain("… waiting for a steady speed", MUTED)]], ()
    start, stop = tow.window
    sign = plain("✓ CONVERGED", f"bold {GOOD}") if tow.converged else plain("… converging", WARNING)
    answer = [sign, labelled("R_T", f"{format_cell(tow.resistance)} N")]
    if tow.ct:
        answer.insert(1, labelled("1000·C_T", format_cell(tow.ct.scaled(1000), ".3f")))
    basis = [
        labelled("steady", f"{start:.1f} to {stop:.1f} s"),
        labelled("V", f"{tow.speed:.3f} m/s"),
    ]
    basis += [labelled("Fn", f"{tow.fn:.3f}")] if tow.fn else []
    return [answer, basis], (Span("steady", run.start + start, run.start + stop),)


def _calm(campaign: Campaign) -> list[Content]:
    from towlab.lab.waves.calm import HISTORY, settling

    try:
        found = settling(RunRecord.latest(campaign, HISTORY))
    except InputError as error:
        return [plain(f"? calm: {error}", WARNING)]
    if found is None:
        return []
    waves = labelled(
        "waves", f"{1000 * found.level.value:.1f} mm, limit {1000 * found.limit:g} mm", ""
    )
    if found.calm:
        return [plain("✓ TANK CALM", f"bold {GOOD}"), waves]
    wait = [labelled("wait about", clock(found.wait.value))] if found.wait else []
    return [plain("≈ TANK NOT CALM", f"bold {WARNING}"), waves, *wait]


def _drift(scope: Scope, state: State) -> list[Content]:
    """What each zeroed channel reads with nothing on it."""
    channels, drifts = scope.channels, []
    wanted = [channel for channel in channels.by_name.values() if channel.zero]
    if wanted and all(channels.zero(channel.name) is None for channel in wanted):
        return [plain("! no zero taken yet: press z", WARNING)]
    for channel in wanted:
        stale = any(map(state.is_stale, scope.instruments(channel.name)))
        if channels.zero(channel.name) is not None and not stale:
            values = channels.read(channel.name, state.now - DRIFT_SECONDS, state.now).values
            if np.isfinite(values).any():
                drift = f"{np.nanmean(values):+z.3f} {channel.unit}"
                drifts.append(labelled(channel.name, drift, ""))
    return [plain("Zero drift", "bold"), *drifts] if drifts else []


def look_out(campaign: Campaign, state: State) -> Outlook:
    session = state.revision.session
    scope = Scope(campaign, session)
    readings = [scope.reading(name, state) for name in scope.channels.by_name]
    remarks: Remarks
    spans: tuple[Span, ...] = ()
    if not state.is_live:
        title, remarks = "Not recording", [[plain("These are the last stored samples.", MUTED)]]
    elif state.run is None:
        title, remarks = "Between runs", [_calm(campaign), _drift(scope, state)]
    else:
        run = campaign.run(state.run.id)
        title, remarks = f"Run {run.id}", [[plain("Press s to stop the run.", MUTED)]]
        if run.kind == "resistance":
            remarks, spans = _tow(campaign, run)
    return Outlook(session, title, remarks, spans, readings, state.status is not None)
