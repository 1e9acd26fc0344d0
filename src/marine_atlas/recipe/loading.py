"""Reads a recipe file, and words its faults for the person who typed it."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from marine_atlas import text
from marine_atlas.errors import InputError, suggest
from marine_atlas.recipe.device import DeviceSpec
from marine_atlas.recipe.model import (
    Compute,
    Constants,
    Extremes,
    Recipe,
    Refresh,
    TideSpec,
    WaveSpec,
)
from marine_atlas.recipe.publishing import Export, Gate, ReportFacts
from marine_atlas.recipe.section import Section

Model = TypeVar("Model", bound=Section)

MOST_RECIPE_BYTES = 2_000_000

_SECTIONS: dict[str, type[Section]] = {
    "wave": WaveSpec,
    "tide": TideSpec,
    "device": DeviceSpec,
    "extremes": Extremes,
    "constants": Constants,
    "compute": Compute,
    "gate": Gate,
    "export": Export,
    "refresh": Refresh,
    "report": ReportFacts,
}
_FORMS = {
    "bbox": "[west, south, east, north]",
    "location": "[longitude, latitude]",
    "period": '["2016", "2025"]',
    "adapt": "{ minimum = 1, maximum = 20 }",
    "tls": '{ ca_file = "ca.pem", cert = "client.pem", key = "client.key" }',
    "hm0_bins": "{ step = 0.5, top = 15 }",
    "te_bins": "{ step = 0.5, top = 25 }",
    "speed_thresholds": "{ step = 0.1, top = 6 }",
}


def load_recipe(path: str | os.PathLike[str]) -> Recipe:
    file = Path(path).expanduser()
    try:
        with file.open("rb") as stream:
            content = stream.read(MOST_RECIPE_BYTES + 1)
    except OSError as fault:
        raise InputError(
            f"Cannot read the recipe {file}: {fault.strerror}. Give the path of a TOML file; "
            "`marine-atlas inspect SOURCE` prints one to start from."
        ) from None
    if len(content) > MOST_RECIPE_BYTES:
        raise InputError(
            f"{file} is over the 2 MB limit for a recipe. Is it a data file? To name many "
            'files, use a pattern: source = "folder/*.nc".'
        )
    keys = parse_toml(text.decode(content, str(file)), str(file))
    return validated(Recipe, keys, str(file)).in_folder(file.absolute().parent)


def recipes_in(folder: str | os.PathLike[str]) -> list[Path]:
    found = Path(folder).expanduser().absolute().glob("*.[tT][oO][mM][lL]") if folder else ()
    if recipes := sorted(path for path in found if not path.name.startswith((".", "~"))):
        return recipes
    raise InputError(
        f"There is no .toml recipe in the folder '{folder}'. Name the one that holds them."
    )


def parse_toml(content: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content)
    except RecursionError:
        raise InputError(f"{origin} nests its lists too deeply to be a recipe.") from None
    except tomllib.TOMLDecodeError as fault:
        # The line itself is not shown, because it may hold a secret.
        number = re.search(r"line (\d+)", str(fault))
        line = content.split("\n")[int(number[1]) - 1] if number else content
        raise InputError(f"{origin} is not valid TOML: {fault}. {_toml_hint(line)}") from None


def _toml_hint(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "Replace the curly quotes with straight ones."
    if "\u00a0" in line:
        return "Replace the non-breaking spaces with plain ones."
    if "\\" in line:
        return "Write a Windows path with forward slashes, or in single quotes."
    return 'Write each key once, as key = "text" or key = 1.5.'


def validated(model: type[Model], keys: Mapping[str, Any], origin: str) -> Model:
    try:
        return model.model_validate(keys)
    except ValidationError as faults:
        errors = faults.errors()
        # A mistyped key also shows as a missing one, which would only confuse.
        unknown = [error for error in errors if error["type"] == "extra_forbidden"]
        raise InputError(f"{origin}: {_explain((unknown or errors)[0], model)}") from None


def _explain(error: ErrorDetails, model: type[Section]) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    section = path.pop(0) if len(path) > 1 and path[0] in _SECTIONS else None
    if path[:1] == ["measured"] and path[1:]:
        path.pop(0)
    if section == "refresh" and path[1:]:
        section = f"refresh.{path.pop(0)}"
    key = path[0] if path else ""
    place = f" in {_header(section)}" if section else ""
    if section == "device":
        place += f" number {int(error['loc'][1]) + 1}"
    is_unknown = error["type"] == "extra_forbidden" and len(path) == 1
    has_form = key in _FORMS and DeviceSpec not in (model, _SECTIONS.get(section or ""))
    if has_form and error["type"] != "value_error" and not is_unknown:
        return f"'{key}'{place} is wrong: write {key} = {_FORMS[key]}."
    if is_unknown:
        return f"unknown key '{key}'{place}. {_where_it_belongs(key, section, model)}"
    if error["type"] == "missing":
        return f"'{key}' is missing{place}. Add the line {key} = \"...\"."
    if error["type"] == "model_type":
        return (
            f"'{key}' is a section: write {_header(key)} on a line of its own, with its keys below."
        )
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = message.replace("Tuple", "the list").replace(" after validation", "")
    message += "" if message.endswith((".", "?")) else "."
    return f"'{key}'{place} is wrong: {message}" if key else message


def _header(section: str) -> str:
    return f"[[{section}]]" if section == "device" else f"[{section}]"


def _where_it_belongs(key: str, section: str | None, model: type[Section]) -> str:
    if model is not Recipe and not section:
        return suggest(key, model.model_fields)
    if section and key in Recipe.model_fields and key not in _SECTIONS:
        return "Move it to the top of the recipe, above the first section."
    homes = [_header(name) for name, home in _SECTIONS.items() if key in home.model_fields]
    if homes:
        return f"It belongs in {' or '.join(homes)}."
    return suggest(key, (_SECTIONS[section.rpartition(".")[2]] if section else model).model_fields)
