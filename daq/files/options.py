"""What a user can say about a file when it does not say so itself."""

from typing import Literal

from pydantic import Field

from towlab.daq.fields import Frequency, Strict


class ReadOptions(Strict):
    column: dict[str, str] = Field({}, description="ROLE=NAME: the column or channel for a role.")
    unit: dict[str, str] = Field({}, description="ROLE=UNIT: the unit of a role or a column.")
    sheet: str | None = Field(None, description="The sheet of a workbook, by name or number.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1252.")
    rate: Frequency | None = Field(None, gt=0, description="Sample rate of a record with no time.")
