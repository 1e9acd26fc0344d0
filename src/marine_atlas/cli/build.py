"""`marine-atlas build`"""

from argparse import Namespace

from marine_atlas.api.building import build


def run(options: Namespace) -> None:
    build(options.recipe, force=options.force, prefect=options.prefect, accept=options.accept)
