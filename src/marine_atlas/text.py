"""Bytes to text, for every file that people type or save."""

import codecs

from marine_atlas.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The wide encoding that a byte-order mark, or the pattern of zero bytes, gives away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd and odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even and even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def decode(content: bytes, name: str, *, encoding: str | None = None, guess: bool = False) -> str:
    """Text with `\\n` line ends and no byte-order mark.

    `guess` reads an unknown code page as Windows-1252. That suits files where only ASCII matters.
    """
    chosen = marked_encoding(content) or encoding or "utf-8"
    try:
        text = content.decode(chosen)
    except UnicodeDecodeError as fault:
        if not guess or chosen != "utf-8" or encoding:
            line = content.count(b"\n", 0, fault.start) + 1
            raise InputError(
                f"{name}, line {line}, is not {chosen.upper()} text. Save the file as UTF-8."
            ) from None
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    return text.replace("\r\n", "\n").replace("\r", "\n")
