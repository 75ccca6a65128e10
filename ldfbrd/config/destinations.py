"""The config's `destinations`: places besides the stations, to which journeys are judged."""

from typing import Any

from pydantic import model_validator

from ldfbrd.config.tables import Columns, Table
from ldfbrd.support.validation import Positive, as_yes_or_no


class DestinationColumns(Columns):
    weight: str | None = None


class DestinationTable(Table):
    """A table, an estimate, or with neither nothing to judge."""

    columns: DestinationColumns = DestinationColumns()
    estimate: bool = False
    within_minutes: Positive = 30.0

    def __bool__(self) -> bool:
        return bool(self.file or self.estimate)

    @model_validator(mode="before")
    @classmethod
    def _estimate_without_a_file(cls, content: Any) -> Any:
        """Read `destinations: false` as no estimate, and a section with no table as one."""
        if (is_on := as_yes_or_no(content)) is not None:
            return {"estimate": is_on}
        if isinstance(content, dict) and not any(map(content.get, ("file", "columns"))):
            return {"estimate": True} | content
        return content

    @model_validator(mode="after")
    def _one_origin(self) -> "DestinationTable":
        if self.file and self.estimate:
            raise ValueError("has both file and estimate. Keep one of them")
        if not self.file and self.columns != DestinationColumns():
            raise ValueError("has columns and no file. Add file: with the table's path")
        return self
