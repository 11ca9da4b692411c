"""Chooses the column for each role but position, and says why a likely one was left out."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from .._testbed.sheets import is_placeholder
from ._listing import Listing
from ._quantities import DEGREES, METRES, TIMES, WATT_HOURS, WATTS, is_number, unit_of

SENSOR_ROLES = ("camera", "range", "bearing", "heading", "fov", "watts", "idle_watts", "battery_wh")
TARGET_ROLES = ("window", "pin")
UNITS_OF: dict[str, Mapping[str, float]] = {
    "range": METRES,
    "bearing": DEGREES,
    "heading": DEGREES,
    "fov": DEGREES,
    "watts": WATTS,
    "idle_watts": WATTS,
    "battery_wh": WATT_HOURS,
    "window": TIMES,
}
#: Not `command:`, as a list from elsewhere must not choose what a node runs.
CAMERA_ADDRESS = re.compile(r"(?:https?|rtsps?)://\S|v4l2:/|picamera2:[0-9]", re.IGNORECASE)

_HOST = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?::[0-9]+)?")


@dataclass
class Columns:
    """The column of each role, and a warning for each that was left out in doubt."""

    taken: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def choose_columns(
    listing: Listing,
    roles: Collection[str],
    chosen: Mapping[str, int | None],
    positions: Mapping[str, int],
) -> Columns:
    """Give `roles`, and the name, to the columns that `chosen` and `positions` leave free."""
    own = {r: c for r, c in chosen.items() if c is not None and r in (*roles, "name")}
    columns = Columns(dict(positions) | own)
    decided = set(chosen) | ({"bearing"} if "heading" in own else set())
    for role in roles:
        if role in decided:
            continue
        free = [c for c in listing.with_role(role) if c not in columns.taken.values()]
        if role == "camera":
            _choose_camera(listing, free, columns)
        elif free:
            _choose_quantity(listing, role, free, columns)
    if "name" not in chosen and (name := _name_column(listing, columns.taken.values())) is not None:
        columns.taken = {"name": name} | columns.taken
    return columns


def _hint(listing: Listing, role: str, column: int) -> str:
    heading = listing.headings[column]
    return f"--column {role}={heading if re.fullmatch(r'[A-Za-z_]{1,40}', heading) else column + 1}"


def _choose_quantity(listing: Listing, role: str, free: list[int], columns: Columns) -> None:
    on_a_map = columns.taken.keys().isdisjoint(("x", "xy"))
    doubts = {column: _doubt(listing, role, column, on_a_map) for column in free}
    if sure := [column for column, doubt in doubts.items() if not doubt]:
        columns.taken[role] = sure[0]
        doubts = dict.fromkeys(sure[1:], f"{listing.title(sure[0])} was taken for the {role}")
        if listing.meanings[sure[0]].doubtful:
            columns.warnings.append(
                f"{listing.path}: took {listing.title(sure[0])} for a compass bearing, clockwise "
                "from north; --column bearing= leaves it out"
            )
        if remark := listing.meanings[sure[0]].remark:
            columns.warnings.append(
                f"{listing.path}: took {listing.title(sure[0])} for the plain {role}, and made "
                f"nothing of {remark!r}; if that is wrong, convert it, or give --column {role}="
            )
    for column, doubt in doubts.items():
        columns.warnings.append(f"{listing.path}: left out {listing.title(column)}: {doubt}")


def _doubt(listing: Listing, role: str, column: int, on_a_map: bool) -> str | None:
    meaning, hint = listing.meanings[column], _hint(listing, role, column)
    if meaning.word == "heading":
        if on_a_map:
            return None
        return (
            f"give {hint} if it runs clockwise from north (+y), "
            f"or {_hint(listing, 'heading', column)} if counter-clockwise from +x"
        )
    if meaning.doubtful and role == "bearing":
        return (
            f"it need not be the compass bearing in which the camera points; if it is, give {hint}"
        )
    if meaning.doubtful:
        return f"it need not be the {role}; if it is, give {hint}"
    if not meaning.needs_unit:
        return None
    units = {unit_of(c) or meaning.unit for c in listing.sample(column) if re.match(r"\d", c)}
    if units and units <= UNITS_OF[role].keys():
        return None
    if units & {"mah", "ah"}:
        return (
            "a charge is no energy, so these sensors count as on the mains; add a column "
            "'battery (Wh)' of volts times ampere-hours"
        )
    unit = {"window": "slots", "battery_wh": "watt-hours"}.get(role, "watts")
    return f"it is not plainly in {unit}; if it is, give {hint}"


def _choose_camera(listing: Listing, named: list[int], columns: Columns) -> None:
    """Go by the cells too: an "address" is as often a street's."""
    others = [c for c, m in enumerate(listing.meanings) if m.role in (None, "name")]
    addresses = [c for c in (*named, *others) if listing.mostly(c, CAMERA_ADDRESS.match)]
    for column in addresses:
        is_stream = listing.mostly(column, lambda cell: not cell.lower().startswith("http"))
        is_picture = listing.mostly(column, lambda c: re.search(r"jpe?g|snap|\.cgi", c.lower()))
        if is_stream or is_picture or column in named:
            columns.taken["camera"] = column
            return
    for column in addresses:
        columns.warnings.append(
            f"{listing.path}: left out {listing.title(column)}: its addresses may be web pages; "
            f"if they give pictures, give {_hint(listing, 'camera', column)}"
        )
    for column in named:
        if listing.mostly(column, _HOST.fullmatch):
            columns.warnings.append(
                f"{listing.path}: left out {listing.title(column)}: a camera's address needs its "
                "kind and path too, as in rtsp://192.0.2.7/stream"
            )


def _name_column(listing: Listing, taken: Collection[int]) -> int | None:
    """Prefer a column that tells every row from the others."""
    columns = range(len(listing.headings))
    if any(listing.headings):
        named = listing.with_role("name")
        described = [c for c in columns if listing.meanings[c].descriptive and listing.sample(c)]
        keys = [
            c
            for c in columns
            if re.fullmatch(r".*name|(?:object|f|g|u)id", listing.meanings[c].word)
        ]
        tiers = [named, described, [c for c in keys if _tells_apart(listing, c)]]
    else:
        tiers = [[c for c in columns if c == 0 or not listing.mostly(c, is_number)]]
    for tier in tiers:
        if free := [c for c in tier if c not in taken and not listing.mostly(c, _is_address)]:
            return next((c for c in free if _tells_apart(listing, c)), free[0])
    return None


def _is_address(cell: str) -> bool:
    return "://" in cell


def _tells_apart(listing: Listing, column: int) -> bool:
    """Allow for a few rows that have no name, such as notes below the table."""
    cells = (listing.cell(row, column) for row in range(len(listing.rows)))
    names = [cell for cell in cells if not is_placeholder(cell)]
    return len(set(names)) >= 0.75 * len(listing.rows)
