"""Flags as the keys of a recipe's section."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from marine_atlas.errors import InputError
from marine_atlas.recipe.loading import parse_toml


def section_keys(options: Namespace) -> dict[str, Any]:
    keys = parse_toml("\n".join(options.set), "--set")
    return keys | ({"crs": options.crs} if options.crs else {})


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these flags that were set."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


@contextmanager
def recipe_lines_as_flags() -> Iterator[None]:
    """Messages name the recipe line that mends a fault. Here there is no recipe to put it in."""
    try:
        yield
    except InputError as fault:
        if " = " not in str(fault) or "[compute]" in str(fault):
            raise
        raise InputError(
            f"{fault} On the command line, give such a line as --set 'LINE'."
        ) from None
