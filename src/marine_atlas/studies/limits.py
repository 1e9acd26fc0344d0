"""The limits of a screening, as people write them: hm0_return[50] <= 12."""

import operator
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.atlas.reading import StoredAtlas
from marine_atlas.atlas.selection import map_of, parsed
from marine_atlas.errors import InputError
from marine_atlas.samples import Kind

_TESTS = {
    "<=": (operator.le, "above"),
    ">=": (operator.ge, "below"),
    "==": (operator.eq, "not"),
    "!=": (operator.ne, "is"),
    "<": (operator.lt, "not_below"),
    ">": (operator.gt, "not_above"),
}
_LIMIT = re.compile(
    r"(\w+\s*(?:\[.*\])?)\s*(<=|>=|==|!=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
)


class Limit(NamedTuple):
    map: str
    test: str
    value: float

    @classmethod
    def of(cls, text: str) -> Limit:
        match = _LIMIT.fullmatch(text.replace("\u2264", "<=").replace("\u2265", ">=").strip())
        if match is None:
            raise InputError(
                f"'{text}' is not a limit. Write a map, a comparison and a plain number in the "
                "layer's units, such as 'hm0_return[50] <= 12'."
            )
        return cls(match[1].strip(), match[2], float(match[3]))

    def __str__(self) -> str:
        return f"{self.map} {self.test} {self.value:g}"

    @property
    def flag(self) -> str:
        """What a cell that fails it is, in the one word that CF allows."""
        words = f"{self.map} {_TESTS[self.test][1]} {self.value:g}"
        return re.sub(r"[^A-Za-z0-9.+-]+", "_", words)

    def passes(self, values: Floats) -> Booleans:
        """A cell with no value fails. Layers are float32, so the limit is too."""
        is_within = _TESTS[self.test][0](values.astype(np.float32), np.float32(self.value))
        return np.asarray(is_within & ~np.isnan(values))


def values_on(atlas: StoredAtlas, kind: Kind, text: str, defaults: Mapping[str, str]) -> Floats:
    """A map at each cell of one store. One from the other store is taken at its nearest cell."""
    stores, name = atlas._stores, parsed(text)[0]
    home = next((own for own in (kind, *stores) if name in stores[own].store.data_vars), kind)
    values = map_of(stores[home], text, defaults).values.ravel()
    if home == kind:
        return values
    sea, found = stores[kind].is_sea, np.full(stores[kind].size, np.nan)
    index = atlas._locator(home).find(*(axis[sea] for axis in stores[kind].lonlat)).cell
    found[sea] = np.where(index >= 0, values[index], np.nan)
    return found
