"""The base of everything that crosses the wire, and the bounded types that it is built from."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

#: Small enough for SQLite to hold and for a float to carry exactly.
Count = Annotated[int, Field(ge=0, lt=2**48)]
Seconds = Annotated[float, Field(gt=-1e12, lt=1e12)]
Duration = Annotated[float, Field(ge=0, lt=1e12)]
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Text = Annotated[str, Field(max_length=2000)]


class Model(BaseModel):
    """Frozen, and deaf to unknown fields so that a fleet can be upgraded a device at a time."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False)
