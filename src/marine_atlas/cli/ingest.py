"""`marine-atlas ingest`"""

from argparse import Namespace

from marine_atlas.api.building import ingest
from marine_atlas.cli.source_options import recipe_lines_as_flags, section_keys


def run(options: Namespace) -> None:
    compute = {key: getattr(options, key) for key in ("scheduler", "workers", "memory")}
    keys = section_keys(options)
    with recipe_lines_as_flags():
        ingest(
            options.source,
            options.output,
            kind=options.kind,
            bbox=options.bbox,
            period=options.period,
            options=keys,
            compute={key: value for key, value in compute.items() if value is not None},
        )
