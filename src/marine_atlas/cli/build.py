"""`marine-atlas build`"""

import tomllib
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from marine_atlas.compiling.ahead import start_compiling
from marine_atlas.samples import KINDS


def run(options: Namespace) -> None:
    # Before even the recipe's checks are imported. They say what is wrong with it.
    with suppress(OSError, ValueError):
        sections = tomllib.loads(Path(options.recipe).read_text())
        start_compiling([kind for kind in KINDS if kind in sections])

    from marine_atlas.api.building import build

    build(options.recipe, force=options.force, prefect=options.prefect, accept=options.accept)
