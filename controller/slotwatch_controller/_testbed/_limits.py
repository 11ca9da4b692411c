"""How large a testbed may be. Each limit bounds the time and memory that reading one takes."""

MAX_FILE_MIB = 256
MAX_ROWS = 4_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 50_000_000
MAX_TARGETS = 2_000_000
MAX_SENSORS = 200_000
MAX_PAIRS = 20_000_000  # of a sensor and a target
MAX_LINKS = 5_000_000  # by range
MAX_WALLS = 100_000  # segments
MAX_WALL_CHECKS = 2_000_000_000
MAX_COORDINATE = 1_000_000_000
MAX_DRAWING_MIB = 64
MAX_DRAWN = 2_000_000  # entities of a drawing, with its blocks taken apart
MAX_BLOCK_DEPTH = 32


def too_many(count: int, things: str, limit: int) -> str:
    """Return the cause for refusing `count` things."""
    return f"{count:,} {things} are over the limit of {limit:,}; split the testbed"
