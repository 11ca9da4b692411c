"""The service over HTTP: the API, the metrics and the console's files."""

from ._app import create_app
from ._server import Listener, serve

__all__ = ["Listener", "create_app", "serve"]
