"""Clusters and their settings: bound threads, forks, shared folders and lost workers."""

import contextlib
import errno
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import COMMAND, ROOT, python
from test_sweep import LONG, SMALL, records, table, wait_for

import arraysynth_fast as asf
from arraysynth_fast import _core
from arraysynth_fast._sweep import folder as sweep_folder
from arraysynth_fast._util import threads

CPUS = sorted(os.sched_getaffinity(0))
two_cores = pytest.mark.skipif(
    not _core.has_openmp or threads.allowed_cores() < 2, reason="needs two cores"
)
FREE = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
BATCH = "asf.psll(np.cumsum(np.random.default_rng(0).uniform(0.5, 1, (3000, 64)), axis=1))"
ANOTHER_LIBRARY = """
import ctypes
runtime = ctypes.CDLL("libgomp.so.1")
task = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
runtime.GOMP_parallel(task, None, 2, 0)
"""
# Each case records its process and where that may run.
WATCHED_SWEEP = """
import os, arraysynth_fast as asf
from arraysynth_fast._sweep import cases
def solve(session, method):
    raise ValueError(f"{{os.getpid()}}/{{sorted(os.sched_getaffinity(0))}}")
cases.solve = solve
messages = set(asf.sweep({0!r}, {1!r})["message"])
print(len(messages) > 1, *{{message.partition("/")[2] for message in messages}})
"""
BINDINGS = [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}]


@two_cores
@pytest.mark.parametrize("binding", BINDINGS)
def test_bound_threads_leave_the_callers_free_and_use_every_core(binding):
    code = f"""
import os, numpy as np
from concurrent.futures import ThreadPoolExecutor
threads = lambda: set(map(int, os.listdir("/proc/self/task")))
before = threads()
import arraysynth_fast as asf
assert (sorted(os.sched_getaffinity(0)), threads()) == ({CPUS}, before)
{BATCH}
team = [os.sched_getaffinity(each) for each in threads() - before]
assert team and {{{CPUS[0]}}} not in team, team
def work():
    {BATCH}
    asf.array_factor(np.linspace(0, 900, 20000), u=np.linspace(-1, 1, 20000))  # by FINUFFT
    return sorted(os.sched_getaffinity(0))
print(ThreadPoolExecutor().submit(work).result(), work())
"""
    assert python(code, env=FREE | binding) == f"{CPUS} {CPUS}"


@two_cores
@pytest.mark.parametrize(
    ("environment", "before"),
    [(BINDINGS[0], ""), (BINDINGS[0], ANOTHER_LIBRARY), ({"OMP_NUM_THREADS": "1"}, "")],
    ids=["bound", "pinned by another library", "one thread"],
)
def test_a_local_sweep_has_a_free_process_for_each_core(write, tmp_path, environment, before):
    if before and not asf._core.compiler.startswith("GNU"):
        pytest.skip("only GCC's OpenMP can tell where the process was allowed to run before")
    code = before + WATCHED_SWEEP.format(str(write("s.toml", LONG)), str(tmp_path / "out"))
    assert python(code, env=FREE | environment) == f"True {CPUS}"


def test_a_sweep_inside_a_pools_worker(write, tmp_path):
    process = multiprocessing.get_context("fork").Process(
        target=asf.sweep, args=(write("s.toml", SMALL), tmp_path / "out"), daemon=True
    )
    process.start()
    process.join(60)
    assert (process.exitcode, len(records(tmp_path / "out"))) == (0, 12)


