"""Which variables flag a variable's samples, and which of their codes mean bad."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from marine_atlas.arrays import Booleans, Floats
from marine_atlas.errors import InputError, some_of
from marine_atlas.findings.concerns.sources import UNUSED_FLAG
from marine_atlas.findings.model import Finding
from marine_atlas.sources.describe.variable_names import line, named
from marine_atlas.sources.lazy import attribute
from marine_atlas.sources.packing import sample_of
from marine_atlas.sources.variable import Variable

Codes = Sequence[float | str]
Test = Callable[[Floats], Booleans]

_FLAG_NAME = re.compile(r"(?i)flag|quality|(^|_)qc")
_MEANS_BAD = re.compile(r"(?i)^not_good|^(?!not?_).*(bad|fail|missing|erroneous|invalid|reject)")
_MEANS_GOOD = re.compile(r"(?i)(^|_)(good|ok|pass(ed)?|valid)(_|$)")


@dataclass(frozen=True)
class Flag:
    name: str
    variable: Variable
    is_bad: Test


@dataclass(frozen=True)
class FlagRules:
    """The recipe's flag with its good codes, and the producer's flags with theirs."""

    chosen: str | None
    good: Codes | None
    producers: Sequence[str]
    producers_good: Codes

    def flags(self, dataset: xr.Dataset, name: str, peers: Sequence[str] = ()) -> Iterator[Flag]:
        """The recipe's flag, and those linked to the variable or to `peers` of the same record.

        The recipe's codes are for the first of these, and for any with the same meanings. Others go
        by their CF meanings, or else by the producer's codes. A blank flag rejects nothing.
        """
        judged, chosen = (name, *peers), self.chosen and named(dataset, self.chosen)
        own = [form.replace("{}", one) for one in judged for form in self.producers]
        linked = [
            key
            for one in judged
            for key in (
                *attribute(dataset.variables[one], "ancillary_variables").split(),
                *(f"{one}_{end}" for end in ("QC", "qc", "quality_control")),
            )
            if key in dataset.variables
            if _FLAG_NAME.search(key) or _meanings(dataset.variables[key])
        ]
        first: dict[str, Test] | None = None
        for key in filter(None, dict.fromkeys([chosen, *linked, *own])):
            variable = dataset.variables.get(key)
            if variable is None or not _fits(variable, dataset.variables[name].dims):
                continue
            meanings = _meanings(variable)
            is_like_first = first is None or (first and first.keys() == meanings.keys())
            first = meanings if first is None else first
            if self.good and is_like_first:
                yield Flag(key, variable, _all_but(self.good, variable, key))
            elif bad := [test for word, test in meanings.items() if _MEANS_BAD.search(word)]:
                yield Flag(key, variable, _any_of(bad))
            elif key in own and self.producers_good:
                yield Flag(key, variable, _all_but(self.producers_good, variable, key))
            elif key == chosen:
                good: Codes = [word for word in meanings if _MEANS_GOOD.search(word)] or [0]
                yield Flag(key, variable, _all_but(good, variable, key))

    def unused(
        self, dataset: xr.Dataset, dims: Collection[object], read: set[str]
    ) -> Finding | None:
        """`dims` are those of the leading variable, and `read` is every variable that is read."""
        if self.chosen:
            if named(dataset, self.chosen) in read:
                return None
            return UNUSED_FLAG(
                f"The flag '{self.chosen}' is not beside the samples in every file, or lies on "
                "other dimensions, so samples that it marks as bad may be kept.",
                mend="Name a flag that each file holds for each time.",
            )
        likely = [
            str(key)
            for key, variable in dataset.variables.items()
            if _FLAG_NAME.search(str(key)) and variable.size > 1 and _fits(variable, dims)
        ]
        if read.intersection(likely) or not (likely or self.good):
            return None
        if not likely:
            return UNUSED_FLAG("good_flags finds no flag to act on.")
        mend = f"If it marks bad samples, add {line('variables', flag=likely[0])}"
        if not self.good:
            code = _likeliest_good(dataset.variables[likely[0]])
            mend += f" and, if {code} is the code for good ones, good_flags = [{code}]"
        return UNUSED_FLAG(f"'{likely[0]}' is not used as a flag.", mend=f"{mend}.")

    def doubt(self, dataset: xr.Dataset) -> str:
        """A flag that explains nothing keeps its zeros, unless they seem to be the bad ones."""
        name = self.chosen and named(dataset, self.chosen)
        if not name or self.good or self.producers_good:
            return ""
        flag = dataset.variables[name]
        is_explained = any(_MEANS_BAD.search(w) or _MEANS_GOOD.search(w) for w in _meanings(flag))
        if is_explained or (code := _likeliest_good(flag)) == "0":
            return ""
        return (
            f"'{name}' does not say which of its codes keep a sample, and is mostly {code}. If "
            f"that means good, add good_flags = [{code}]; if not, list the codes that do."
        )


def _likeliest_good(flag: Variable) -> str:
    """As a recipe writes it. Networks count from 0 or from 1, and most samples are good."""
    if flag.dtype.kind not in "fiub":
        return "0"
    values = sample_of(flag)
    if meanings := _meanings(flag):
        ranks = {
            w: (bool(_MEANS_GOOD.search(w)), test(values).sum()) for w, test in meanings.items()
        }
        return json.dumps(max(ranks, key=ranks.__getitem__), ensure_ascii=False)
    counts = Counter(values[np.isfinite(values)].tolist())
    return f"{max(counts, key=lambda code: (code in (0, 1), counts[code]), default=0):g}"


def _fits(flag: Variable, dims: Collection[object]) -> bool:
    is_along = all(size == 1 or dim in dims for dim, size in flag.sizes.items())
    return is_along and flag.dtype.kind in "fiub"


def _meanings(variable: Variable) -> dict[str, Test]:
    """Each of CF's flag_meanings, with the test for it. Some writers give the codes as text."""
    words = attribute(variable, "flag_meanings").split()
    values, masks = (
        np.array(re.findall(r"-?\d+", stated) if isinstance(stated, str) else stated, float).ravel()
        for stated in (variable.attrs.get(key, ()) for key in ("flag_values", "flag_masks"))
    )

    def test(index: int) -> Test:
        if masks.size != len(words):
            return lambda flag: flag == values[index]
        wanted = (values if values.size == len(words) else masks)[index]
        return lambda flag: np.nan_to_num(flag).astype(np.int64) & int(masks[index]) == wanted

    if len(words) not in (values.size, masks.size):
        return {}
    # A word may stand for several codes.
    return {
        word: _any_of([test(index) for index, other in enumerate(words) if other == word])
        for word in words
    }


def _any_of(tests: list[Test]) -> Test:
    return lambda flag: np.logical_or.reduce([test(flag) for test in tests])


def _all_but(good: Codes, flag: Variable, name: str) -> Test:
    meanings = _meanings(flag)
    by_case = {word.lower(): test for word, test in meanings.items()}
    numbers: list[float] = []
    tests: list[Test] = [np.isnan, lambda codes: np.isin(codes, numbers)]
    for code in map(str, good):
        if code.lower() in by_case:
            tests.append(by_case[code.lower()])
        elif re.fullmatch(r"-?\d+(\.\d*)?", code):
            numbers.append(float(code))
        elif not meanings:
            raise InputError(
                f"good_flags has '{code}', but '{name}' holds numbers and does not say what they "
                f"mean. Give the numbers, such as good_flags = [{_likeliest_good(flag)}]."
            )
    if not numbers and len(tests) == 2:
        raise InputError(
            f"No word of good_flags is a meaning of '{name}'. It has: {some_of(meanings)}."
        )
    return lambda codes: ~_any_of(tests)(codes)
