"""Starts or joins a Dask cluster."""

import logging
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marine_atlas.engine.code_version import code_digest
from marine_atlas.engine.stalls import ANSWER_SECONDS, ask
from marine_atlas.engine.tls import keep_faults_apart
from marine_atlas.errors import InputError, PassingError
from marine_atlas.progress import Reporter, counted, size
from marine_atlas.storage.secrets import without_secrets

if TYPE_CHECKING:
    from distributed import Client

OTHER_VERSION = "Install the same one on all of them, and restart the cluster."

_CONNECT_SECONDS = 15
_START_SECONDS = 600
_QUIET = {
    # Tasks hold their own memory and leave nothing to spill; a paused worker would never resume.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
    "distributed.worker.profile.enabled": False,
    # By default a worker that takes 15 s to start again, as on a busy machine, is dropped for good.
    "distributed.deploy.lost-worker-timeout": "10 minutes",
    # Dask has freed memory go back to the system at once, and each new array then faults it in.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    # These serve the dashboard, and cost a tenth of a core.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
# Ctrl-C reaches the whole process group, and only the client should act on it.
_IGNORE_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
# Workers then import side by side, and the collector never searches what they imported.
_IMPORT_AT_ONCE = "import gc; gc.disable(); import {}; gc.freeze(); gc.enable()"


class NoSchedulerError(InputError):
    """Its address is wrong, or it is busy or starting, which a flow waits for."""


@dataclass(frozen=True)
class Cluster:
    """A `client` to borrow, a `scheduler` to join, a class to start, or else processes here.

    `memory` is a worker's. Elsewhere than here, a worker's own limit serves in its place, unless
    `caps_memory`. `preload` names the module that holds the tasks' functions.
    """

    memory: int
    caps_memory: bool = False
    client: "Client | None" = None
    scheduler: str | None = field(default=None, repr=False)
    class_name: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    workers: int | None = None
    adapt: tuple[int, int] | None = None
    tls: Mapping[str, Path] = field(default_factory=dict)
    preload: str = "marine_atlas.engine.assembly"

    @property
    def is_local(self) -> bool:
        return not (self.client or self.scheduler or self.class_name)


def connect(wanted: Cluster, reporter: Reporter, stack: ExitStack) -> "Client":
    """Closing `stack` ends what was started here. A borrowed client is left running."""
    if wanted.is_local:
        return _start_here(wanted, reporter, stack)
    keep_faults_apart()
    client = wanted.client or (
        _join(wanted.scheduler, _security(wanted), stack)
        if wanted.scheduler
        else _start_class(wanted, _security(wanted), reporter, stack)
    )
    _check_versions(client)
    return client


def workers_of(client: "Client") -> dict[str, dict[str, Any]] | None:
    """None if the scheduler has gone, or is silent."""
    if client.status != "running" or (scheduler := client.scheduler) is None:
        return None
    try:
        found = client.sync(scheduler.identity, n_workers=-1, callback_timeout=2 * ANSWER_SECONDS)
    except OSError:
        return None
    return dict(found["workers"])


def never_pause(worker: Any) -> None:
    """Run on a worker before each task: the memory rules of `_QUIET`, which it may not inherit."""
    worker.memory_manager.memory_spill_fraction = False
    worker.memory_manager.memory_pause_fraction = False


def _security(wanted: Cluster) -> dict[str, Any]:
    from distributed.security import Security

    if not (files := wanted.tls):
        return {}
    for key, file in files.items():
        if not file.is_file():
            raise InputError(f"tls names {file} as its {key}, and there is no such file.")
    roles = ("client", "scheduler", "worker") if wanted.class_name else ("client",)
    pairs = {f"tls_{role}_{key}": str(files[key]) for role in roles for key in ("cert", "key")}
    return {
        "security": Security(tls_ca_file=str(files["ca_file"]), require_encryption=True, **pairs)
    }


def _join(address: str, security: dict[str, Any], stack: ExitStack) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, **security)
    except OSError, ValueError, RuntimeError, TypeError:
        check = "check tls and that the address starts with tls://, " * (
            bool(security) or address.startswith("tls:")
        )
        raise NoSchedulerError(
            f"No Dask scheduler answers at {without_secrets(address)}. Start it, {check}correct "
            "scheduler under [compute], or leave that out to use this machine."
        ) from None
    stack.enter_context(client)
    return client


