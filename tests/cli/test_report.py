"""The report, and the help of the commands."""

import argparse
import json
import shlex
from html.parser import HTMLParser

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast._cli.flags import COMMANDS, parser
from arraysynth_fast._report.limits import checks_of

QUICK = asf.Auto(effort=0.01)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.rows, self.text = set(), [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]
        self.rows += [[]] * (tag == "tr")

    def handle_data(self, data):
        self.text += data
        if self.rows:
            self.rows[-1].append(data)


def test_the_page_has_each_margin_and_keeps_text_as_text(cli, tmp_path):
    mask = asf.Mask(from_deg=30, to_deg=40, upper_db=-15)
    goal = asf.Goal(max_psll_db=-20, max_hpbw_deg=7, mask=[mask])
    result = asf.synthesize(asf.Problem(asf.Layout("linear", 16, spacing=0.5), goal))
    path, out, hostile = tmp_path / "<i>.json", tmp_path / "a.html", "<script>alert('é')</script>"
    result.save(path)
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"notes": [hostile], "status": hostile})
    )
    assert cli("report", path, "--out", out) == (0, "", "")
    page = Page(out.read_text("utf-8"))
    assert not page.tags & {"script", "i", "link"} and page.text.count(hostile) == 2
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"]
    rows = {row[0]: row[1:] for row in reversed(page.rows)}
    assert rows["Peak sidelobe level"][:4] == [
        "at most -20.000 dB",
        "-13.147 dB",
        "-6.853 dB",
        "missed",
    ]
    assert rows["Half-power width"][2:4] == ["+0.641 deg", "met"]
    u = np.sin(np.radians(np.linspace(30, 40, 2001)))
    highest = 20 * np.log10(abs(np.sin(8 * np.pi * u) / np.sin(np.pi * u / 2)).max() / 16)
    margin = rows["Mask 0 (30 to 40 degrees), at its worst point"][2]
    assert float(margin.split()[0]) == pytest.approx(-15 - highest, abs=0.002)
    assert cli("report", path, "--out", path)[0] == cli("report", out, "--out", path)[0] == 2


@pytest.mark.parametrize("name", ["line", "bands", "fit", "radar", "coupled"])
def test_results_of_an_earlier_release(name, cli, tmp_path):
    from conftest import ROOT

    stored = ROOT / "tests" / "stored" / "1-0.2.0" / f"{name}.json"
    assert cli("report", stored, "--out", tmp_path / "a.html")[0] == 0
    result = asf.load_result(stored)
    # That line's beam peaks off its direction, which its release did not limit.
    missed = [check.name for _, check in checks_of(result) if not check.met]
    assert result.success and missed == ["Pointing loss"] * (name == "line")
    assert ("meets every limit" in (tmp_path / "a.html").read_text()) == (not missed)


@pytest.mark.parametrize("steering", ["delay", "phase"])
def test_a_beamwidth_is_given_at_the_lowest_frequency(steering):
    goal = asf.Goal(max_hpbw_deg=20, beam_deg=20, frequency_range_hz=(0.8e9, 1e9))
    weights = asf.Weights(steering=steering)
    problem = asf.Problem(
        asf.Layout("linear", 16, spacing=0.5), goal, weights=weights, frequency_hz=1e9
    )
    ((_, width),) = checks_of(asf.synthesize(problem, QUICK))
    centre, half = np.sin(np.radians(20)) / (0.8 if steering == "phase" else 1), 0.05546 / 0.8
    assert width.reached == pytest.approx(
        np.ptp(np.degrees(np.arcsin([centre - half, centre + half]))), abs=0.01
    )


def test_every_flag_has_help_and_every_example_works(cli, tmp_path, monkeypatch):
    (commands,) = (
        a.choices for a in parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    monkeypatch.chdir(tmp_path)
    (tmp_path / "panel.csv").write_text("x_mm\n0\n15\n30\n")
    (tmp_path / "sweep.toml").write_text(
        'layout = {kind = "linear", elements = 8, spacing = 0.5}\n[sweep]\n'
    )
    (tmp_path / "mine.py").write_text("def solve(f, rng):\n    return f.bounds[:, 0]\n")
    for name in COMMANDS:
        assert all(action.help for action in commands[name]._actions), name
        example = commands[name].format_help().splitlines()[-1]
        assert cli(*shlex.split(example)[1:])[0] == 0, example
    assert "pandas" in cli("info")[1]
