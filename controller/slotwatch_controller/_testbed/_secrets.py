"""Hides the secrets in a camera's or a switch's address."""

import re

HIDDEN = "***"

# Each pattern's group is what stands before a secret. People leave "@" and "/" in passwords
# unescaped, so the first runs to the last "@": hiding too much is the safe mistake.
_SECRETS = (
    re.compile(r"(://[^/:\s]*:).*(?=@)", re.DOTALL),
    re.compile(r"((?:pass(?:w(?:or)?d)?|pwd|pas|token|secret|key|auth)=)[^&\s]+", re.IGNORECASE),
    re.compile(r"(\s(?:-u\s*|--user[\s=])[^\s:]*:)\S+"),
    re.compile(r"(\b(?:bearer|basic)\s+|-(?:key|token):\s*)[^\s'\"]+", re.IGNORECASE),
    re.compile(r"(\s(?:--(?:password|token)|-P)\s+)(?:'[^']*'|\"[^\"]*\"|\S+)"),
    # A PoE port is often switched over SNMP: the community, and the two passphrases.
    re.compile(r"(snmpset\s(?:.*?\s)?-c\s*)(?:'[^']*'|\"[^\"]*\"|\S+)"),
    re.compile(r"(snmpset\s(?:.*?\s)?-A\s*)(?:'[^']*'|\"[^\"]*\"|\S+)"),
    re.compile(r"(snmpset\s(?:.*?\s)?-X\s*)(?:'[^']*'|\"[^\"]*\"|\S+)"),
)


def without_secrets(address: str) -> str:
    """Return an address that is fit to print."""
    for secret in _SECRETS:
        address = secret.sub(rf"\1{HIDDEN}", address)
    return address
