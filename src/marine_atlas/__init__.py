"""Turn wave and tidal hindcasts into a resource atlas.

The names in `__all__` are the whole public interface. They load on first use, so that opening an
atlas does not import the engine.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from marine_atlas.api import build, ingest
    from marine_atlas.atlas.reading import Atlas, open_atlas
    from marine_atlas.atlas.site import Site
    from marine_atlas.errors import InputError, MarineAtlasError

__all__ = ["Atlas", "InputError", "MarineAtlasError", "Site", "build", "ingest", "open_atlas"]

_HOMES = {
    "Atlas": "atlas.reading",
    "InputError": "errors",
    "MarineAtlasError": "errors",
    "Site": "atlas.site",
    "build": "api",
    "ingest": "api",
    "open_atlas": "atlas.reading",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("marine-atlas")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
