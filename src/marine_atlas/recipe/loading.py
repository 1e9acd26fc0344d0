"""Reads a recipe file, and words its faults for the person who typed it."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from marine_atlas import text
from marine_atlas.errors import InputError, suggest
from marine_atlas.recipe.compute import Compute
from marine_atlas.recipe.device import DeviceSpec
from marine_atlas.recipe.in_memory import is_data
from marine_atlas.recipe.model import Constants, Extremes, Recipe, Refresh
from marine_atlas.recipe.operation import Operation
from marine_atlas.recipe.publishing import Export, Gate, ReportFacts
from marine_atlas.recipe.section import Section
from marine_atlas.recipe.source import TideSpec, WaveSpec
from marine_atlas.recipe.uncertainty import Uncertainty
from marine_atlas.samples import KINDS

MOST_RECIPE_BYTES = 2_000_000

_SECTIONS: dict[str, type[Section]] = {
    "wave": WaveSpec,
    "tide": TideSpec,
    "device": DeviceSpec,
    "operation": Operation,
    "extremes": Extremes,
    "uncertainty": Uncertainty,
    "constants": Constants,
    "compute": Compute,
    "gate": Gate,
    "export": Export,
    "refresh": Refresh,
    "report": ReportFacts,
}
_REPEATED = ("device", "operation")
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


def recipe_from(given: Any) -> Recipe:
    """From a file's path, or from a dict, whose relative paths start at the working folder."""
    if isinstance(given, str | os.PathLike):
        return load_recipe(given)
    if is_data(given) or not isinstance(given, Mapping):
        mend = (
            ' Give the data as its source: {"name": ..., "output": ..., "wave": {"source": data}}; '
            "or, for an atlas in memory, call analyse(data)."
        )
        raise InputError(
            "A recipe is the path of a TOML file, or a dict of the same keys, and not "
            f"{type(given).__name__}.{mend * is_data(given)}"
        )
    alone = {str(kind): {"source": given[kind]} for kind in KINDS if is_data(given.get(kind))}
    return validated(Recipe, {**given, **alone}, "The recipe")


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


def validated[Model: Section](model: type[Model], keys: Mapping[str, Any], origin: str) -> Model:
    try:
        return model.model_validate(_as_in_toml(keys))
    except ValidationError as faults:
        errors = faults.errors()
        # A mistyped key also shows as a missing one, which would only confuse.
        unknown = [error for error in errors if error["type"] == "extra_forbidden"]
        raise InputError(f"{origin}: {_explain((unknown or errors)[0], model)}") from None


def _as_in_toml(value: Any) -> Any:
    """Python's paths and NumPy's numbers, as the text and the numbers that a file would hold."""
    if isinstance(value, Mapping) and not is_data(value):
        return {k: v if str(k).endswith("_options") else _as_in_toml(v) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_as_in_toml(item) for item in value]
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[s]") if len(str(value)) > 19 else value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _explain(error: ErrorDetails, model: type[Section]) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    section = path.pop(0) if len(path) > 1 and path[0] in _SECTIONS else None
    record = path.pop(0) if path[:1] in (["measured"], ["calibrate"]) and path[1:] else None
    if section == "refresh" and path[1:]:
        section = f"refresh.{path.pop(0)}"
    key = path[0] if path else ""
    place = f" in {_header(section)}" if section else ""
    place = f" in a record of '{record}'{place}" if record else place
    if section in _REPEATED:
        place += f" number {int(error['loc'][1]) + 1}"
    is_unknown = error["type"] == "extra_forbidden" and len(path) == 1
    has_form = key in _FORMS and DeviceSpec not in (model, _SECTIONS.get(section or ""))
    if has_form and error["type"] != "value_error" and not is_unknown:
        return f"'{key}'{place} is wrong: write {key} = {_FORMS[key]}."
    if is_unknown:
        return f"unknown key '{key}'{place}. {_where_it_belongs(key, section, model)}"
    if error["type"] == "missing":
        example = {"hours": "24", "limits": "{ hm0 = 1.5 }"}.get(key, '"..."')
        return f"'{key}' is missing{place}. Add the line {key} = {example}."
    if error["type"] == "model_type":
        return (
            f"'{key}' is a section: write {_header(key)} on a line of its own, with its keys "
            "below. In Python, give a dict of its keys."
        )
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = message.replace("Tuple", "the list").replace(" after validation", "")
    message += "" if message.endswith((".", "?")) else "."
    return f"'{key}'{place} is wrong: {message}" if key else message


def _header(section: str) -> str:
    return f"[[{section}]]" if section in _REPEATED else f"[{section}]"


def _where_it_belongs(key: str, section: str | None, model: type[Section]) -> str:
    if model is not Recipe and not section:
        return suggest(key, model.model_fields)
    if section and key in Recipe.model_fields and key not in _SECTIONS:
        return "Move it to the top of the recipe, above the first section."
    homes = [_header(name) for name, home in _SECTIONS.items() if key in home.model_fields]
    if homes:
        return f"It belongs in {' or '.join(homes)}."
    return suggest(key, (_SECTIONS[section.rpartition(".")[2]] if section else model).model_fields)
