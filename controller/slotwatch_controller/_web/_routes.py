"""The service's methods as routes. All are coroutines: the service belongs to the event loop."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response, StreamingResponse

from .._model import RunOptions
from .._service import Service
from ._bodies import Leased, LeaseRequest, Maintenance, RunRequest
from ._feed import Feed

_OptionalSlot = Annotated[int | None, Query(ge=0, le=2**53)]
_MEDIA_TYPES = {
    "html": "text/html",
    "xml": "application/xml",
    "csv": "text/csv",
    "json": "application/json",
}
#: A report carries its styles and pictures within it, and needs no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def rig_routes(service: Service, feed: Feed) -> APIRouter:
    """Return the routes that watch and tend the rig."""
    router = APIRouter(tags=["rig"])

    @router.get("/state")
    async def state() -> JSONResponse:
        """What the rig is doing now: the run, the devices, the lease and the overdue targets."""
        return JSONResponse(service.state())

    @router.get("/events", response_class=StreamingResponse)
    async def events() -> StreamingResponse:
        """The state once a second, as server-sent events."""
        unbuffered = {"X-Accel-Buffering": "no"}
        return StreamingResponse(feed.listen(), media_type="text/event-stream", headers=unbuffered)

    @router.get("/testbed")
    async def testbed(slot_seconds: float | None = None) -> JSONResponse:
        """The testbed, with the windows that a run on such slots would have."""
        return JSONResponse(service.testbed(RunOptions(slot_seconds=slot_seconds).slot_seconds))

    @router.get("/plan")
    async def plan() -> JSONResponse:
        """The schedule, its lower bound and saving, and the testbed."""
        return JSONResponse(await service.plan())

    @router.post("/doctor")
    async def doctor(body: Leased | None = None) -> JSONResponse:
        """Check the rig, and say how to mend what is wrong."""
        return JSONResponse(await service.doctor(lease=body.lease if body else None))

    @router.post("/calibrate")
    async def calibrate(body: Leased | None = None) -> JSONResponse:
        """Discover who sees what. The server's own testbed does not change."""
        return JSONResponse(await service.calibrate(lease=body.lease if body else None))

    @router.put("/maintenance")
    async def maintain(body: Maintenance) -> JSONResponse:
        """Take a camera out for maintenance, or put it back."""
        return JSONResponse(service.maintain(body.camera, body.out))

    @router.post("/lease")
    async def acquire(body: LeaseRequest) -> JSONResponse:
        """Ask for the rig. Ask again with the lease every few seconds, to queue or to keep it."""
        return JSONResponse(service.acquire(body.holder, body.lease))

    @router.delete("/lease/{lease}")
    async def release(lease: str) -> JSONResponse:
        """Give up the rig, or a place in its queue."""
        return JSONResponse(service.release(lease))

    return router


def run_routes(service: Service) -> APIRouter:
    """Return the routes that start, stop and read runs."""
    router = APIRouter(tags=["runs"])

    @router.post("/runs")
    async def start(body: RunRequest | None = None) -> JSONResponse:
        """Plan a run and start it."""
        values = body.model_dump() if body else {}
        lease = values.pop("lease", None)
        return JSONResponse(await service.start(RunOptions.from_values(values), lease=lease))

    @router.post("/stop")
    async def stop(body: Leased | None = None) -> JSONResponse:
        """Stop the run, and answer once it has ended."""
        return JSONResponse(await service.stop(lease=body.lease if body else None))

    @router.get("/runs")
    async def runs(limit: Annotated[int, Query(ge=1, le=10**6)] = 20) -> JSONResponse:
        """The newest runs, with their verdicts."""
        return JSONResponse(await service.runs(limit))

    @router.get("/runs/{run}")
    async def report(run: str) -> JSONResponse:
        """A run's report. Its verdict is final once `ended` is true."""
        return JSONResponse(await service.report(run))

    @router.get("/runs/{run}/report.{format}", response_class=Response)
    async def export(run: str, format: Literal["html", "xml", "csv", "json"]) -> Response:
        """A run's report as a page, as JUnit XML, as CSV or as JSON."""
        return Response(
            await service.export(run, format),
            media_type=_MEDIA_TYPES[format],
            headers={"Content-Security-Policy": _REPORT_POLICY},
        )

    @router.get("/runs/{run}/timeline")
    async def timeline(
        run: str, first: _OptionalSlot = None, last: _OptionalSlot = None
    ) -> JSONResponse:
        """The frames and events of at most 200 slots; by default, of the latest 60."""
        return JSONResponse(await service.timeline(run, first, last))

    return router
