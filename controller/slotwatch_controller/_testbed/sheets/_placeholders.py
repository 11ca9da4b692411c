"""Recognises what people type in a cell to say that there is no camera, or no working one."""

import re
import unicodedata
from functools import lru_cache

_NOTHING = r"""
    n\W{0,3}a | n[./]\W?[dc] | k\.\W?a | t\W?b\W?[acd] | to\W?do | to\Wbe\W\w+ed
  | no | none | nil | null | nan | nothing | nobody | false | void
  | empty | blank | missing | pending | unknown | undefined | undecided
  | un(?:assigned|covered|watched|monitored)
  | no\W?(?:cams?|cameras?|sensors?|coverage|one|data)(?:\W\w+)?
  | not\W(?:yet\W)?(?:yet|set|known|seen|visible|applicable|available|decided|needed
                     |assigned|covered|watched|monitored|installed)
  | keine?r? | nein | aucune? | néant | ningun[ao] | nessun[ao] | nenhuma? | geen | n\W?v\W?t
"""
# A remark may follow: "none yet", "TBD (ask Kim)", "n/a - outdoors".
_PLACEHOLDER = re.compile(
    rf"""\W*(?:{_NOTHING})(?:\W+(?:{_NOTHING}|yet))?\W*
       | \W*(?:none|n/a|n\.a\.|tb[acd]|no\ cameras?)(?:\s|\s?[(\[:]).*""",
    re.VERBOSE | re.DOTALL,
)
_OUT_OF_SERVICE = re.compile(
    r"""\b(?:removed|broken|faulty|defective|defekt|dead|offline|inactive|disabled|retired|stolen
      | decommissioned|dismantled|planned|proposed|desired|dummy|out\ of\ (?:service|order)
      | (?:turned|switched)\ off|not\ (?:yet\ )?(?:installed|working|in\ (?:use|service)))\b
      (?!\ [^\W\d])  # but "dead end" and "disabled parking" are places
    """,
    re.VERBOSE,
)
_SIGNS = "?./\\_~−─━ー∅\u00ad()[]<>'\ufe0f "  # besides the dashes


@lru_cache(maxsize=2**16)
def is_placeholder(text: str) -> bool:
    """Say whether a cell is empty, or holds such as none, N/A, TBD or a dash."""
    folded = unicodedata.normalize("NFKC", text[:100]).casefold().replace("_", " ")
    if all(sign in _SIGNS or unicodedata.category(sign) == "Pd" for sign in folded):
        return True
    return bool(_PLACEHOLDER.fullmatch(folded))


def could_be_a_name(placeholder: str) -> bool:
    """Say whether a placeholder is a plain word, such as NA or Nil, that could name a device."""
    return placeholder.isalnum() and placeholder.lower() not in ("none", "tba", "tbc", "tbd")


def says_out_of_service(text: str) -> bool:
    """Say whether a cell is such as "REMOVED", "turned_off" or "cam1 (broken)"."""
    return bool(_OUT_OF_SERVICE.search(text[:200].casefold().replace("_", " ")))
