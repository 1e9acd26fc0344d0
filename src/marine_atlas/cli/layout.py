"""Plain-text layout for what the commands print."""

from collections.abc import Sequence
from typing import Any

from marine_atlas.findings.terminal import printable


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(map(str.ljust, map(printable, row), widths, strict=True)).rstrip() for row in rows
    )
    return "\n".join(indent + line for line in lines)


def tabulated(frame: Any) -> str:
    """A DataFrame, with its numbers as a report has them."""
    from marine_atlas.present.reports.document import Table

    table = Table(frame)
    return aligned([[name for name, _ in table.columns], *table.rows], "")
