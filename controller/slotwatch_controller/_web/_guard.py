"""What every request passes before a route sees it. A new route is closed unless listed here."""

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ._access import Access, cookie_name

_MOST_BODY_BYTES = 64 * 1024
_OPEN_PATHS = ("/", "/healthz", "/api/v1/login")
_LOGOUT = "/api/v1/logout"
_READING = ("GET", "HEAD")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


class Guard:
    """Middleware that refuses strangers, readers' changes, other sites and large bodies.

    It goes by the method, so no route may change anything on a GET.
    """

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse the request, or hand it on with its body already read."""
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        request = Request(scope, receive)
        try:
            self._admit(request)
            unread: list[Message] = [{"type": "http.request", "body": await _body(request)}]
        except HTTPException as error:
            refusal = JSONResponse({"detail": error.detail}, error.status_code, error.headers)
            await refusal(scope, receive, send_with_headers)
        except ClientDisconnect:
            return
        else:
            await self._app(scope, replay, send_with_headers)

    def _admit(self, request: Request) -> None:
        path, writing = request.scope["path"], request.method not in _READING
        if writing and _from_another_site(request):
            raise HTTPException(403, "Requests from another site are refused.")
        if path in _OPEN_PATHS or path.startswith("/static/"):
            return
        by_header = self._access.right_of_header(request.headers.get("authorization", ""))
        cookie = request.cookies.get(cookie_name(request), "")
        request.state.right = right = by_header or self._access.right_of_cookie(cookie)
        if right is None:
            advice = "Log in, or send the server's token as `Authorization: Bearer TOKEN`."
            raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})
        if writing and right == "read" and (by_header or path != _LOGOUT):
            raise HTTPException(403, "This token can only look. Use the server's other token.")
        # Another site's page can make a browser send the cookie, but not add a header.
        if writing and not by_header and request.headers.get("x-slotwatch") != "1":
            raise HTTPException(403, "With the cookie, send the header `X-Slotwatch: 1` too.")


def _from_another_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):  # right even where a proxy rewrites Host
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


async def _body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_BODY_BYTES:
            raise HTTPException(413, f"A request's body may hold {_MOST_BODY_BYTES:,} bytes.")
    return bytes(body)
