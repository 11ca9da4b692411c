"""The routes behind the console's view of duty. Times are Unix seconds."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse
from pydantic import Field

from .._service import Service

_Time = Annotated[float, Field(ge=0, le=1e11)]


def duty_routes(service: Service) -> APIRouter:
    """Return the routes that tell how the targets fared, across runs."""
    router = APIRouter(tags=["duty"])

    @router.get("/duty")
    async def days(midnight: Annotated[list[_Time], Query(max_length=100)]) -> JSONResponse:
        """How long each target was overdue, from each `midnight` of the reader's to the next."""
        return JSONResponse(await service.days(tuple(midnight)))

    @router.get("/duty/gaps")
    async def gaps(target: str, since: _Time, until: _Time) -> JSONResponse:
        """A target's gaps between two times, with their causes and the pictures beside them."""
        return JSONResponse(await service.gaps(target, since, until))

    return router
