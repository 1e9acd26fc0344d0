"""CSV that a spreadsheet opens as it was written, and JSON that any parser takes."""

import json
from typing import Any

import pandas as pd

# A spreadsheet would run a cell that starts with one of these as a formula.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def _inert(cell: Any) -> Any:
    is_active = isinstance(cell, str) and (
        cell.startswith(_ACTIVE) or cell.lstrip().startswith(_ACTIVE)
    )
    return f"'{cell}" if is_active else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Without its index. Excel takes a file for UTF-8 only if it starts with a mark."""
    safe = table.rename(columns=_inert)
    for name in safe.columns[[dtype.kind in "OT" for dtype in safe.dtypes]]:
        safe[name] = safe[name].map(_inert)
    text = safe.to_csv(index=False, float_format="%.9g", lineterminator="\n")
    return bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def json_bytes(value: Any) -> bytes:
    """JSON has no NaN, so it becomes null."""
    finite = json.loads(json.dumps(value), parse_constant=lambda _: None)
    return json.dumps(finite, indent=1).encode() + b"\n"
