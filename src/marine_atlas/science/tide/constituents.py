"""Which constituents a record can give, and which must be inferred from them."""

from collections.abc import Sequence
from dataclasses import dataclass

from marine_atlas.science.sampling import Sampling
from marine_atlas.science.tide import astronomy

# Each takes half a year to part from its neighbour. The ratios are the equilibrium tide's.
EQUILIBRIUM = {"K2": ("S2", 0.2721), "P1": ("K1", 0.3309)}


@dataclass(frozen=True)
class Constituents:
    """`inferred` holds (name, the fitted one that it follows, its ratio to that)."""

    fitted: tuple[str, ...]
    inferred: tuple[tuple[str, str, float], ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.fitted, *(name for name, _, _ in self.inferred))


def choose(
    sampling: Sampling, infer: bool = True, listed: Sequence[str] | None = None
) -> Constituents:
    """Those that the span resolves and the step does not alias; with `listed`, only of those."""
    span = sampling.span_hours
    highest = 0.5 / sampling.step_hours - 1 / span
    resolved = astronomy.resolved_by(span)
    fitted = [
        name
        for name, frequency in zip(resolved, astronomy.frequencies(resolved), strict=True)
        if frequency < highest and (listed is None or name in listed)
    ]
    inferred = [
        (name, reference, ratio)
        for name, (reference, ratio) in EQUILIBRIUM.items()
        if infer
        and name not in resolved
        and reference in fitted
        and (listed is None or name in listed)
    ]
    return Constituents(tuple(fitted), tuple(inferred))
