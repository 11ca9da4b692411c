"""How long drivers wait for a camera, and for its exposure to settle."""

#: The longest that a capture waits when it is given no deadline: a slow camera's whole warm-up.
TIMEOUT_SECONDS = 120.0

#: Frames and seconds, of which both must pass. Automatic exposure takes steps frame by frame, but
#: a fast camera does not settle any sooner for it, and a slow one would keep us waiting too long.
SETTLED_AFTER = ((25, 1.0), (10, 2.0))


def has_settled(frames: int, seconds: float) -> bool:
    """Say whether the exposure can be trusted, so many frames and seconds after the first frame."""
    return any(frames >= least and seconds >= soonest for least, soonest in SETTLED_AFTER)
