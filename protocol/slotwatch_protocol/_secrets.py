"""Finds the secrets in a camera's or a switch's address, so that nothing prints them.

People leave any character in a password unescaped, so where one ends is often in doubt. Hiding too
much is the safe mistake.
"""

import re
from collections.abc import Iterator
from urllib.parse import quote, unquote

HIDDEN = "***"

_LONGEST_ADDRESS = 1000  # the rest is hidden unread, which bounds the time of the search
_SHORTEST_REPEATED = 4
_NAME = (
    r"(?:pass|pwd|psw|pword|token|secret|key|auth|cred|community|cookie|session|signature"
    r"|kennwort|senha|clave)[\w.-]{0,20}|(?<![a-z])(?:p|pw|pas|pin|sig|sid|code|hash|jwt|login)"
    r"|(?:login|user|admin)(?:pas|pw)"
)
#: One word of a shell, whose quotes may be left open.
_WORD = r"""(?:'[^']*'?|"(?:\\.|[^"\\])*"?|\\.|[^\s'"\\])+"""

# In each pattern, the group is the secret.
_ANYWHERE = (
    r"://[^:]*:(.*)@",
    r"://([^:/@\s]+)@",  # a token in place of a login
    r"%3A%2F%2F.*?%3A(.*)%40",  # an address within an address
    rf"(?:{_NAME})%3D([^&\s]+)",
    r"/(?:pass(?:w(?:or)?d)?|pwd|key|apikey|token|secret|auth|webhooks?)[/:]([^/?\s]+)",
    r"[^/]/(?:admin|root)[/:]([^/?\s]+)(?=/)",
)
_IN_AN_ADDRESS = (
    r"^[\w+.-]+:(?!//)(?:[^:/@]*:)?([^/].*)@",  # the slashes were forgotten
    rf"^[^?]*?(?:{_NAME})=(.+)",  # in a path, nothing marks its end
    rf"(?:{_NAME})=(.+?)(?=&(?:amp;)?[a-z_][\w.-]*=|\Z)",
    r"[^/]/[^/:?@]+:([^/?]+)(?=/)",
)
_IN_A_COMMAND = (
    rf"(?:{_NAME})=(?=['\"])({_WORD})",
    rf"'[^']*?(?:{_NAME})=([^']+)'(?!\w)",
    rf'"[^"]*?(?:{_NAME})=([^"]+)"(?!\w)',
    rf"(?:{_NAME})=((?:(?!&\w+=)(?:\\.|\S))+)",
    rf"\s--?[\w-]{{0,30}}?(?:{_NAME})\s+({_WORD})",
    rf"(?:\s(?-i:-P)|sshpass\s+-p)({_WORD})",
    r"""\s(?:-[a-z]{0,4}u|-a|--(?:proxy-)?user)[\s=]*(?:'[^':]*:([^']*)|"[^":]*:((?:\\.|[^"])*))""",
    rf"""\s(?:-[a-z]{{0,4}}u|-a|--(?:proxy-)?user)[\s=]*[^\s:'"]*:({_WORD})""",
    r"""[\s='"][\w.-]+:(?!//)(\S+)@""",
    r"""\b(?:bearer|basic)\s+([^\s'"]+)""",
    rf"""(?:{_NAME})(?:\\?["'])?:\s*(?:\\?["'])?(?!bearer |basic )([^'"]+)""",  # a header, or JSON
)
# A PoE port is often switched over SNMP: the community, and the two passphrases.
_IN_SNMP = rf"\s(?-i:-[cAX])\s*({_WORD})"
#: A long run of letters and digits in a path, as hubs and video recorders use for a login.
_TOKEN_IN_PATH = re.compile(r"(?<=[^/]/)[\w-]{16,}(?=[/?\s'\"]|\Z)")


def without_secrets(address: str) -> str:
    """Return an address that is fit to print."""
    for start, end in reversed(_secret_spans(address)):
        address = address[:start] + HIDDEN + address[end:]
    return address


def without_secrets_of(address: str, text: str) -> str:
    """Return `text`, such as a library's error, without any secret that `address` holds."""
    secrets = {address[start:end] for start, end in (*_secret_spans(address), *_found(address))}
    secrets |= {secret.strip("'\"") for secret in secrets}
    spellings = {each for s in secrets for each in (s, unquote(s), quote(s, errors="replace"))}
    for secret in sorted(spellings - {""}, key=len, reverse=True):
        if len(secret) >= _SHORTEST_REPEATED:
            text = text.replace(secret, HIDDEN)
        else:  # "p=1" must not spoil "401"
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", HIDDEN, text)
    return text


def _secret_spans(address: str) -> list[tuple[int, int]]:
    """Return where the secrets are, in order and apart, with any that a path repeats."""
    found = set(_found(address))
    for secret in {address[start:end] for start, end in found}:
        if _SHORTEST_REPEATED <= len(secret) <= _LONGEST_ADDRESS:
            again = re.finditer(rf"(?<=[/=_]){re.escape(secret)}(?![^\W_]|[:=])", address)
            found.update(match.span() for match in again)
    spans: list[tuple[int, int]] = []
    for start, end in sorted(found):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    return spans


def _found(address: str) -> Iterator[tuple[int, int]]:
    if len(address) > _LONGEST_ADDRESS:
        yield address.find(":", 0, 20) + 1, len(address)
        return
    is_command = address.lstrip().lower().startswith("command:")
    patterns = [*_ANYWHERE, *(_IN_A_COMMAND if is_command else _IN_AN_ADDRESS)]
    if is_command and "snmp" in address:
        patterns.append(_IN_SNMP)
    elif re.match(r"(?:v4l2|sim):", address):  # the path of a device
        return
    for pattern in patterns:
        for match in re.finditer(pattern, address, re.IGNORECASE | re.DOTALL):
            if match.lastindex and match[match.lastindex]:
                yield match.span(match.lastindex)
    for match in _TOKEN_IN_PATH.finditer(address):
        if "://" in address[: match.start()] and _is_random(match[0]):
            yield match.span()


def _is_random(word: str) -> bool:
    """Tell "x7Kq2mPz9RtW4bNc" from "h264Preview_01_main", by how often its kind of sign changes."""
    runs = re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[0-9]+", word)
    return len(runs) >= 6 and 3 * len(runs) >= len(word)
