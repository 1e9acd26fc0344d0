"""The commands and their flags."""

import argparse
from collections.abc import Sequence
from typing import Any


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"marine-atlas {version('marine-atlas')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="marine-atlas",
        description="Turn wave and tidal hindcasts into a resource atlas.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str, operands: Sequence[str] = ()) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        for operand in operands:
            meaning = "a TOML file" if operand == "recipe" else "the atlas's path or URL"
            own.add_argument(operand, metavar=operand.upper(), help=meaning)
        return own

    demo = command("demo", "make a synthetic hindcast and build its atlas through the Prefect flow")
    demo.add_argument(
        "folder", metavar="DIR", nargs="?", default="marine-atlas-demo", help="default: %(default)s"
    )

    _add_source(command("inspect", "say what a source holds, and print a recipe to start from"))

    ingest = command("ingest", "write producers' files as one series-chunked Zarr, or add to it")
    _add_source(ingest)
    ingest.add_argument("-o", "--output", required=True, metavar="URL", help="the Zarr hindcast")
    ingest.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler; default: Dask here"
    )
    ingest.add_argument("--workers", type=int, metavar="N", help="default: one per core")
    ingest.add_argument("--memory", metavar="SIZE", help="per worker; default: 2GB")

    command("plan", "show tiles, memory and scratch space, without moving data", ["recipe"])

    build = command("build", "build and publish an atlas", ["recipe"])
    build.add_argument("--prefect", action="store_true", help="run as a Prefect flow")
    build.add_argument("--force", action="store_true", help="build even if nothing has changed")

    verify = command("verify", "check every stored object against the manifest", ["atlas"])
    verify.add_argument("--build", metavar="ID", help="default: the latest")

    builds = command("builds", "list an atlas's builds, restore one, or prune old ones", ["atlas"])
    builds.add_argument("--restore", metavar="ID", help="make this build the latest")
    builds.add_argument(
        "--keep", type=int, metavar="N", help="delete all but the N newest and the latest"
    )
    compare = command("compare", "publish the difference between two atlases on one grid")
    compare.add_argument("base", metavar="BASE", help="the atlas before the change")
    compare.add_argument("other", metavar="OTHER", help="the atlas after it")
    compare.add_argument("-o", "--output", required=True, metavar="URL", help="for OTHER less BASE")
    return top


def _add_source(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("source", metavar="SOURCE", nargs="+", help="a Zarr store, file, folder or quoted pattern")
    add("--kind", choices=("wave", "tide"), help="default: whichever the files hold")
    add(
        "--bbox", nargs=4, type=float, metavar=("WEST", "SOUTH", "EAST", "NORTH"), help="in degrees"
    )
    add("--period", nargs=2, metavar=("FIRST", "LAST"), help="such as 2016 2025; both included")
    add("--crs", help="for a projected grid that names none, such as EPSG:2193")
    add(
        "--set",
        action="append",
        default=[],
        metavar="LINE",
        help="a line of a recipe's [wave] or [tide] section, such as 'location = [-74.1, 12.05]'",
    )
