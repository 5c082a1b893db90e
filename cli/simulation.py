"""A rig's simulated devices, and the simulated operator who works in their world."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from towlab.daq.errors import InputError, RecordingError, suggest
from towlab.daq.recorder.recorder import Recorder
from towlab.daq.rig import SIMULATED, Rig
from towlab.daq.store.rows import UNSPECIFIED, Channel
from towlab.daq.units import conversion, quantity_of
from towlab.sim import devices
from towlab.sim.world import Job, Setup, SimClock, Wire
from towlab.sim.worlds import make_world


def si_factors(unit: str) -> tuple[float, float]:
    quantity = quantity_of(unit)
    return conversion(unit, quantity) if quantity else (1.0, 0.0)


def _wire(channel: Channel, true_gain: float | None) -> Wire:
    """The sensor that makes the channel read the world's signal, unless its gain is wrong."""
    assert channel.calibration is not None
    scale, shift = si_factors(channel.unit)
    gain = true_gain or channel.calibration.coefficients[0][0] or 1.0
    offset = channel.calibration.offset * scale + shift
    return Wire(channel.role or channel.name, gain * scale, offset, channel.position)


class Simulation:
    """Serves the instruments whose port is "sim". `rig` has their real loopback ports."""

    def __init__(self, rig: Rig, speed: float | None = None) -> None:
        settings = rig.simulation
        self.rig, self.clock = rig, SimClock(speed or settings.speed)
        self.devices: dict[str, devices.Simulator] = {}
        subjects = {subject.name: subject.particulars for subject in rig.subjects}
        ports = {each.options.port for each in rig.instruments.values()}
        if self.clock.speed != 1 and ports != {SIMULATED}:
            raise InputError(f"{rig.path} has real instruments too, so it must run in real time")
        for name in settings.gains.keys() - rig.channels.keys():
            mend = suggest(name, rig.channels)
            raise InputError(f"{rig.path}: simulation.gains: no channel {name!r}; {mend}")
        try:
            setup = Setup(subjects, rig.facility, settings.truth, settings.seed)
            self.world = make_world(settings.world, setup)
        except ValueError as error:
            raise InputError(f"{rig.path}: simulation: {error}") from None

    def __enter__(self) -> Self:
        rig = self.rig
        wires = {
            channel.sources[0]: _wire(channel, rig.simulation.gains.get(name))
            for name, channel in reversed(list(rig.channels.items()))
            if len(channel.sources) == 1
        }
        instruments = dict(rig.instruments)
        with ExitStack() as stack:
            for name, each in rig.instruments.items():
                if each.options.port != SIMULATED:
                    continue
                wiring = {i: wires[f"{name}.{i}"] for i in each.inputs if f"{name}.{i}" in wires}
                try:
                    options = each.options.model_dump()
                    device = devices.start(each.driver, self.world, wiring, self.clock, options)
                except ValueError as error:
                    raise InputError(f"{rig.path}: instruments.{name}: {error}") from None
                stack.callback(device.close)
                self.devices[name] = device
                ported = each.options.model_copy(update={"port": device.port})
                instruments[name] = replace(each, options=ported)
            self._cleanup = stack.pop_all()
        self.rig = replace(rig, instruments=instruments)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def perform(self, job: Job) -> float:
        """Begin a job now, and return when it will be over."""
        try:
            return self.world.perform(job, self.clock.now())
        except ValueError as error:
            raise InputError(f"the simulator cannot do that: {error}") from None

    def apply(self, channel: str, value: float | None) -> None:
        """Hang a known load on a channel's sensor, in the channel's unit; None takes it off."""
        if channel not in self.rig.channels or len(self.rig.channels[channel].sources) != 1:
            raise InputError(f"the simulator has no single sensor for {channel!r} to load")
        chosen = self.rig.channels[channel]
        scale, shift = si_factors(chosen.unit)
        self.world.hold(
            _wire(chosen, None).signal, None if value is None else value * scale + shift
        )

    def wait_until(self, time: float, stopping: threading.Event) -> None:
        stopping.wait(max(0.0, time - self.clock.now()) / self.clock.speed)


