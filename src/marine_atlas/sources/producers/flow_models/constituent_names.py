"""Which constituent each map is of: by a list, by the variable's name, or by the file's."""

import re

import numpy as np
import xarray as xr

from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.sources import UNKNOWN_CONSTITUENT
from marine_atlas.science.tide.astronomy import known_names
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.notes import add_note
from marine_atlas.sources.variable import Variable

LISTS = ("cons", "con", "constituent", "constituents")
_SPELLINGS = {
    **dict.fromkeys(("LAMBDA2", "LAM2", "LA2"), "LDA2"),
    "RHO": "RHO1",
    "M1": "NO1",
    "2N": "2N2",
    "SIGMA1": "SIG1",
    "THETA1": "THE1",
    "E2": "EPS2",
}
_LIKE_A_CONSTITUENT = re.compile(r"\d?[A-Z]{1,3}[1-8]|MS?[QT]M|NODE")

# A quantity's variable for each constituent.
Quantity = dict[str, Variable]


def quantity(dataset: xr.Dataset, name: str, file_name: str) -> Quantity:
    if name not in dataset.variables:
        parts = {key: str(key).partition("_") for key in dataset.variables}
        found = {
            label: dataset.variables[key] for key, (label, _, rest) in parts.items() if rest == name
        }
    else:
        found = _by_label(dataset, dataset.variables[name], file_name)
    known = {}
    for label, variable in found.items():
        label = _spelled(label)
        if label in known_names()[1:]:
            known[label] = without_single_steps(variable)
        elif label not in {"U", "V", "LEVEL"}:
            said = f"The constituent '{label}' is not known, and is left out."
            add_note(dataset, UNKNOWN_CONSTITUENT(said))
    return known


def without_single_steps(variable: Variable) -> Variable:
    steps = (dim for dim in variable.dims if str(dim).lower() in {"t", "time"})
    return variable.isel({dim: 0 for dim in steps if variable.sizes[dim] == 1})


def _by_label(dataset: xr.Dataset, variable: Variable, file_name: str) -> Quantity:
    listing = next((dataset.variables[key] for key in LISTS if key in dataset.variables), None)
    if listing is None:
        return {_of_the_file(dataset, variable, file_name): variable}
    text = np.atleast_1d(listing.values.astype(str))
    if not listing.ndim or listing.dims[0] not in variable.dims:
        return {"".join(text.ravel()): variable}
    return {"".join(row): variable.isel({listing.dims[0]: at}) for at, row in enumerate(text)}


def _of_the_file(dataset: xr.Dataset, variable: Variable, file_name: str) -> str:
    stated = [attribute(dataset, key) for key in dataset.attrs if str(key).lower() in LISTS]
    witnesses = [*stated, file_name, attribute(variable, "long_name"), attribute(dataset, "title")]
    for text in witnesses:
        words = {_spelled(word) for word in re.findall(r"[A-Za-z\d]+", text)}
        # A name such as "v2" may be a version, so a known constituent comes first.
        likely = words & set(known_names()) or set(filter(_LIKE_A_CONSTITUENT.fullmatch, words))
        if len(likely) == 1:
            return likely.pop()
    raise InputError(
        "It holds an amplitude and a phase, but neither it nor its name says of which "
        f"constituent. Put that in the file's name, as in M2_{file_name}."
    )


def _spelled(label: str) -> str:
    label = label.strip().upper()
    return _SPELLINGS.get(label, label)