def _start_class(
    wanted: Cluster, security: dict[str, Any], reporter: Reporter, stack: ExitStack
) -> "Client":
    from distributed import Client

    name, options = str(wanted.class_name), wanted.options
    kind = _cluster_class(name)
    reporter.say(f"Starting a {kind.__name__}")
    stack.enter_context(_script_not_rerun())
    try:
        cluster = stack.enter_context(kind(**{**security, **options}))
    except (TypeError, ValueError) as fault:
        cause = without_secrets(str(fault), options)
        raise InputError(f"{name} refused its cluster_options: {cause}") from None
    except Exception as fault:  # each platform raises its own classes
        cause = without_secrets(str(fault) or type(fault).__name__, options)
        raise PassingError(f"{name} did not start: {cause}") from None
    if wanted.adapt:
        cluster.adapt(minimum=wanted.adapt[0], maximum=wanted.adapt[1])
    # Most classes start no worker until they are told to.
    elif wanted.workers or not getattr(cluster, "plan", None):
        cluster.scale(wanted.workers or 1)
    client = Client(cluster, set_as_default=False)
    stack.enter_context(client)
    return client


def _cluster_class(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    try:
        kind = getattr(import_module(module), attribute)
    except ImportError, AttributeError:
        raise InputError(
            f"The cluster class {name} cannot be imported. Install its package beside "
            "marine-atlas, or correct cluster under [compute]."
        ) from None
    if not (isinstance(kind, type) and hasattr(kind, "scale") and hasattr(kind, "adapt")):
        raise InputError(
            f'{name} is not a Dask cluster. Name one, such as "dask_jobqueue.SLURMCluster".'
        )
    return kind


def _start_here(wanted: Cluster, reporter: Reporter, stack: ExitStack) -> "Client":
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    memory = wanted.memory
    count = wanted.workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // memory))
    reporter.say(f"Starting {counted(count, 'Dask worker')} with {size(memory)} each")
    stack.enter_context(dask.config.set(_QUIET))
    stack.enter_context(_script_not_rerun())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=memory,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            death_timeout=_START_SECONDS,
            preload=[_IGNORE_INTERRUPTS, _IMPORT_AT_ONCE.format(wanted.preload)],
        )
    stack.enter_context(cluster)
    client = Client(cluster, set_as_default=False)
    stack.enter_context(client)
    return client


def _check_versions(client: "Client") -> None:
    """Before any task, which another version might fail to unpack with an obscure fault."""

    # Nested, so that it travels as code and needs nothing of this package to arrive.
    def installed() -> str:
        try:
            from marine_atlas.engine.code_version import code_digest as own_digest
            from marine_atlas.engine.tls import keep_faults_apart as mend
        except ImportError:
            return "none"
        mend()
        return own_digest()

    try:
        own = client.run_on_scheduler(installed, callback_timeout=ANSWER_SECONDS)
    except OSError:
        raise PassingError("The Dask scheduler has stopped answering. Restart it.") from None
    found, workers = {"The Dask scheduler": own}, ask(client, workers_of(client) or (), installed)
    found |= {f"The Dask worker {address}": digest for address, digest in workers.items()}
    for who, digest in found.items():
        if digest != code_digest():
            raise InputError(
                f"{who} has another version of marine-atlas (code {digest}) than this process "
                f"(code {code_digest()}). {OTHER_VERSION}"
            )


@contextmanager
def _script_not_rerun() -> Iterator[None]:
    """New processes import the caller's script, and so would build again, unless it is so named."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
