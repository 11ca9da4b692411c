"""The routes that give pictures. They ask a node only for what it has kept, and wake no camera."""

from email.utils import formatdate
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse, Response

from .._runs import NEXT_SLOT_HEADER, REDUCED_HEADER, FrameQuery, Subject
from .._service import Service

_Slot = Annotated[int, Query(ge=0, le=2**53)]
_Time = Annotated[float | None, Query(ge=-1e30, le=1e30)]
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

    @router.get("/frames")
    async def frames(
        target: str | None = None,
        camera: str | None = None,
        since: _Time = None,
        until: _Time = None,
        page: str | None = None,
    ) -> JSONResponse:
        """A target's or a camera's frames between two Unix times. `next` is the next `page`."""
        query = FrameQuery(Subject(target, camera), since, until)
        return JSONResponse(await service.frames(query, page))

    @router.get("/runs/{run}/original", response_class=Response)
    async def original(run: str, device: str, slot: _Slot) -> Response:
        """A camera's frame of one slot, as JPEG, as it was taken."""
        try:
            jpeg, reduced, next_slot = await service.original(run, device, slot)
        except TimeoutError:
            raise HTTPException(504, f"The node of {device!r} does not answer.") from None
        if jpeg is None:
            later = {} if next_slot is None else {NEXT_SLOT_HEADER: str(next_slot)}
            raise HTTPException(404, f"There is no picture from {device!r} of slot {slot}.", later)
        return Response(jpeg, media_type=_JPEG, headers={REDUCED_HEADER: "1"} if reduced else {})

    @router.get("/runs/{run}/picture", response_class=Response)
    async def picture(run: str, device: str, slot: _Slot) -> Response:
        """A camera's frame of one slot, as JPEG, with the LEDs marked."""
        jpeg = await service.picture(run, device, slot)
        if jpeg is None:
            raise HTTPException(404, f"There is no picture from {device!r} of slot {slot}.")
        lasting = {"Cache-Control": "private, max-age=3600"}
        return Response(jpeg, media_type=_JPEG, headers=lasting)

    return router
