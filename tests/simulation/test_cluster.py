"""Sweeps on a real cluster of processes, on this machine alone."""

import socket
import subprocess
import sys
import time

import distributed
import psutil
import pytest
import xarray as xr

import dynmaps
from dynmaps.simulation import cluster, sweep

pytestmark = pytest.mark.long

PLANE = {"vary": ["a=0:1.6:24", "b=-0.4:0.4:20"], "keep": 2, "chunk": 40}
# The workers cannot import dynmaps.
WITHOUT_DYNMAPS = "import sys; sys.modules['dynmaps'] = None"


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            preload=[WITHOUT_DYNMAPS],
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_is_killed_and_the_result_is_the_local_one(client):
    model, killed = dynmaps.load("henon"), []
    assert not any(client.run(lambda: sys.modules["dynmaps"]).values())
    ids = client.run(lambda: psutil.Process().pid)

    def kill(fraction):
        busy = [address for address, tasks in client.processing().items() if tasks]
        if busy and not killed and fraction < 0.7:
            psutil.Process(ids[busy[0]]).kill()
            killed.append(fraction)

    long = PLANE | {"steps": 10**6}
    xr.testing.assert_identical(
        model.sweep(**long, scheduler=client, progress=kill), model.sweep(**long)
    )
    assert killed and client.status == "running"


def test_the_command_streams_from_a_cluster_into_a_store(client, cli):
    flags = ("sweep", "henon", "--vary", "a=0:1.6:700", "--rotation", "--measure", "sd,zero_one")
    done = cli(*flags, "--scheduler", client.scheduler.address, "--out", "run.zarr")
    assert (done.exit_code, done.stdout) == (0, cli(*flags, "--out", "run.nc").stdout)
    xr.testing.assert_identical(dynmaps.open_result("run.zarr"), dynmaps.open_result("run.nc"))


def test_an_interrupt_withdraws_the_tasks(client):
    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dynmaps.load("henon").sweep(**PLANE, steps=10**6, scheduler=client, progress=interrupt)
    for _ in range(100):
        if not any(client.processing().values()):
            break
        time.sleep(0.1)
    assert not any(client.processing().values())


def test_a_task_that_fails_is_reported(client, monkeypatch):
    monkeypatch.setattr(sweep, "sealed_source", lambda *_: "import no_numba_here")
    with pytest.raises(dynmaps.ClusterError, match="No module named 'no_numba_here'"):
        dynmaps.load("henon").sweep(**PLANE, scheduler=client)


def test_a_scheduler_that_is_killed(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    address, quiet = f"tcp://127.0.0.1:{port}", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    dask = (sys.executable, "-m", "dask")
    flags = ("--vary", "a=1:1.4:100000", "--steps", "1e6", "--chunk", "64", "--out", "run.zarr")
    processes = [
        subprocess.Popen([*dask, "scheduler", "--port", port, *local], **quiet),
        subprocess.Popen([*dask, "worker", address, "--no-nanny", "--nthreads=1", *local], **quiet),
        subprocess.Popen(
            [sys.executable, "-m", "dynmaps", "sweep", "henon", *flags, "--scheduler", address],
            **quiet | {"stderr": subprocess.PIPE, "text": True},
        ),
    ]
    try:
        for _ in range(1200):
            if list(tmp_path.glob("run.zarr/progress/checksum/c/*")):
                break
            time.sleep(0.1)
        processes[0].kill()
        *_, last = lines = processes[2].communicate(timeout=120)[1].splitlines()
    finally:
        for process in processes:
            process.kill()
    assert processes[2].returncode == 1 and "Traceback" not in str(lines)
    assert last.startswith("error: the connection to the scheduler was lost")
    assert last.endswith("the same command will go on from there")


def test_a_scheduler_that_is_not_there(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    # The port is this test's own, and nothing listens on it.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        port = held.getsockname()[1]
        done = cli("sweep", "logistic", "--scheduler", f"127.0.0.1:{port}", "--out", "run.zarr")
    assert done.exit_code == 1 and "cannot reach a Dask scheduler at 127.0.0.1" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--scheduler", "no port"), "is not the address of a scheduler"),
        (("--scheduler", ""), "must be an address or a Dask client"),
        (("--scheduler", "127.0.0.1:1", "--carry", "up"), "not on a cluster"),
    ],
)
def test_bad_requests(cli, flags, words):
    done = cli("sweep", "logistic", *flags)
    assert done.exit_code == 2 and words in done.stderr
