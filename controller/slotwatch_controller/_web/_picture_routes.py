"""The routes that give pictures. They ask a node only for what it has kept, and wake no camera."""

from email.utils import formatdate
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from .._runs import Subject
from .._service import Service

_Slot = Annotated[int, Query(ge=0, le=2**53)]
_JPEG = "image/jpeg"


def picture_routes(service: Service) -> APIRouter:
    """Return the routes that find and fetch pictures."""
    router = APIRouter(tags=["pictures"])

    @router.get("/picture", response_class=Response)
    async def newest_picture(target: str | None = None, camera: str | None = None) -> Response:
        """The newest fresh picture of a target or a camera, as JPEG. `Last-Modified` dates it."""
        subject = Subject(target, camera)
        if (found := await service.newest_picture(subject)) is None:
            raise HTTPException(404, f"No fresh picture of the {subject} has been kept.")
        frame, jpeg = found
        taken = {"Last-Modified": formatdate(frame.time, usegmt=True)}
        return Response(jpeg, media_type=_JPEG, headers=taken)

    @router.get("/runs/{run}/picture", response_class=Response)
    async def picture(run: str, device: str, slot: _Slot) -> Response:
        """A camera's frame of one slot, as JPEG, with the LEDs marked."""
        jpeg = await service.picture(run, device, slot)
        if jpeg is None:
            raise HTTPException(404, f"There is no picture from {device!r} of slot {slot}.")
        lasting = {"Cache-Control": "private, max-age=3600"}
        return Response(jpeg, media_type=_JPEG, headers=lasting)

    return router
