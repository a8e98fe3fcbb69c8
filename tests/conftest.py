import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROBLEMS = ROOT / "examples" / "problems"
COMMAND = [sys.executable, "-m", "arraysynth_fast"]

# A shell's background job ignores Ctrl-C, and so would every process that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


def python(code, **options):
    """What a fresh interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def example():
    import arraysynth_fast as asf

    return lambda name: asf.load_problem(PROBLEMS / f"{name}.toml")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: (exit code, standard output, standard error)."""
    from arraysynth_fast._cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def to_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return to_file


_BLOCK = 20  # cases in one test
_QUICK = 40  # cases from this number on are marked long


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=_BLOCK, help="of each kind, in property tests")
    parser.addoption("--crossings", type=int, default=120, help="problems that cross features")


def pytest_generate_tests(metafunc):
    for name, option in (("seeds", "cases"), ("seed_block", "crossings")):
        if name in metafunc.fixturenames:
            seeds = range(metafunc.config.getoption(option))
            blocks = [seeds[first : first + _BLOCK] for first in seeds[::_BLOCK]]
            marked = [
                pytest.param(
                    each, id=f"from{each[0]}", marks=[pytest.mark.long] * (each[0] >= _QUICK)
                )
                for each in blocks
            ]
            metafunc.parametrize(name, marked)
