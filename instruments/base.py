"""The two usual shapes of driver: a device that streams, and one that must be asked."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from towlab.instruments.driver import (
    GOOD,
    NO_READING,
    OVERLOAD,
    Block,
    Context,
    DeviceError,
    Driver,
    Layout,
    Notice,
    Options,
    Reading,
)
from towlab.instruments.link import Link, SerialOptions

LONGEST_WAIT = 0.04  # real seconds that one read() may sleep
_MOST_LAPSES = 10  # in one read; past this the stream is noise

SerialT = TypeVar("SerialT", bound=SerialOptions)


@dataclass(frozen=True)
class Lapse:
    """An unknown number of samples went missing here."""

    cause: str


class Decoder(ABC):
    """Bytes to blocks, wherever the stream is cut. `pending` is the incomplete tail."""

    pending = b""

    @abstractmethod
    def feed(self, data: bytes) -> Sequence[Block | Lapse | DeviceError]:
        """What these bytes complete. A DeviceError is returned so that data before it is kept."""


def block_of(rows: Sequence[Sequence[float]], lost: int = 0, cause: str = "") -> Block:
    """A block of readings in which infinity stands for an overload and NaN for no reading."""
    data = np.array(rows, dtype=np.float64)
    flags = np.where(np.isinf(data), OVERLOAD, np.where(np.isnan(data), NO_READING, GOOD))
    data[flags != GOOD] = np.nan
    return Block(data, flags.astype(np.uint8) if flags.any() else None, lost, cause if lost else "")


def require_inputs(inputs: Sequence[str], known: Collection[str], listing: str = "") -> None:
    """ValueError unless there are inputs and all are known."""
    listing = listing or ", ".join(known)
    if not inputs:
        raise ValueError(f"no channel uses this instrument; its inputs are {listing}")
    for name in inputs:
        if name not in known:
            raise ValueError(f"this instrument has no input {name!r}; its inputs are {listing}")


class LinkedDriver(Driver[SerialT]):
    """Owns the port: `start` finds `link` open, and a failure there closes it again."""

    options_type: ClassVar[type[Options]] = SerialOptions
    input_names: ClassVar[Collection[str]] = ()  # checked, if any are given
    link: Link
    layout: Layout

    def __init__(self, options: SerialT, inputs: Sequence[str], context: Context) -> None:
        super().__init__(options, inputs, context)
        if self.input_names:
            require_inputs(inputs, self.input_names)
        self._is_open = False

    @abstractmethod
    def start(self) -> Layout:
        """Check the device's identity, set it up and start it."""

    def stop(self) -> None:
        """Stop the device. Do not wait for an answer: it may be gone."""

    def open_link(self) -> Link:
        from towlab.instruments.serial_link import SerialLink

        return SerialLink(self.options, self.context)

    def connect(self) -> Layout:
        self.close()
        self.link = self.open_link()
        try:
            self.layout = self.start()
        except BaseException:
            self.link.close()
            raise
        self._is_open = True
        return self.layout

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            with suppress(DeviceError):
                self.stop()
            self.link.close()

    def wait_until(self, due: float) -> bool:
        """Sleep towards a time on the context's clock, briefly. True once it has come."""
        clock = self.context.clock
        remaining = (due - clock.now()) / clock.speed
        if remaining > 0:
            time.sleep(min(remaining, LONGEST_WAIT))
        return remaining <= LONGEST_WAIT


class StreamDriver(LinkedDriver[SerialT]):
    """A device that sends at its own pace. `start` sets a new `decoder`."""

    decoder: Decoder
    _busy = False
    _failure: DeviceError | None = None

    def connect(self) -> Layout:
        self._busy, self._failure = False, None
        return super().connect()

    def read(self) -> Sequence[Reading]:
        if self._failure:
            raise self._failure
        # Gathering keeps a fast stream cheap; a slow one is passed on the moment it arrives.
        data = self.link.receive(bulk=self._busy)
        readings: list[Reading] = []
        lapses = 0
        for item in self.decoder.feed(data) if data else ():
            if isinstance(item, Block):
                readings.append(item)
            elif isinstance(item, Lapse) and lapses < _MOST_LAPSES:
                lapses += 1
                message = f"{item.cause}; an unknown number of samples is missing"
                readings += [Notice(message, alarm=True), self.layout]
            else:
                self._failure = self._noise() if isinstance(item, Lapse) else item
                break
        self._busy = bool(readings)
        return readings

    def _noise(self) -> DeviceError:
        return DeviceError(
            f"the data from {self.options.port} is mostly garbled; check the cable and its screen"
        )


class PolledDriver(LinkedDriver[SerialT]):
    """A device that answers when asked, at the layout's rate. A slot that has passed is lost.

    A reply that is late or unreadable must raise DeviceError. Replies seldom name their query,
    so carrying on could file one input's value under another.
    """

    @abstractmethod
    def poll(self) -> Sequence[float]:
        """A value per input: infinity for an overload, NaN for no reading."""

    def connect(self) -> Layout:
        layout = super().connect()
        self._first_slot, self._slot = self.context.clock.now(), 0
        return layout

    def read(self) -> Sequence[Reading]:
        rate = self.layout.rate
        if not self.wait_until(self._first_slot + self._slot / rate):
            return []
        current = math.floor((self.context.clock.now() - self._first_slot) * rate)
        missed = max(0, current - self._slot)
        self._slot += missed + 1
        return [block_of([self.poll()], missed, "polling fell behind the rate")]


class StreamOrPolledDriver(StreamDriver[SerialT], PolledDriver[SerialT]):
    """A device that may be set either way; `start` says which."""

    streaming: bool

    def read(self) -> Sequence[Reading]:
        return StreamDriver.read(self) if self.streaming else PolledDriver.read(self)
