"""What requests may hold."""

from typing import Annotated, Any, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, create_model

from .._model import RunOptions


class _Body(BaseModel):
    # A misspelt option must not quietly start another run than the one that was meant.
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Login(_Body):
    """The token, to trade for a cookie."""

    token: str


class Leased(_Body):
    """The caller's lease, which is needed while the rig is held."""

    lease: str | None = None


def _option_fields() -> dict[str, Any]:
    types = get_type_hints(RunOptions)
    return {
        name: (
            types[name] | None,
            Field(None, description=f"{each.help} {each.rule.wanted.capitalize()}."),
        )
        for name, each in RunOptions.described().items()
        if not each.local
    }


#: It holds only the types: RunOptions checks the values.
RunRequest: Any = create_model(
    "RunOptions", __base__=Leased, __doc__=RunOptions.__doc__, **_option_fields()
)


class Maintenance(_Body):
    """A camera to take out, or to put back."""

    camera: str
    out: bool


class LeaseRequest(Leased):
    """Who asks for the rig; with `lease`, who asks again."""

    holder: Annotated[str, Field(min_length=1, max_length=200)]
