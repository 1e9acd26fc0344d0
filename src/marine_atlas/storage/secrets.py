"""Keeps credentials out of everything that is shown or stored."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_USER = re.compile(r"(?<=://)[^/\s]*@")
# A lone "?" is a glob character; a query has a key and a value.
_QUERY = re.compile(r"(://[^\s?]*)\?[^\s'\"=/]*=[^\s'\"]*")
_SECRET_KEY = re.compile("key|secret|token|pass|credential|auth|connection", re.IGNORECASE)


def without_secrets(text: str, options: Mapping[str, Any] | None = None) -> str:
    """`text` less the passwords and queries of its URLs, and any secret among `options`."""
    text = _QUERY.sub(r"\1", _USER.sub("", text))
    for secret in _secrets(options or {}):
        text = text.replace(secret, "***")
    return text


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET_KEY.search(key):
            yield value
