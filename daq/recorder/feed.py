"""One instrument's thread: connect, read, and connect again whenever it fails."""

import queue
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace

from towlab.daq.errors import InputError, RecordingError
from towlab.daq.recorder.backlog import Backlog
from towlab.daq.recorder.timeline import RATE_TOLERANCE, Timeline
from towlab.daq.rig import Instrument
from towlab.daq.store.status import InstrumentStatus
from towlab.instruments.driver import Block, Context, DeviceError, Layout

SILENCE = 2.0  # real s, on top of three sample periods, before a device counts as silent
RETRY = 0.5  # real s between attempts to connect


class _SilentError(DeviceError):
    pass


class Feed:
    """`tried` is set once the first attempt to connect has ended, well or not."""

    def __init__(self, instrument: Instrument, backlog: Backlog, context: Context) -> None:
        self.instrument = instrument
        self.tried = threading.Event()
        self._clock = context.clock
        self._driver = instrument.build(context)
        self._timeline = Timeline(instrument.name, backlog, context.clock)
        self._status = InstrumentStatus(instrument.driver)
        self._commands: queue.SimpleQueue[tuple[str, float | None, Future[None]]]
        self._commands = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=instrument.name, daemon=True)

    @property
    def status(self) -> InstrumentStatus:
        return replace(self._status, newest=self._timeline.newest)

    @property
    def layout(self) -> Layout:
        return self._timeline.layout

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(5.0)

    def command(self, action: str, value: float | None) -> None:
        name, done = self.instrument.name, Future[None]()
        if self._status.state != "ok":
            raise RecordingError(f"{name} is not connected: {self._status.message}")
        self._commands.put((action, value, done))
        try:
            done.result(5.0)
        except TimeoutError:
            done.cancel()
            raise RecordingError(f"{name} did not take the command in time") from None
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._connect()
                self._read()
            except Exception as error:  # whatever a driver does, the other instruments go on
                self._fail(error)
            finally:
                self.tried.set()
                with suppress(Exception):
                    self._driver.close()
            self._stopping.wait(RETRY)

    def _fail(self, error: Exception) -> None:
        cause = str(error) if isinstance(error, DeviceError) else f"its driver failed: {error!r}"
        state = "silent" if isinstance(error, _SilentError) else "lost"
        if self._status.state in ("ok", "connecting"):
            self._timeline.tell(cause, alarm=True)
        elif self._status.state == "silent":  # a silent device fails to connect as well
            state = "silent"
        self._timeline.interrupt(cause)
        self._status = replace(self._status, state=state, message=cause)

    def _connect(self) -> None:
        layout = self._driver.connect()
        self._timeline.begin(layout)
        again = "connected" if self._status.state == "connecting" else "connected again"
        self._timeline.tell(f"{again}: {layout.identity}")
        options, message = self.instrument.options, ""
        is_asked = "rate" in options.model_fields_set and not layout.burst
        if is_asked and abs(layout.rate / options.rate - 1) > RATE_TOLERANCE:
            message = f"runs at {layout.rate:g} Hz, not the {options.rate:g} Hz asked for"
            self._timeline.tell(message, alarm=True)
        self._status = InstrumentStatus(
            self.instrument.driver, "ok", message, layout.identity, layout.rate, burst=layout.burst
        )
        self.tried.set()

    def _read(self) -> None:
        timeline, clock = self._timeline, self._clock
        heard, cause = clock.now(), ""
        while not self._stopping.is_set():
            self._obey()
            asked = clock.now()
            readings = self._driver.read()
            arrival = clock.now()
            for reading in readings:
                if isinstance(reading, Block):
                    timeline.add(reading, arrival)
                    self._status.rate, heard = 1 / timeline.fit.period, arrival
                elif isinstance(reading, Layout):
                    timeline.begin(reading, cause)
                    cause = ""
                else:
                    timeline.tell(reading.message, reading.alarm)
                    cause = reading.message if reading.alarm else cause
            # From when we asked, so that a pause of our own is not laid at the device's door.
            patience = SILENCE * clock.speed + 3 * timeline.fit.period
            if asked - heard > patience and not timeline.layout.burst:
                raise _SilentError("it fell silent; check its power and cable")

    def _obey(self) -> None:
        while not self._commands.empty():
            action, value, done = self._commands.get()
            if not done.set_running_or_notify_cancel():
                continue
            try:
                self._driver.command(action, value)
            except Exception as error:
                done.set_exception(error)
                if not isinstance(error, ValueError):
                    raise
            else:
                self._timeline.tell(action if value is None else f"{action} {value:g}")
                done.set_result(None)
