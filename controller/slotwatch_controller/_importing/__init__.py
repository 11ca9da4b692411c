"""Turns a site's own files into a testbed file.

A file becomes a `Listing` of rows (`_tables`, `_geojson`), whose columns are given roles by their
headings (`_headings`, `_positions`, `_columns`). Rows become sensors and targets (`_entries`),
which `_site` joins with walls and a grid, and `_file` writes.
"""

from ._file import save_site
from ._request import Request
from ._site import Site, import_site

__all__ = ["Request", "Site", "import_site", "save_site"]
