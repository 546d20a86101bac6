import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import karst_ext as kx
from karst_ext._numerics import workers
from karst_ext.ensembles import _checkpoint, run, simulate

N = 24
forking = pytest.mark.skipif(not workers._CAN_FORK, reason="workers are forked on Linux only")


@pytest.fixture(scope="module")
def ensemble(rock, electrodes):
    scheme = kx.ert.wenner(electrodes)
    return lambda n=N, **options: simulate(rock, scheme, n, refinement=0.3, **options).values


@pytest.fixture(scope="module")
def serial(ensemble):
    return ensemble(executor=1)


@contextmanager
def killing(pid):
    """End a worker as the first result reaches the checkpoint."""
    append, victims = _checkpoint.Checkpoint.append, [pid]

    def append_and_kill(self, results):
        append(self, results)
        if victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_checkpoint.Checkpoint, "append", append_and_kill)
        yield
    assert not victims


def test_local_workers_agree(ensemble, serial):
    np.testing.assert_allclose(ensemble(8, executor=4), serial[:8], 1e-12)
    np.testing.assert_allclose(ensemble(executor=3), serial, 1e-12)
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_allclose(ensemble(4, executor=pool), serial[:4], 1e-12)


def test_process_pool_agrees_even_if_a_worker_is_killed(ensemble, serial, tmp_path):
    with ProcessPoolExecutor(2) as pool:
        np.testing.assert_allclose(ensemble(executor=pool), serial, 1e-12)
        with pytest.raises(ValueError, match="cannot be sent"):
            run(lambda seed: seed, executor=pool)
        with killing(pool.submit(os.getpid).result()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the executor lost a worker")
            values = ensemble(executor=pool, checkpoint=tmp_path / "runs.csv")
        np.testing.assert_allclose(values, serial, 1e-12)
        with pytest.warns(UserWarning, match="lost a worker"):
            np.testing.assert_allclose(ensemble(3, executor=pool), serial[:3], 1e-12)


def test_dask_agrees_even_if_a_worker_is_killed(ensemble, serial, line, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path,
        silence_logs=50,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        np.testing.assert_allclose(ensemble(executor=client), serial, 1e-12)
        remainders = run(lambda seed: seed % 7, 5, executor=client)
        np.testing.assert_array_equal(remainders.values, remainders.seeds % 7)
        survey = kx.fdem.Survey(line.coils, line.eca + 0.02, line.locations)
        here, there = (
            kx.ensembles.invert_lines(survey, lines=np.arange(21) // 11, executor=executor)
            for executor in (1, client)
        )
        np.testing.assert_allclose(there.conductivity, here.conductivity, 1e-9)
        scheme = kx.ert.dipole_dipole([(2.0 * n, 0) for n in range(14)], 6)
        readings = kx.ert.Data(scheme, 100.0 * np.diff(scheme.abmn[:, 1:3]).ravel() ** 0.7)
        here, there = (
            kx.ensembles.interpret_lines([readings], executor=executor)["line 1"].depth_to_rock(9.0)
            for executor in (1, client)
        )
        assert there == pytest.approx(here, rel=1e-6)
        with killing(min(client.run(os.getpid).values())):
            values = ensemble(executor=client, checkpoint=tmp_path / "runs.csv")
    np.testing.assert_allclose(values, serial, 1e-12)


def test_resuming_agrees(ensemble, serial, tmp_path):
    ensemble(5, checkpoint=tmp_path / "runs.csv")
    values = ensemble(9, executor=2, checkpoint=tmp_path / "runs.csv")
    np.testing.assert_allclose(values, serial[:9], 1e-12)


class Stateful:
    """Keeps its model between two steps, as the frameworks' simulations do."""

    def __call__(self, seed):
        self.model = seed
        time.sleep(0.02)
        return self.model


def test_a_function_with_state_is_safe_by_default_and_caught_in_threads():
    runs = run(Stateful(), 6, executor=3)
    np.testing.assert_array_equal(runs.values, runs.seeds)
    with ThreadPoolExecutor(3) as pool, pytest.raises(ValueError, match="in threads"):
        run(Stateful(), 6, executor=pool)


def test_without_fork_a_function_runs_here(monkeypatch):
    monkeypatch.setattr(workers, "_CAN_FORK", False)
    assert set(run(lambda seed: os.getpid(), 4, executor=2).values) == {os.getpid()}


@forking
def test_local_workers_are_replaced_when_they_die(tmp_path):
    fatal, marker = run(int, 12, executor=1).seeds[-1], tmp_path / "died"

    def die_once(seed):
        if seed == fatal and not marker.exists():
            marker.touch()
            time.sleep(0.1)
            os._exit(1)
        return seed

    with pytest.warns(UserWarning, match="worker process"):
        runs = run(die_once, 12, executor=2)
    np.testing.assert_array_equal(runs.values, runs.seeds)


@forking
def test_a_function_that_cannot_live_in_a_worker_runs_here():
    parent = os.getpid()
    with pytest.warns(UserWarning, match="runs in this one"):
        runs = run(lambda seed: seed if os.getpid() == parent else os._exit(1), 4, executor=2)
    np.testing.assert_array_equal(runs.values, runs.seeds)


def test_workers_keep_to_one_core_and_limits_are_restored():
    def threads(_):
        return [numba.get_num_threads(), *(library["num_threads"] for library in threadpool_info())]

    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threads(0)
        for executor in (1, 2, pool):
            assert (run(threads, 6, executor=executor).values == 1).all()
        assert threads(0) == before


def test_work_is_built_once_and_many_items_share_a_task():
    built, delivered = [], []

    def build():
        built.append(threading.get_ident())
        return np.asarray

    items = {str(number): number for number in range(3000)}
    workers.execute(workers.Work(build), items, 2, delivered.append)
    assert len(built) == 1
    assert len(delivered) == 1000
    assert {name: value for part in delivered for name, value in part.items()} == items


def test_an_error_names_its_run():
    with pytest.raises(ZeroDivisionError) as caught:
        run(lambda seed: seed // 0, 4, executor=2)
    assert "in run" in caught.value.__notes__[0]


def test_a_script_needs_no_main_guard_and_resumes_after_being_killed(tmp_path):
    (tmp_path / "script.py").write_text(
        "import multiprocessing, os, signal, time, karst_ext as kx\n"
        "multiprocessing.set_start_method('spawn')\n"
        "script, fatal = os.getpid(), kx.ensembles.run(int, 6, executor=1).seeds[-1]\n"
        "def function(seed):\n"
        "    while seed == fatal and '\\n0,' not in open('runs.csv').read():\n"
        "        time.sleep(0.01)\n"
        "    if seed == fatal:\n"
        "        os.kill(script, signal.SIGTERM)\n"
        "        time.sleep(100)\n"
        "    return seed\n"
        "kx.ensembles.run(function, 6, checkpoint='runs.csv')\n"
    )
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    # This returns only when the workers, which share the pipes, have gone too.
    ended = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        timeout=90,
    )
    assert ended.returncode in (-signal.SIGTERM, signal.SIGTERM), ended.stderr
    runs = run(int, 6, executor=1, checkpoint=tmp_path / "runs.csv")
    np.testing.assert_array_equal(runs.values, runs.seeds)
    assert len((tmp_path / "runs.csv").read_text().split("\n0,")) == 2  # It was not done again.
