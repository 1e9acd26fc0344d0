"""The workers that a caller or a recipe's [compute] asks for."""

import socket
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from marine_atlas.engine.cluster import Cluster, workers_of
from marine_atlas.engine.dask_workers import DaskWorkers
from marine_atlas.engine.stalls import ask
from marine_atlas.engine.workers import Workers
from marine_atlas.errors import InputError
from marine_atlas.findings.concerns.building import CLIENT_NOT_USED
from marine_atlas.progress import Reporter
from marine_atlas.recipe.compute import Compute
from marine_atlas.recipe.values import LEAST_MEMORY
from marine_atlas.storage.location import Location


def workers_for(
    compute: Compute,
    reporter: Reporter,
    folder: Path = Path(),
    client: Any = None,
    places: Iterable[Any] = (),
) -> Workers:
    """Nothing is started until it has a task. `folder` is where relative paths begin.

    A `client` that is given comes first, and then the cluster that `compute` names. Failing both,
    the process's running client serves, if it can reach `places`: the sources and the output.
    """
    cluster = Cluster(
        compute.memory,
        caps_memory="memory" in compute.model_fields_set,
        client=None if client is None else _checked(client),
        scheduler=compute.scheduler,
        class_name=compute.cluster,
        options=compute.cluster_options,
        workers=compute.workers,
        adapt=(compute.adapt.minimum, compute.adapt.maximum) if compute.adapt else None,
        tls={key: folder / Path(path).expanduser() for key, path in compute.tls or ()},
        preload="marine_atlas.jobs.assessment.assessment",
    )
    if cluster.is_local and not cluster.workers and (running := _running_client()):
        borrowed = DaskWorkers(replace(cluster, client=running), reporter)
        on_disk = any(Location.of(place).is_local for place in places)
        if not (reason := _unfit_because(running, borrowed, on_disk)):
            reporter.say("Using the Dask client that is running")
            return borrowed
        reporter.warn(CLIENT_NOT_USED(f"The running Dask client is not used: {reason}."))
    return DaskWorkers(cluster, reporter)


def _checked(client: Any) -> Any:
    from distributed import Client

    if not isinstance(client, Client):
        mend = " For a cluster, give cluster.get_client()." * hasattr(client, "get_client")
        raise InputError(
            f"client takes a distributed.Client, and not {type(client).__name__}.{mend}"
        )
    if client.asynchronous or client.status != "running":
        state = "asynchronous" if client.asynchronous else client.status
        raise InputError(f"This Dask client is {state}. Give an ordinary one that is running.")
    return client


def _running_client() -> Any:
    """Nobody can have one before Dask is imported, and it is slow to import."""
    try:
        return _checked(sys.modules["distributed"].default_client())
    except KeyError, ValueError:
        return None


def _unfit_because(client: Any, workers: Workers, on_disk: bool) -> str | None:
    """A client that was started for other work must not fail a build that never asked for it."""
    if not (hosts := set(ask(client, workers_of(client) or (), socket.gethostname).values())):
        return "it has no worker"
    if on_disk and hosts != {socket.gethostname()}:
        return "its workers are on other machines, and the job is on this one's disk"
    try:
        return "its tasks have too little memory" if workers.task_memory() < LEAST_MEMORY else None
    except InputError:
        return "it lacks this version of marine-atlas"
