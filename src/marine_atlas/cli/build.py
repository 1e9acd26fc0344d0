"""`marine-atlas build`"""

from argparse import Namespace

from marine_atlas.api import build


def run(options: Namespace) -> None:
    build(options.recipe, force=options.force, prefect=options.prefect)
