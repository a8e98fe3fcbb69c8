"""Requests to stop, and life in a threaded host. `bench/test_hard_cases.py` has the times."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import python
from crossing import sky

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Problem, Weights, _core

THETA, PHI, FIELD = sky.table("tilted")
TABLE = asf.ElementPattern(THETA, FIELD, PHI)
# One measure of this problem takes minutes.
SLOW_MEASURE = Problem(
    Layout("grid", (40, 40), spacing=0.5),
    Goal(scan_deg=40, element=TABLE, frequency_range_hz=(0.5e9, 2e9), max_psll_db=0),
    frequency_hz=2e9,
)


@pytest.mark.parametrize(
    "problem",
    [
        Problem(Layout("free", 3000, radius=25, min_spacing=0.5)),
        Problem(Layout("linear", 900, spacing=0.5), Goal(beam_deg=20), weights=Weights("complex")),
    ],
    ids=["descent", "convex"],
)
def test_the_callback_is_heard_within_an_iteration(problem):
    heard = []

    def again(progress):
        heard.append(progress.nit)
        return heard[-3:] == [max(progress.nit, 1 + bool(problem.weights))] * 3

    result = asf.synthesize(problem, time_limit=250, callback=again)
    assert result.status == "callback" and result.nit <= heard[-1] + 1


@pytest.mark.parametrize("stop", [{"time_limit": 0.1}, {"callback": lambda _: True}], ids=list)
def test_a_measure_that_is_cut_short_says_so_and_is_no_success(stop):
    result = asf.synthesize(SLOW_MEASURE, **stop)
    assert "the true PSLL may be much higher" in " ".join(result.notes)
    assert "stopped before that was confirmed" in result.message


@pytest.mark.parametrize("seconds", [1e-6, 0.05])
def test_the_shortest_time_limit_gives_a_design(seconds):
    goal = Goal(scan_deg=45, element_cos_exponent=1, frequency_range_hz=(0.9e9, 1.1e9))
    weights = Weights("complex", phase_bits=4)
    problem = Problem(Layout("grid", (6, 6), spacing=0.5), goal, weights=weights, frequency_hz=1e9)
    assert asf.synthesize(problem, time_limit=seconds).arrays[0].metrics.elements == 36


@pytest.mark.parametrize("method", ["auto", "ga"])
@pytest.mark.parametrize("keys", [{}, {"thinning": True, "active": 16}], ids=["given", "all on"])
def test_a_problem_with_nothing_to_choose_is_measured_once(keys, method):
    problem = Problem(Layout("grid", (4, 4), spacing=0.5, **keys), Goal(scan_deg=30, element=TABLE))
    result = asf.synthesize(problem, method, time_limit=250)
    assert (result.status, result.nit) == ("completed", 1)


def test_stepped_weights_are_the_same_on_any_threads():
    steps = Weights("complex", phase_bits=4, amplitude_step_db=1.0, max_range_db=20)
    problem = Problem(Layout("linear", 24, spacing=0.5), Goal(sidelobes_from_u=0.13), weights=steps)
    one, *others = (asf.synthesize(problem, asf.Auto(effort=0.02), workers=n) for n in (1, 2, 3, 4))
    assert others == [one] * 3


@pytest.mark.parametrize(
    ("layout", "more"),
    [
        ('"linear", 32, min_spacing=0.5', ""),
        ('"grid", (64, 64), spacing=0.5, thinning=True', ""),
        ('"linear", 600, spacing=0.5', ', weights=asf.Weights("complex")'),
    ],
    ids=["native", "fft", "convex"],
)
@pytest.mark.parametrize("callback", ["None", "lambda _: time.sleep(0.05)"], ids=["", "callback"])
def test_a_program_may_end_during_a_design(layout, more, callback):
    code = f"""import sys, threading, time, arraysynth_fast as asf
sys.stderr = sys.stdout
problem = asf.Problem(asf.Layout({layout}), asf.Goal(beam_deg=10){more})
keys = dict(time_limit=200, workers=2, callback={callback})
threading.Thread(target=asf.synthesize, args=[problem], kwargs=keys, daemon=True).start()
time.sleep(1)"""
    assert python(code) == ""


def test_designs_that_overlap_leave_blas_as_it_was():
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    import threadpoolctl

    def threads():
        return {
            e["num_threads"] for e in threadpoolctl.threadpool_info() if e["user_api"] == "blas"
        }

    problem = Problem(Layout("linear", 20, spacing=0.5), weights=Weights("amplitude"))
    inside, first_out, seen = threading.Barrier(2, timeout=60), threading.Event(), set()

    def design(first):
        def meet(progress):
            seen.update(threads())
            if progress.nit == 1:
                inside.wait()
                assert first or first_out.wait(60)

        asf.synthesize(problem, workers=1, callback=meet)
        first_out.set()

    before = threads()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(design, (True, False)))
    assert (seen, threads()) == ({1}, before)


@pytest.mark.skipif(not _core.has_openmp, reason="needs threads")
def test_a_forked_worker_uses_the_threads_that_it_is_given():
    code = """import os, threading, arraysynth_fast as asf
problem = asf.Problem(asf.Layout("linear", 32, min_spacing=0.5))
expected = asf.synthesize(problem, asf.Auto(effort=0.05), workers=2)
if os.fork() == 0:
    most, done = 0, threading.Event()
    def watch():
        global most
        while not done.wait(0.001):
            most = max(most, len(os.listdir("/proc/self/task")))
    threading.Thread(target=watch).start()
    same = asf.synthesize(problem, asf.Auto(effort=0.05), workers=2) == expected
    done.set()
    print(same, most > 2, flush=True)  # more than this thread and the watcher
    os._exit(0)
os.wait()"""
    assert python(code, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}) == "True True"
