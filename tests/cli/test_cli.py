"""The command line and the plots."""

import json
import os
import pty
import signal
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, PROBLEMS

import arraysynth_fast as asf

THINNED = PROBLEMS / "thinned48.toml"


@pytest.mark.parametrize("name", ["thinned48", "nulls28", "fit_sinc", "shared_aperture_cuts"])
def test_run_saves_a_result_and_a_picture(cli, tmp_path, name):
    status, out, err = cli(
        "run",
        PROBLEMS / f"{name}.toml",
        "--time-limit",
        0.5,
        "--out",
        tmp_path / "r.json",
        "--plot",
        tmp_path / "p.png",
    )
    assert status == 0
    assert f"{asf.load_result(tmp_path / 'r.json').arrays[0].metrics.psll_db:.3f} dB" in out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert ("the cuts hide a sidelobe" in err) == name.endswith("cuts")


def test_a_missed_limit_exits_1_and_keeps_the_design(cli, write, tmp_path):
    path = write("p.toml", THINNED.read_text().replace("3.2", "0.5"))
    status, _, err = cli("run", path, "--method", "ga", "--out", tmp_path / "r.json")
    assert (status, asf.load_result(tmp_path / "r.json").success) == (1, False)
    assert "max_hpbw_deg is 0.5" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["run", "absent\n.toml"], "No such file"),
        (["run", PROBLEMS], "directory"),
        (["run", THINNED, "--seed", "x"], "--seed"),
        (["run", THINNED, "--seed", "-1"], "got -1"),
        (["run", THINNED, "--method", "best"], "must be one of"),
        (["run", THINNED, "--time-limit", "nan"], "finite"),
        (["run", THINNED, "--out", "no/such/folder.json"], "does not exist"),
        (["run", THINNED, "--out", THINNED], "reads or writes it already"),
        (["run", THINNED, "--plot", "p.doc"], "extension"),
        (["analyze", THINNED], "a problem file, not a layout; run it with `arraysynth run`"),
        (["sweep", THINNED, "--out", "unused"], "needs a [sweep] table"),
        (["sweep", THINNED, "--out", "unused", "--shard", "2/2"], "0 <= I < N"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_bad_instruction_set_is_named():
    done = subprocess.run(
        [Path(sysconfig.get_path("scripts"), "arraysynth"), "info"],
        env=os.environ | {"ARRAYSYNTH_ISA": "z80"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "ARRAYSYNTH_ISA must be one of" in done.stderr


def test_info(cli):
    status, out, _ = cli("info")
    assert status == 0
    assert asf.__version__ in out and "OpenMP" in out


def test_analyze_and_export(cli, write, tmp_path):
    path = write("a.csv", "x_m\n" + "\n".join(map(str, np.arange(8) * 0.07)))
    status, out, _ = cli(
        "analyze",
        path,
        "--wavelength-m",
        0.1,
        "--steer-deg",
        30,
        "--json",
        "--plot",
        tmp_path / "p.svg",
    )
    found = json.loads(out)
    assert (status, found["elements"], len(found["grating_lobes"])) == (0, 8, 1)
    assert (found["psll_db"], *found["beam_uv"]) == pytest.approx((0, 0.5, 0), abs=1e-6)
    assert (
        cli(
            "export",
            path,
            "--wavelength-m",
            0.1,
            "--steer-deg",
            30,
            "--format",
            "cst",
            "--out",
            tmp_path / "a.tsv",
        )[0]
        == 0
    )
    out = cli("analyze", tmp_path / "a.tsv")[1]
    assert "Beam                theta 30.00 deg" in out and "theta -68.21 deg" in out
    assert "needs a frequency or a wavelength" in cli("analyze", path)[2]


def test_each_band_of_a_result(cli, example, tmp_path):
    result = asf.synthesize(example("shared_aperture"), asf.MBCGA(population=10, generations=1))
    result.save(tmp_path / "r.json")
    assert [
        band["elements"]
        for band in json.loads(cli("analyze", tmp_path / "r.json", "--json")[1])["bands"]
    ] == [16, 64]
    export = ["export", tmp_path / "r.json", "--format", "oskar", "--out", tmp_path / "layout.txt"]
    assert "--band" in cli(*export)[2]
    assert cli(*export, "--band", 1)[0] == 0
    assert np.allclose(
        np.loadtxt(tmp_path / "layout.txt", delimiter=",")[:, 0],
        result.arrays[1].x * 299_792_458 / 3.3e9,
    )


def test_a_terminal_gets_a_bar_and_ctrl_c_saves_the_best_design(tmp_path):
    ours, theirs = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(theirs, (24, 80))
    command = [*COMMAND, "run", THINNED, "--time-limit", "600", "--out", tmp_path / "r.json"]
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.DEVNULL) as process:
        os.close(theirs)
        shown = b""
        while b"best -" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    os.close(ours)
    assert asf.load_result(tmp_path / "r.json").status == "interrupted"
