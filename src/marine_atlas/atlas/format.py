"""Where an atlas's objects lie, and what its pointer and manifests hold."""

import json
import re
import secrets
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

from marine_atlas.errors import InputError, MarineAtlasError
from marine_atlas.findings.model import Finding
from marine_atlas.storage.location import Location

FORMAT_VERSION = 1
BUILD_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
POINTER = "latest.json"
MANIFEST = "manifest.json"

# A key can name nothing outside its own build, so pruning cannot either.
Key = Annotated[str, StringConstraints(pattern=r"^(wave|tide)\.zarr(/\.?\w[\w.-]*)+$")]
Objects = dict[Key, tuple[int, str]]


class Manifest(BaseModel):
    """`objects` gives each stored object's size and SHA-256. Later versions may add keys."""

    model_config = ConfigDict(frozen=True, extra="allow")

    format_version: int = FORMAT_VERSION
    build: str
    name: str
    started: datetime
    created: datetime
    fingerprint: str
    synthetic: bool
    recipe: dict[str, Any]
    versions: dict[str, str]
    sources: dict[str, dict[str, Any]]
    summary: dict[str, dict[str, Any]]
    absent_layers: dict[str, dict[str, str]]
    warnings: list[str]
    objects: Objects
    recipe_folder: str | None = None
    held_because: list[str] = []
    findings: list[Finding] | None = None

    def days(self, kind: str) -> float:
        """The length of a store's record."""
        source = self.sources[kind]
        first, last = (datetime.fromisoformat(source[key]) for key in ("first_time", "last_time"))
        return float((last - first) / timedelta(days=1) + source["step_hours"] / 24)


def new_build_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def build_folder(atlas: Location, build: str) -> Location:
    if not BUILD_ID.fullmatch(build):
        raise InputError(
            f"'{build}' is not a build's id. `marine-atlas builds {atlas}` lists them."
        )
    return atlas / "builds" / build


def pointer_to(build: str) -> bytes:
    return json.dumps({"build": build}).encode()


def pointed_at(pointer: bytes, atlas: Location) -> str:
    try:
        build = json.loads(pointer)["build"]
    except ValueError, KeyError, TypeError:
        build = None
    if not isinstance(build, str) or not BUILD_ID.fullmatch(build):
        raise InputError(
            f"{atlas / POINTER} is damaged, or belongs to another program. Choose another "
            f"output, or mend it with `marine-atlas builds {atlas} --restore ID`."
        )
    return build


def latest_build(atlas: Location) -> str | None:
    pointer = (atlas / POINTER).read_if_present()
    return None if pointer is None else pointed_at(pointer, atlas)


def read_manifest(atlas: Location, build: str) -> Manifest | None:
    """None for a build that is unfinished or gone."""
    location = build_folder(atlas, build) / MANIFEST
    content = location.read_if_present()
    if content is None:
        return None
    try:
        fields = json.loads(content)
        if fields["format_version"] > FORMAT_VERSION:
            writer = fields.get("versions", {}).get("marine-atlas", "a later version")
            raise InputError(
                f"The atlas {atlas} is in format {fields['format_version']}, written by "
                f"marine-atlas {writer}. This version reads up to format {FORMAT_VERSION}. "
                "Upgrade marine-atlas."
            )
        return Manifest.model_validate(fields)
    except json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, ValidationError:
        raise DamagedManifestError(
            f"{location} is damaged. Build again, or restore another build with "
            f"`marine-atlas builds {atlas} --restore ID`."
        ) from None


def published_manifest(atlas: Location, build: str | None = None) -> Manifest:
    """The manifest of the named build, or of the latest one."""
    chosen = build or latest_build(atlas)
    if chosen is None:
        raise InputError(
            f"There is no atlas at {atlas}: it has no {POINTER}. Give the recipe's `output`, "
            "after `marine-atlas build` has run."
        )
    manifest = read_manifest(atlas, chosen)
    if manifest is None:
        fault = InputError if build else MarineAtlasError
        raise fault(
            f"The atlas {atlas} has no build {chosen}. `marine-atlas builds {atlas}` lists "
            "those it has."
        )
    return manifest


class DamagedManifestError(MarineAtlasError):
    """A manifest that is not what this tool writes."""
