"""The settings that every procedure has. A field's description is its option's help."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from towlab.daq.fields import Duration, Several
from towlab.daq.files.options import ReadOptions


class Settings(ReadOptions):
    """A field `fn_range` is the option `--fn-range`.

    A bool is a flag, a pair takes two values, `Several` takes `a,b,c`, a dict takes repeated
    `KEY=VALUE`, and a Path is another of the user's files.
    """

    runs: Several[int] = Field((), description="Use only these runs of a campaign.")
    exclude: Several[int] = Field((), description="Leave out these runs, or rows of a table.")
    window: tuple[Duration, Duration] | None = Field(
        None, description="Use this stretch of each record, in seconds from its start."
    )
    windows: dict[int, Annotated[Several[Duration], Field(min_length=2, max_length=2)]] = Field(
        {}, description="RUN=START,STOP: the stretch of one run to use."
    )
    calibration: Path | None = Field(
        None, description="Read a campaign's channels through the calibrations in this file."
    )
