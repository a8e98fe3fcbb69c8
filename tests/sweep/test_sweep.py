"""Sweeps give the same results however they are run, and whatever befalls them."""

import csv
import os
import resource
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from unittest import mock

import numpy as np
import pytest
from conftest import COMMAND, PROBLEMS

import arraysynth_fast as asf
from arraysynth_fast._sweep import cases

PROBLEM = (PROBLEMS / "thinned48.toml").read_text().replace("max_hpbw_deg = 3.2", "")
SMALL = (
    PROBLEM + "[method]\npopulation = 20\ngenerations = 5\n[sweep]\nseeds = 3\n"
    '"layout.elements" = [16, 24]\nmethod.name = ["ga", "mbc-ga"]\n'
)
LONG = PROBLEM + '[method]\nname = "ga"\n[sweep]\nseeds = 250\n"layout.elements" = [40, 48]\n'


def table(folder):
    return (folder / "results.csv").read_text()


def records(folder):
    return [
        line
        for log in folder.glob("cases/*.jsonl")
        for line in log.read_bytes().splitlines(True)
        if cases.head_of(line)
    ]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A sweep file, and the table of its undisturbed run."""
    folder = tmp_path_factory.mktemp("long")
    (folder / "sweep.toml").write_text(LONG)
    asf.sweep(folder / "sweep.toml", folder / "out", workers=2)
    return folder / "sweep.toml", table(folder / "out")


def resumes_whole(long, folder):
    finished = len(records(folder))
    assert 0 < finished < 500
    assert asf.sweep(long[0], folder, workers=2)._ran == 500 - finished
    assert (table(folder), len(records(folder))) == (long[1], 500)


def test_each_row_is_the_run_of_its_parameters(write, tmp_path):
    asf.sweep(write("s.toml", SMALL), tmp_path / "out")
    results = asf.load_sweep(tmp_path / "out")
    rows = list(csv.DictReader(table(tmp_path / "out").splitlines()))
    assert [float(row["psll_db"]) for row in rows] == results["psll_db"].tolist()
    assert (len(results), results["layout.elements"].tolist()) == (12, [16] * 6 + [24] * 6)
    layout = asf.Layout(
        "linear",
        24,
        symmetric=True,
        min_spacing=0.25,
        max_spacing=0.5,
        spacing_bits=3,
        thinning=True,
    )
    assert (rows[10]["method.name"], rows[10]["seed"]) == ("mbc-ga", "2")
    assert results.result(10) == asf.synthesize(
        asf.Problem(layout, asf.Goal(sidelobes_from_deg=4.5)),
        asf.MBCGA(population=20, generations=5),
        2,
    )


def test_every_way_of_running_gives_the_same_table(cli, write, tmp_path):
    path = write("s.toml", SMALL)
    asf.sweep(path, tmp_path / "inline", workers=1)
    with ThreadPoolExecutor(3) as threads:
        asf.sweep(path, tmp_path / "threads", executor=threads)
    status, out, _ = cli(
        "sweep",
        path,
        "--out",
        tmp_path / "local",
        "--workers",
        2,
        "--plot",
        tmp_path / "local" / "p.png",
    )
    assert status == 0 and "12 of 12 finished" in out
    shards = [
        subprocess.Popen(
            [*COMMAND, "sweep", path, "--out", tmp_path / "shards", "--shard", f"{i}/3"]
        )
        for i in range(3)
    ]
    assert [shard.wait(60) for shard in shards] == [0, 0, 0]
    assert len({table(tmp_path / name) for name in ("inline", "threads", "local", "shards")}) == 1
    assert len(records(tmp_path / "shards")) == 12


def test_extending_runs_only_new_cases_and_a_changed_problem_is_kept_apart(write, tmp_path):
    def run(text):
        return asf.sweep(write("s.toml", text), tmp_path / "out", workers=1)

    first = run(SMALL)["psll_db"]
    assert run(SMALL)._ran == 0
    extended = run(SMALL.replace("[16, 24]", "[20, 24, 16]").replace("seeds = 3", "seeds = 4"))
    assert (extended._ran, len(extended)) == (12, 24)
    changed = run(SMALL.replace("4.5", "6.0"))
    assert (changed._ran, len(changed)) == (12, 12)
    assert "24 stored cases of other problems" in str(changed)
    again = run(SMALL)
    assert again._ran == 0 and np.array_equal(again["psll_db"], first)


def test_a_changed_target_is_a_changed_problem_and_the_folder_needs_no_files(write, tmp_path):
    text = (
        PROBLEMS / "fit_sinc.toml"
    ).read_text() + '[method]\nname = "least-squares"\nstarts = 1\n[sweep]\nseeds = 2'
    shutil.copytree(PROBLEMS / "targets", tmp_path / "targets")
    first = asf.sweep(write("s.toml", text), tmp_path / "out", workers=2)["mse"]
    shutil.copy(tmp_path / "targets" / "sector.csv", tmp_path / "targets" / "sinc.csv")
    assert (asf.sweep(tmp_path / "s.toml", tmp_path / "out", workers=2)["mse"] > first).all()
    shutil.rmtree(tmp_path / "targets")
    assert asf.load_sweep(tmp_path / "out").result(0).problem.goal.target == asf.read_target(
        PROBLEMS / "targets" / "sector.csv"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"layout.active" = [10, 99]', "with layout.active = 99"),
        ('"layout.elemnts" = [10]', "did you mean 'elements'"),
        ('"layout.elements" = 10', "a list of values"),
        ('"layout.elements" = [10, 10]', "same problem twice"),
        ('"method.name" = ["ga", "refine"]', "refine cannot support"),
        ("seeds = 99999999999", "seeds must be from 1 to"),
    ],
)
def test_everything_is_checked_before_any_work(write, tmp_path, line, message):
    with pytest.raises(ValueError, match=message):
        asf.sweep(write("s.toml", f"{PROBLEM}[sweep]\n{line}"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failed_case_is_recorded_and_the_rest_go_on(example, tmp_path):
    parameters = {
        "clearance_m": [0, 5.0],
        "method": [asf.GA(population=4, generations=1)],
        "band.*.layout.max_spacing": [1.4],
    }
    results = asf.sweep(example("shared_aperture"), tmp_path, parameters=parameters, workers=1)
    good, bad = results
    assert (good["status"], bad["status"], results.failed) == ("ok", "failed", 1)
    assert good["psll_db"] == max(good["band0.psll_db"], good["band1.psll_db"])
    assert "no room" in bad["message"]
    with pytest.raises(ValueError, match="no room"):
        results.result(1)


def test_a_case_that_kills_its_worker_fails_alone(write, tmp_path, monkeypatch):
    solve = cases.solve
    monkeypatch.setattr(
        cases,
        "solve",
        lambda session, method: os._exit(9) if session.seed == 2 else solve(session, method),
    )
    results = asf.sweep(write("s.toml", SMALL), tmp_path / "out", workers=2)
    assert results["status"].tolist() == ["ok", "failed", "ok"] * 4
    assert "exit code 9" in results["message"][1]
    monkeypatch.undo()
    assert (
        asf.sweep(tmp_path / "s.toml", tmp_path / "out", workers=2)["status"].tolist()
        == ["ok"] * 12
    )


def test_a_worker_that_dies_halfway_through_its_reply(write, tmp_path, monkeypatch):
    send, died = Connection._send, tmp_path / "died"

    def torn(self, data):
        if b'"seed":2' in bytes(data) and not died.exists():
            died.touch()
            send(self, data[: len(data) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        send(self, data)

    monkeypatch.setattr(Connection, "_send", torn)
    results = asf.sweep(write("s.toml", SMALL), tmp_path / "out", workers=2)
    assert died.exists()
    assert (results["status"].tolist(), len(records(tmp_path / "out"))) == (["ok"] * 12, 12)


def test_a_record_is_one_line_of_ascii_whatever_its_message():
    line = cases.failure(1, 2, ValueError('\udc80,\n"é'))
    assert line.isascii() and line.count(b"\n") == 1 and cases.head_of(line) == (1, 2, True)
    assert cases.row_of(line)["message"] == 'ValueError: \udc80,\n"é'


def test_users_text_stays_text_in_the_table(write, tmp_path):
    write("=1+1.csv", "theta,field\n0,1\n90,0.5")
    asf.sweep(
        write("s.toml", SMALL + '"goal.element_file" = ["=1+1.csv"]'), tmp_path / "out", workers=1
    )
    assert (
        next(csv.DictReader(table(tmp_path / "out").splitlines()))["goal.element_file"]
        == "'=1+1.csv"
    )


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_killed(long, tmp_path, blow):
    command = [*COMMAND, "sweep", long[0], "--out", tmp_path, "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        wait_for(lambda: len(records(tmp_path)) > 5)
        process.send_signal(blow)
        process.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    resumes_whole(long, tmp_path)


def test_a_torn_and_a_damaged_record(long, tmp_path):
    shutil.copytree(long[0].parent / "out", tmp_path, dirs_exist_ok=True)
    (log,) = tmp_path.glob("cases/*.jsonl")
    log.write_bytes(log.read_bytes().replace(b'"nfev":10200', b'"nfev":10201', 1)[:-700])
    assert len(records(tmp_path)) == 498
    resumes_whole(long, tmp_path)


def test_a_full_disk(long, tmp_path):
    def small_disk():  # writes fail part of the way through, as they do on a full one
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    command = [*COMMAND, "sweep", long[0], "--out", tmp_path, "--workers", "2"]
    done = subprocess.run(
        command, preexec_fn=small_disk, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "run the sweep again to resume" in done.stderr
    resumes_whole(long, tmp_path)


@mock.patch.dict(os.environ)  # Dask sets OMP_NUM_THREADS in the process that starts its workers
@pytest.mark.long
def test_dask_with_a_worker_killed_midway(long, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        command = [
            *COMMAND,
            "sweep",
            long[0],
            "--out",
            tmp_path / "address",
            "--scheduler",
            cluster.scheduler_address,
        ]
        with subprocess.Popen(command) as process:
            wait_for(lambda: len(records(tmp_path / "address")) > 20)
            os.kill(victim, signal.SIGKILL)
            assert len(records(tmp_path / "address")) < 500
            assert process.wait(120) == 0
        asf.sweep(long[0], tmp_path / "client", executor=client)
    for name in ("address", "client"):
        assert (table(tmp_path / name), len(records(tmp_path / name))) == (long[1], 500)
