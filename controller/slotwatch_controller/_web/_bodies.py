"""What requests may hold."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

_Seconds = Annotated[float, Field(gt=0)]


class _Body(BaseModel):
    # A misspelt option must not quietly start another run than the one that was meant.
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Login(_Body):
    """The token, to trade for a cookie."""

    token: str


class Leased(_Body):
    """The caller's lease, which is needed while the rig is held."""

    lease: str | None = None


class RunOptions(Leased):
    """The options of `slotwatch run`. With events "none" and no slots, a run has no end."""

    slots: Annotated[int, Field(ge=1, le=10**9)] | None = None
    slot_seconds: _Seconds | None = None
    events: Literal["random", "worst", "none"] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    algorithm: Literal["best", "combinatorial", "geometric", "bicriteria"] | None = None
    budget: Annotated[int, Field(ge=1)] | None = None
    stretch: Annotated[float, Field(ge=1)] | None = None
    survive: Annotated[int, Field(ge=0)] | None = None
    time_limit: _Seconds | None = None
    replan: bool | None = None
    horizon_seconds: _Seconds | None = None


class Maintenance(_Body):
    """A camera to take out, or to put back."""

    camera: str
    out: bool


class LeaseRequest(Leased):
    """Who asks for the rig; with `lease`, who asks again."""

    holder: Annotated[str, Field(min_length=1, max_length=200)]
