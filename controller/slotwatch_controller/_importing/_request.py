"""What the user asked `import` for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .._errors import InputError
from .._testbed._values import BadValueError, described
from ._headings import ROLES


@dataclass(frozen=True)
class Request:
    """The command's options, as they were typed."""

    sensors: Path
    targets: Path | None = None
    walls: Path | None = None
    grid: str | None = None
    window: str | None = None
    range: str | None = None
    fov: float | None = None
    slot_seconds: float | None = None
    unit: str | None = None
    columns: tuple[str, ...] = ()
    sensor_sheet: str | None = None
    target_sheet: str | None = None
    layers: tuple[str, ...] = ()
    wall_unit: str | None = None

    @cached_property
    def chosen(self) -> dict[str, str]:
        """The column that `--column` gives each role; blank for a role that is to have none."""
        chosen = {}
        for choice in self.columns:
            role, equals, column = choice.partition("=")
            if not equals or role.strip().lower() not in ROLES:
                raise InputError(
                    f"--column {described(choice)}: must be ROLE=COLUMN, such as name=Label; "
                    f"the roles are {', '.join(ROLES)}"
                )
            chosen[role.strip().lower()] = column.strip()
        return chosen


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Turn a refused value into an error that names its `place`."""
    try:
        yield
    except BadValueError as error:
        raise InputError(f"{place}: {error}") from None
