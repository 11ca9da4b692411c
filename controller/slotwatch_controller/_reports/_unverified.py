"""What every form of the report says of a camera that it lists as unverified."""

UNVERIFIED = (
    "the age of the pictures was never measured, so they may be older than they seem; "
    "with LEDs in view, a run or `slotwatch doctor` measures it"
)
UNMEASURED_LINKS = "judged by who reported being on; no packet was sent over the links"
