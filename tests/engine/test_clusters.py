"""Clusters from the recipe, and clusters that misbehave."""

import itertools
import operator
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, Future
from threadpoolctl import threadpool_info, threadpool_limits

import marine_atlas
from marine_atlas import InputError, open_atlas
from marine_atlas.engine import dask_workers as module
from marine_atlas.engine import stalls
from marine_atlas.engine.cluster import Cluster
from marine_atlas.engine.workers import InProcess
from marine_atlas.errors import PassingError
from marine_atlas.jobs.compute import workers_for
from marine_atlas.progress import Reporter
from marine_atlas.recipe.compute import Compute
from marine_atlas.storage.location import Location
from tests.support import seas
from tests.support.running import FEW, assert_same_layers, build_here, invoke, write_recipe
from tests.support.servers import dask_cluster, wait_until

TLS = {"ca_file": "secrets/ca.pem", "cert": "secrets/dask.pem", "key": "secrets/dask.key"}
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def sums(workers):
    try:
        return sorted(result for _, result in workers.run(operator.add, 10, range(8)))
    finally:
        workers.close()


def test_a_cluster_class_with_adaptive_limits_and_tls(tmp_path, monkeypatch):
    monkeypatch.setattr("marine_atlas.engine.cluster._CONNECT_SECONDS", 3)
    subprocess.run([Path(__file__).parents[2] / "infra/make-secrets.sh", tmp_path], check=True)
    options = {**LOCAL, "n_workers": 0}
    compute = Compute(
        cluster="distributed.LocalCluster", cluster_options=options, adapt={"maximum": 1}, tls=TLS
    )
    workers = workers_for(compute, Reporter(), tmp_path)
    workers.task_memory()
    address = workers._client().scheduler.address

    assert address.startswith("tls://127.0.0.1")
    assert sums(workers_for(Compute(scheduler=address, tls=TLS), Reporter(), tmp_path)) == [
        *range(10, 18)
    ]
    with pytest.raises(InputError, match="check tls"):
        sums(workers_for(Compute(scheduler=address), Reporter()))
    assert sums(workers) == [*range(10, 18)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cluster": "no_such.Cluster"}, "cannot be imported"),
        ({"cluster": "pathlib.Path"}, "is not a Dask cluster"),
        ({"cluster": "distributed.LocalCluster", "tls": TLS}, "there is no such file"),
    ],
)
def test_a_wrong_cluster(keys, message):
    with pytest.raises(InputError, match=message):
        sums(workers_for(Compute(**keys), Reporter()))


