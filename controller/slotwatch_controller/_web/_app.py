"""The web application, put together."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

from .._errors import BusyError, ControllerError, InputError
from .._service import Service
from ._access import COOKIE_SECONDS, FAILURE_SECONDS, Access, cookie_name
from ._bodies import Login
from ._duty_routes import duty_routes
from ._feed import Feed
from ._guard import Guard
from ._metrics import CONTENT_TYPE, exposition
from ._picture_routes import picture_routes
from ._routes import rig_routes, run_routes

_STATIC = Path(__file__).parent / "static"
_OPEN: dict[str, Any] = {"security": []}
# Naming 4XX also keeps FastAPI from promising its own 422, which is never sent.
_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "`{detail}` says why: 400 bad input, 401 no token, 409 busy."},
    503: {"description": "`{detail}` says how the rig is unfit."},
}


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add the token, which FastAPI does not know of because the guard asks for it."""
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return document | {"security": [{"token": []}]}


def create_app(service: Service, token: str, read_token: str | None = None) -> FastAPI:
    """Return the application. Close its `state.feed` to end the event streams."""
    app = _App(
        title="slotwatch",
        version=version("slotwatch"),
        docs_url=None,  # both pages load their scripts from the internet
        redoc_url=None,
        responses=_ERRORS,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={ControllerError: _refusal, RequestValidationError: _bad_request},
    )
    access = Access(token, read_token)
    app.add_middleware(Guard, access=access)
    app.state.feed = feed = Feed(service.state)
    for router in (
        _login_routes(access),
        rig_routes(service, feed),
        run_routes(service),
        picture_routes(service),
        duty_routes(service),
    ):
        app.include_router(router, prefix="/api/v1")
    app.mount("/static", StaticFiles(directory=_STATIC, check_dir=False))

    @app.get("/", include_in_schema=False)
    async def console() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    @app.get("/healthz", openapi_extra=_OPEN)
    async def health() -> JSONResponse:
        """Answers while the server lives. It says nothing of the rig."""
        return JSONResponse({"status": "ok"})

    @app.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        """The state, for Prometheus."""
        return Response(exposition(service.state()), media_type=CONTENT_TYPE)

    return app


def _login_routes(access: Access) -> APIRouter:
    router = APIRouter(tags=["login"])

    @router.post("/login", openapi_extra=_OPEN)
    async def login(body: Login, request: Request) -> JSONResponse:
        """Trade either token for a cookie that can do as much. A right token is never refused."""
        if (right := access.right_of_token(body.token)) is None:
            if access.fail():
                wait = {"Retry-After": str(FAILURE_SECONDS)}
                raise HTTPException(429, "Too many wrong tokens. The right one still works.", wait)
            raise HTTPException(401, "That is not the server's token.")
        response = JSONResponse({})
        response.set_cookie(
            cookie_name(request),
            access.new_cookie(right),
            max_age=COOKIE_SECONDS,
            httponly=True,
            samesite="strict",
            secure=request.scope["scheme"] == "https",
        )
        return response

    @router.get("/access")
    async def rights(request: Request) -> JSONResponse:
        """Whether the caller can only look."""
        return JSONResponse({"read_only": request.state.right == "read"})

    @router.post("/logout")
    async def logout(request: Request) -> JSONResponse:
        """Give up the cookie."""
        access.log_out(request.cookies.get(cookie_name(request), ""))
        response = JSONResponse({})
        response.delete_cookie(cookie_name(request))
        return response

    return router


async def _refusal(_: Request, error: ControllerError) -> JSONResponse:
    status = 409 if isinstance(error, BusyError) else 400 if isinstance(error, InputError) else 503
    return JSONResponse({"detail": str(error)}, status)


async def _bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
    # FastAPI's own answer repeats the input, which may be the token.
    problems = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
    return JSONResponse({"detail": "; ".join(problems)}, 400)
