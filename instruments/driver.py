"""What every driver is: a device's bytes in, blocks of numbers out."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

# Values of `Block.flags`. They are stored in campaigns, so they never change.
GOOD, OVERLOAD, NO_READING = 0, 1, 2


class DeviceError(Exception):
    """The device cannot be reached or did not behave. The message names the cause and the mend."""


@dataclass(frozen=True)
class Input:
    """One column of a device's data: `raw * scale + offset` is a reading in `unit`."""

    name: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Layout:
    """How to read the blocks that follow. `rate` is what the device reports, in Hz.

    A `burst` is a single capture, such as an oscilloscope's, rather than a continuous stream.
    """

    identity: str
    rate: float
    inputs: Sequence[Input]
    settings: Mapping[str, Any] = field(default_factory=dict)
    burst: bool = False


@dataclass(frozen=True)
class Block:
    """Evenly spaced samples as the device gave them: a row per sample, a column per input.

    `flags` has the same shape, or is None when all are good. `lost` samples, gone for the given
    `cause`, came between the previous block and this one.
    """

    data: NDArray[Any]
    flags: NDArray[np.uint8] | None = None
    lost: int = 0
    cause: str = ""


@dataclass(frozen=True)
class Notice:
    """Something that the operator should know; an `alarm` stays in view until acknowledged."""

    message: str
    alarm: bool = False


Reading = Block | Layout | Notice


class Clock:
    """Monotonic seconds since it was made. Simulated days run at a `speed` above 1."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        # perf_counter, because time.monotonic ticks only every 16 ms on Windows before 3.13.
        self._origin = time.perf_counter()

    def now(self) -> float:
        return (time.perf_counter() - self._origin) * self.speed


@dataclass(frozen=True)
class Context:
    """What the recorder lends a driver. `trace` gets ">" (sent) or "<" and the wire bytes."""

    clock: Clock = field(default_factory=Clock)
    trace: Callable[[str, bytes], None] | None = None


class Options(BaseModel):
    """An instrument's keys in the rig file. A driver subclasses this to add its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    port: str = Field(min_length=1)
    rate: float = Field(default=100.0, gt=0)


OptionsT = TypeVar("OptionsT", bound=Options)


class Driver(ABC, Generic[OptionsT]):
    """One device. All its methods are called from one thread.

    Building a driver does no I/O; it raises ValueError for an input that the device lacks.
    After a DeviceError the recorder calls `close`, then `connect` again.
    """

    options_type: ClassVar[type[Options]] = Options

    def __init__(self, options: OptionsT, inputs: Sequence[str], context: Context) -> None:
        self.options = options
        self.inputs = tuple(inputs)
        self.context = context

    @abstractmethod
    def connect(self) -> Layout:
        """Open the port, check the device's identity, set it up and start it.

        The layout lists exactly the inputs asked for, in their order.
        """

    @abstractmethod
    def read(self) -> Sequence[Reading]:
        """What has arrived, after waiting about 50 ms of real time at most. It may be nothing.

        A block's arrival dates its last sample, so hold nothing back. A Layout starts a new
        stream, for when the count of samples cannot be carried on.
        """

    @abstractmethod
    def close(self) -> None:
        """Stop the device if it can be reached, and release the port. Never raises."""

    def command(self, name: str, value: float | None = None) -> None:
        """Act on the device, as in a bath's "setpoint". ValueError means it was refused."""
        raise ValueError(f"this instrument has no command {name!r}")
