"""Behaviour inside other people's programs."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import PROBLEMS, python

import arraysynth_fast as asf
from arraysynth_fast import _core
from arraysynth_fast._util import threads

threaded = pytest.mark.skipif(
    not _core.has_openmp or threads.thread_count(None) < 2, reason="needs two threads"
)
START = (
    "import os, signal, threading, time, numpy as np, arraysynth_fast as asf\n"
    "rng = np.random.default_rng(0)\n"
)
BUSY = "asf.psll(np.cumsum(rng.uniform(0.5, 1, (3000, 64)), axis=1){})\n"


def test_importing_changes_nothing_and_loads_no_heavy_library():
    code = """
import logging, os, signal, sys, threading, warnings, numpy as np
def state():
    return (dict(os.environ), list(warnings.filters), signal.getsignal(signal.SIGINT), np.geterr(),
            list(logging.root.handlers), len(os.listdir("/proc/self/task")), 5e-324 * 2)
before = state()
import arraysynth_fast as asf
assert state() == before
asf.analyze([0, 0.5, 1], element=1)
asf.synthesize(asf.Problem(asf.Layout("linear", 8, min_spacing=0.5)), "ga")
print(sorted({"scipy", "matplotlib", "dask", "distributed", "finufft", "tqdm"} & set(sys.modules)))
"""
    assert python(code) == "[]"


@threaded
@pytest.mark.parametrize(
    ("before", "environment", "argument", "started"),
    [
        ("", {}, ", workers=1", 0),
        ("", {}, ", workers=3", 2),
        ("", {"OMP_NUM_THREADS": "1"}, "", 0),
        ("", {"SLURM_CPUS_PER_TASK": "1"}, "", 0),
        ("", {"SLURM_CPUS_PER_TASK": "2"}, "", 1),
        ("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])", {}, "", 0),
        ("import threadpoolctl; threadpoolctl.threadpool_limits(1)", {}, "", 0),
    ],
)
def test_thread_limits(before, environment, argument, started):
    count = "len(os.listdir('/proc/self/task'))"
    code = f"{START}{before}\nbefore = {count}\n{BUSY.format(argument)}print({count} - before)"
    assert python(code, env=os.environ | environment) == str(started)


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        (
            "4:cpu,cpuacct:/",
            {"cpuacct,cpu/cpu.cfs_quota_us": "150000", "cpuacct,cpu/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 1024),
    ],
)
def test_cgroup_quotas(tmp_path, membership, files, limit):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cgroup_limit(str(tmp_path), str(tmp_path / "membership")) == limit


def test_a_forked_child_does_not_hang():
    large = (
        "asf.array_factor(*rng.uniform(0, 9, (2, 5000)), u=rng.random(9000), "
        "v=rng.random(9000), workers=2)\n"
    )
    work = BUSY.format(", workers=2") + large
    code = (
        f"{START}{work}if os.fork() == 0:\n  signal.alarm(30)\n  exec({work!r})\n  os._exit(7)\n"
        "print(os.waitstatus_to_exitcode(os.wait()[1]))"
    )
    assert python(code) == "7"


def test_several_python_threads_get_the_same_answers(example):
    x, problem = (
        np.cumsum(np.random.default_rng(0).uniform(0.5, 1, (300, 40)), axis=1),
        example("thinned48"),
    )
    objective, fit = asf.SidelobeObjective(asf.Goal(sidelobes_from_u=0.05), 30), example("fit_sinc")

    def work(seed):
        designs = (
            asf.synthesize(problem, "ga", seed),
            asf.synthesize(fit, asf.LeastSquares(starts=1), seed),
        )
        return designs, asf.psll(x + seed).tolist(), [objective(row + seed)[0] for row in x]

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(work, range(8))) == list(map(work, range(8)))
    assert pickle.loads(pickle.dumps(objective))(x[0])[0] == objective(x[0])[0]


@pytest.mark.parametrize(
    "call",
    [
        "asf.psll(rng.uniform(0, 50, (3000, 1, 900)), rng.uniform(0, 50, (3000, 900)))",
        "asf.analyze(*rng.uniform(0, 900, (2, 400_000)))",
        "asf.array_factor(*rng.uniform(0, 9, (3, 10**6)), u=rng.random(10**6))",
        "asf.synthesize(asf.Problem(asf.Layout('free', 5000, radius=40, min_spacing=0.5)), "
        "time_limit=999)",
        f"asf.synthesize(asf.load_problem({str(PROBLEMS / 'thinned48.toml')!r}), "
        "asf.GA(generations=10**7))",
    ],
    ids=range(5),
)
def test_ctrl_c_ends_calls_that_would_run_for_minutes(call):
    code = (
        f"{START}threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()\ntry:\n"
        f"  {call}\nexcept KeyboardInterrupt:\n  print('stopped')"
    )
    assert python(code) == "stopped"


def test_any_kind_of_array_is_accepted():
    x = np.arange(12) * 0.75
    frozen = x.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1)
    for form in (
        x.tolist(),
        tuple(x),
        x.astype(np.float32),
        x.astype(">f8"),
        np.repeat(x, 2)[::2],
        frozen,
        unaligned,
    ):
        assert asf.psll(form, weights=np.ones(12, np.complex64)) == asf.psll(x)
        assert np.array_equal(asf.array_factor(form, u=form), asf.array_factor(x, u=x))


def test_an_output_past_the_limit_is_refused_at_once():
    with pytest.raises(ValueError, match="at most 2147483648 values"):
        asf.array_factor_grid([0], [0], u=np.zeros(10**6), v=np.zeros(10**6))
    with pytest.raises(ValueError, match=r"population 1000000 is too large"):
        asf.synthesize(
            asf.Problem(asf.Layout("linear", 5000, spacing=0.5, thinning=True)),
            asf.GA(population=10**6),
        )