@two_cores
@pytest.mark.parametrize(("before", "threads"), [(ANOTHER_LIBRARY, "one"), ("", "several")])
def test_a_child_imports_the_library_after_a_fork(before, threads):
    code = f"""{before}
import os, signal, numpy as np
if os.fork() == 0:
    signal.alarm(60)
    import arraysynth_fast as asf
    {BATCH[:-1]}, workers=2)
    print("one" if asf._util.threads.thread_count(None) == 1 else "several", flush=True)
    os._exit(0)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(code, env=FREE).split() == [threads, "0"]


def test_the_blas_of_numpys_wheel_is_held_to_one_thread():
    import threadpoolctl

    with threads.serial_blas():
        found = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
    assert found and {each["num_threads"] for each in found} == {1}


@pytest.mark.parametrize(
    "command", [COMMAND, [Path(sysconfig.get_path("scripts"), "arraysynth")]], ids=["-m", "script"]
)
def test_ctrl_c_during_the_import(write, tmp_path, command):
    write("numpy.py", "import os, signal, time\nos.kill(os.getpid(), signal.SIGINT)\ntime.sleep(9)")
    done = subprocess.run(
        [*command, "info"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (130, "arraysynth: interrupted\n")


@pytest.mark.parametrize("names", [["results.csv", "cases/mine.txt"], ["notes.txt"], ["cases/a"]])
def test_a_sweep_keeps_out_of_a_folder_that_is_not_its_own(write, tmp_path, names):
    out = tmp_path / "out"
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text("mine")
    before = sorted(out.rglob("*"))
    with pytest.raises(ValueError, match="which no sweep wrote"):
        asf.sweep(write("s.toml", SMALL), out)
    assert sorted(out.rglob("*")) == before
    assert {(out / name).read_text() for name in names} == {"mine"}


def test_a_sweep_does_not_replace_an_input_inside_its_own_folder(write, tmp_path):
    asf.sweep(write("s.toml", SMALL), tmp_path / "out", workers=1)
    pattern = write("out/results.csv", "theta,field\n0,1\n90,1")
    with pytest.raises(ValueError, match="reads or writes it already"):
        asf.sweep(
            write("s.toml", SMALL + '"goal.element_file" = ["out/results.csv"]'), pattern.parent
        )
    assert pattern.read_text().startswith("theta")


def test_shards_leave_the_plan_alone_and_outwait_a_stale_handle(write, tmp_path, monkeypatch):
    path, out = write("s.toml", SMALL), tmp_path / "out"
    asf.sweep(path, out, shard=(0, 2), workers=1)
    os.link(out / "sweep.json", tmp_path / "first")
    read, stale = sweep_folder.read_text, [errno.ESTALE, None] * 2

    def sometimes_stale(file):
        if code := stale.pop(0):
            raise OSError(code, os.strerror(code))
        return read(file)

    monkeypatch.setattr(sweep_folder, "read_text", sometimes_stale)
    asf.sweep(path, out, shard=(1, 2), workers=1)
    assert (len(asf.load_sweep(out)), stale) == (12, [])
    assert (out / "sweep.json").samefile(tmp_path / "first")


def test_the_table_names_the_version_of_each_row(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "stored" / "1" / "sweep", tmp_path / "out")
    stored, before = json.loads((out / "sweep.json").read_text()), asf.load_sweep(out)
    stored["sweep"]["seeds"] += 1
    plan = sweep_folder.Plan.from_stored(stored)
    results = asf.sweep(plan.problem(0), out, parameters=stored["sweep"], workers=1)
    versions = [line.split(",")[-2] for line in table(out).splitlines()]
    assert versions[0] == "version" and versions.count("0.1.0") == len(before)
    assert versions.count(asf.__version__) == results._ran > 0
    assert "several releases" in str(results)


@pytest.mark.parametrize("tasks", [[1, 2], [3, 5], [0, 4, 6, 6]])
def test_the_slurm_example_with_any_indices(write, tmp_path, tasks):
    """A task that is listed twice was requeued."""
    (tmp_path / "examples").mkdir()
    write("examples/sweep.toml", SMALL)
    environment = os.environ | {
        "PATH": f"{sysconfig.get_path('scripts')}:/usr/bin:/bin",
        "SLURM_ARRAY_JOB_ID": "77",
        "SLURM_ARRAY_TASK_COUNT": str(len(set(tasks))),
        "SLURM_CPUS_PER_TASK": "1",
    }
    jobs = [
        subprocess.Popen(
            ["bash", ROOT / "examples" / "slurm_array.sh"],
            cwd=tmp_path,
            env=environment | {"SLURM_ARRAY_TASK_ID": str(task)},
        )
        for task in tasks
    ]
    assert [job.wait(120) for job in jobs] == [0] * len(tasks)
    assert len(table(tmp_path / "sweep").splitlines()) == 13


@pytest.fixture
def dask(tmp_path):
    """Starts a scheduler or a worker on loopback, perhaps unable to import the library."""
    pytest.importorskip("distributed")
    file, hiding, started = tmp_path / "scheduler.json", tmp_path / "hiding", []
    hiding.mkdir()
    (hiding / "arraysynth_fast.py").write_text("raise ModuleNotFoundError('no arraysynth_fast')")

    def start(role, has_library=True):
        options = ["--port", "0"] if role == "scheduler" else ["--no-nanny", "--nthreads", "1"]
        options += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", role, "--scheduler-file", file, *options],
            env=os.environ | ({} if has_library else {"PYTHONPATH": str(hiding)}),
            stderr=subprocess.DEVNULL,
        )
        started.append(process)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        process.address = json.loads(file.read_text())["address"]
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@contextlib.contextmanager
def running_sweep(path, address):
    out, log = path.parent / "out", path.parent / "stderr"
    with log.open("w") as stream:
        command = [*COMMAND, "sweep", path, "--out", out, "--scheduler", address]
        process = subprocess.Popen(command, stderr=stream)
    try:
        yield process, out, log.read_text
    finally:
        process.kill()
        process.wait()


ENDLESS = LONG.replace("seeds = 250", "seeds = 100000")


@pytest.mark.long
def test_a_scheduler_needs_no_library_and_its_loss_is_told(dask, write):
    scheduler = dask("scheduler", has_library=False)
    dask("worker")
    with running_sweep(write("s.toml", ENDLESS), scheduler.address) as (process, out, told):
        wait_for(lambda: len(records(out)) > 5)
        scheduler.kill()
        assert process.wait(120) == 1
    assert "scheduler is lost" in told() and "again to resume" in told()
    assert "Traceback" not in told()
    assert len(table(out).splitlines()) - 1 == len(records(out)) and "failed" not in table(out)


@pytest.mark.long
def test_the_loss_of_all_workers_is_told_and_new_ones_go_on(dask, write):
    scheduler, worker = dask("scheduler"), dask("worker")
    with running_sweep(write("s.toml", ENDLESS), scheduler.address) as (process, out, told):
        wait_for(lambda: len(records(out)) > 5)
        worker.kill()
        wait_for(lambda: "has no workers" in told())
        finished = len(records(out))
        assert "again to resume" in told() and len(table(out).splitlines()) - 1 == finished
        dask("worker")
        wait_for(lambda: len(records(out)) > finished)
        for _ in range(
            6
        ):  # Python drops a Ctrl-C that comes while it finalises one of Dask's objects
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
        assert process.returncode == 130


def test_workers_without_the_library_fail_no_case(dask, write, tmp_path):
    scheduler, _ = dask("scheduler"), dask("worker", has_library=False)
    with pytest.raises(ConnectionError, match="the workers cannot import the library"):
        asf.sweep(write("s.toml", SMALL), tmp_path / "out", executor=scheduler.address)
    assert records(tmp_path / "out") == []