def test_a_worker_of_another_version_is_refused(tmp_path):
    other = shutil.copytree(
        Path(marine_atlas.__file__).parent,
        tmp_path / "marine_atlas",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (other / "later.py").write_text("")
    with (
        dask_cluster(1, env={"PYTHONPATH": str(tmp_path)}) as address,
        pytest.raises(InputError, match=r"worker tcp://127\S+ has another version"),
    ):
        sums(workers_for(Compute(scheduler=address), Reporter()))


@pytest.fixture
def impatient(monkeypatch):
    patience = dict(zip(stalls._PATIENCE_SECONDS, (0.3, 1, 3), strict=True))
    monkeypatch.setattr(stalls, "_PATIENCE_SECONDS", patience)
    monkeypatch.setattr(module, "_LOOK_EVERY_SECONDS", 0.05)


def test_an_answer_whose_callback_is_lost_is_found(scheduler, monkeypatch, impatient):
    monkeypatch.setattr(Future, "add_done_callback", lambda *_: None)
    assert sums(workers_for(Compute(scheduler=scheduler), Reporter())) == [*range(10, 18)]


@pytest.mark.parametrize("lost", [1, 10**6])
def test_tasks_that_never_reach_the_cluster_are_sent_again(
    scheduler, monkeypatch, impatient, capsys, lost
):
    send, sent = Client._send_to_scheduler, itertools.count()

    def losing(client, message):
        is_a_task = message["op"] == "update-graph" and "add-" in min(message["keys"])
        if not is_a_task or next(sent) >= lost:
            send(client, message)

    monkeypatch.setattr(Client, "_send_to_scheduler", losing)
    monkeypatch.setattr(module, "_MOST_STALLS", 2 if lost > 1 else 4)
    workers = workers_for(Compute(scheduler=scheduler), Reporter())
    if lost == 1:
        assert sums(workers) == [*range(10, 18)]
    else:
        with pytest.raises(PassingError, match="does not finish them"):
            sums(workers)
    assert re.search(r"The scheduler: add-\w+-0 is unknown", capsys.readouterr().err)


@pytest.mark.parametrize(("spins", "how"), [(False, "used no CPU"), (True, "finished no task")])
def test_a_task_stuck_while_it_runs_is_shown_and_sent_to_another_worker(
    scheduler, tmp_path, impatient, capsys, spins, how
):
    def stuck_at_first(folder, item):
        if item == 3 and not (folder / "stuck").exists():
            (folder / "stuck").touch()
            while not (folder / "over").exists():
                sum(range(100_000 * spins))
                time.sleep(0.005 if spins else 0.5)
        return item

    workers = workers_for(Compute(scheduler=scheduler), Reporter())
    try:
        answers = sorted(workers.run(stuck_at_first, tmp_path, range(8)))
    finally:
        (tmp_path / "over").touch()
        workers.close()
    assert answers == [(item, item) for item in range(8)]
    said = capsys.readouterr().err
    assert "in stuck_at_first" in said
    # On a crowded machine, a task that spins may get too little of the CPU to show.
    assert f"have {how} for" in said or (spins and "used no CPU" in said)


def test_a_frozen_local_worker_is_replaced(tmp_path, impatient, capsys):
    def frozen_at_first(flag, item):
        if not flag.exists():
            flag.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return item

    workers = module.DaskWorkers(Cluster(10**9, workers=1, preload="json"), Reporter())
    try:
        assert list(workers.run(frozen_at_first, tmp_path / "pid", [7])) == [(7, 7)]
    finally:
        workers.close()
    assert re.search(r"The worker \S+\n  no answer", capsys.readouterr().err)
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize("is_late", [False, True])
def test_one_worker_that_cannot_see_the_output_is_enough(scheduler, tmp_path, monkeypatch, is_late):
    with Client(scheduler, set_as_default=False) as client:
        (seeing, folder), (blind, _) = client.run(os.getcwd).items()
    # Each worker has a folder of its own, and so finds another file by a relative path.
    monkeypatch.chdir(folder)
    (marker := Location(f"./{tmp_path.name}")).write(b"here")
    workers = workers_for(Compute(scheduler=scheduler), Reporter())
    if is_late:
        monkeypatch.setattr(stalls, "ask", lambda *_: {seeing: True})
    try:
        with pytest.raises(InputError, match=f"cannot see .*{blind} finds nothing"):
            workers.must_see(marker)
            list(workers.run(max, 0, range(50) if is_late else ()))
    finally:
        workers.close()


def test_a_build_on_a_job_queue(tmp_path):
    """With no number of workers, for which the class itself would start none."""
    source = seas.saved(seas.waves(), tmp_path / "sea.nc")
    listening = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    options = {
        "cores": 1,
        "memory": "2GB",
        "local_directory": str(tmp_path),
        "scheduler_options": listening,
        "worker_extra_args": ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"],
    }
    compute = {"cluster": "dask_jobqueue.local.LocalCluster", "cluster_options": options}
    wave = {"source": "sea.nc", "layers": FEW["wave"]}

    def jobs():
        found = psutil.process_iter(["cmdline"])
        return [one for one in found if str(tmp_path) in " ".join(one.info["cmdline"] or ())]

    said = invoke("build", write_recipe(tmp_path / "r.toml", wave=wave, compute=compute)).stderr

    assert "Starting a LocalCluster" in said
    expected = build_here(tmp_path / "here", wave=source).wave
    assert_same_layers(open_atlas(tmp_path / "atlas").wave, expected)
    wait_until(lambda: not jobs(), "a job was left running", 30)


def test_only_a_few_tasks_are_in_flight_at_once(scheduler):
    workers, results, in_flight = workers_for(Compute(scheduler=scheduler), Reporter()), [], []

    def items():
        for item in range(200):
            in_flight.append(item + 1 - len(results))
            yield item

    for _, result in workers.run(max, 100, items()):
        results.append(result)
    workers.close()
    assert sorted(results) == [max(100, item) for item in range(200)]
    assert max(in_flight) == 6


@pytest.mark.parametrize(
    ("keys", "tiles", "is_here"),
    [
        ({}, 2, True),
        ({"memory": "3GB"}, 1, True),
        ({}, 3, False),
        ({"workers": 1}, 1, False),
        ({"scheduler": "tcp://127.0.0.1:1"}, 1, False),
        ({"cluster": "distributed.LocalCluster"}, 1, False),
    ],
)
def test_one_or_two_tiles_stay_in_this_process_unless_a_cluster_is_named(keys, tiles, is_here):
    workers = workers_for(Compute(**keys), Reporter()).for_tiles(tiles)
    assert isinstance(workers, InProcess) == is_here


def test_this_process_multiplies_on_one_thread_as_a_worker_does():
    def threads(*_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        assert list(InProcess(0).run(threads, None, [0])) == [(0, {1})]
        assert threads() == {2}