def is_simulated(rig: Rig) -> bool:
    return any(each.options.port == SIMULATED for each in rig.instruments.values())


@contextmanager
def connected(rig: Rig) -> Iterator[Rig]:
    """The rig with ports that can be opened: its simulated devices are served, in real time."""
    if not is_simulated(rig):
        yield rig
        return
    with Simulation(rig, speed=1.0) as simulation:
        yield simulation.rig


class Operator:
    """Does jobs in the simulated world, and tells the recorder what a person would."""

    recorder: Recorder

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self._busy = threading.Lock()

    def work(self, jobs: Iterable[Job]) -> None:
        """The whole programme, unless the recorder stops first."""
        known = {subject.name for subject in self.recorder.rig.subjects}
        is_plain = self.recorder.rig.run.kind == UNSPECIFIED
        for job in jobs:
            if self.recorder.stopping.is_set():
                return
            subject = job.subject if job.subject in known else ""
            kind = None if is_plain else job.kind
            self.recorder.command("select", kind=kind, subject=subject, details=dict(job.details))
            self._finish(job, self._begin(job, by_hand=not is_plain), typing=True)

    def work_in_background(self, jobs: Sequence[Job]) -> None:
        def work() -> None:
            # A person at the console may stop a run, or the recorder, under the operator's hands.
            with suppress(InputError, RecordingError):
                self.work(jobs)

        threading.Thread(target=work, name="operator", daemon=True).start()

    def simulate(self, channel: str | None = None, applied: float | None = None) -> None:
        """Do what is selected in the console, and leave the typing to the person there."""
        if channel is not None:
            self.simulation.apply(channel, applied)
            return
        if not self._busy.acquire(blocking=False):
            raise InputError("the simulator has not finished the last one; wait a moment")
        try:
            chosen = self.recorder.status.selection
            job = Job(chosen.kind, chosen.subject, chosen.details)
            begun = self._begin(job, by_hand=True)
        except BaseException:
            self._busy.release()
            raise

        def finish() -> None:
            with suppress(InputError, RecordingError):
                self._finish(job, begun, typing=False)
            self._busy.release()

        threading.Thread(target=finish, name="operator", daemon=True).start()

    def _begin(self, job: Job, by_hand: bool) -> tuple[float, int | None]:
        """When the job will be over, and the run if it was started here."""
        recorder, end = self.recorder, self.simulation.perform(job)
        if not by_hand or recorder.rig.run.trigger or recorder.status.run:
            return end, None
        return end, recorder.command("start")

    def _finish(self, job: Job, begun: tuple[float, int | None], typing: bool) -> None:
        recorder, (end, run) = self.recorder, begun
        last = recorder.status.last_run
        self.simulation.wait_until(end, recorder.stopping)
        if recorder.stopping.is_set():
            return
        if run is not None:
            recorder.command("stop")
        recorder.settle()
        if typing and job.typed and (run or recorder.status.last_run != last):
            recorder.command("describe", run=recorder.status.last_run, details=job.typed)


@contextmanager
def recording(
    path: Path, rig: Rig, speed: float | None = None, manual: bool = False, **options: Any
) -> Iterator[tuple[Recorder, Operator | None]]:
    """A running recorder; on a simulated rig, with its devices and an operator who is idle."""
    if not is_simulated(rig):
        with Recorder(path, rig, **options) as recorder:
            yield recorder, None
        return
    with Simulation(rig, speed) as simulation:
        operator = Operator(simulation)
        simulate = operator.simulate if manual else None
        operator.recorder = Recorder(
            path, simulation.rig, speed=simulation.clock.speed, simulate=simulate, **options
        )
        with operator.recorder as recorder:
            yield recorder, operator
