"""Feeds every parser with damaged files. `make fuzz` runs this under Atheris.

An input's first byte chooses the parser and its second the options. The rest is the file.
"""

import io
import json
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import solver_files

STORED = Path(__file__).parents[1] / "stored" / "1"
SHEET = "xl/worksheets/sheet1.xml"
OPTIONS = [
    *[{}] * 8,
    {"unit": "mm"},
    {"unit": "dB"},
    {"unit": {"amplitude": "power", "theta": "rad"}},
    {"decimal": ","},
    {"decimal": "."},
    {"columns": {"x": 1, "amplitude": 2}},
    {"columns": {"theta": 1, "amplitude": 2}},
    {"columns": {"state": 3, "ignore": [4]}},
    {"columns": {"longitude": 1, "latitude": 2}},
    {"columns": {"phi0": 2, "phi90": "field"}},
    {"sheet": 2},
    {"rows": "ANT*"},
    {"rows": {"Side": "top"}},
    {"columns": {"elevation": 1}},
]
LAYOUTS = [
    "x_mm,y_mm,amplitude,phase_deg\n-50.5,0,1,0\n0,12.25,0.5,-90\n50.5,-1.5,0.25,45\n",
    'Panel [mm]\nid;x;y;Gain;on\n;;;dB;\n#1;0,5;1;-3;yes\n"a\nb";1;2 cm;0;no\nTotal;1,5;3\n',
    "# x (east), y, z, delta x\n1 2\n3,4 0 1#c\n",
    "! c\n2\n1m 0 0 1mV 0deg\n0 2cm 0 1W 1\n",
    '<a unit="mm"><pos Name="P" x="1" y="2" z="0"/></a>',
    "# unit: m\n# design frequency: 3 GHz\n# X\tY\tPhi\tTheta\tGamma\n1\t2\t0\t0\t9",
    "lon,lat,alt,re,im,mag,Freq,unit\n10,60,0,1,0,1,3,m\n10.1,60,5,0,1,1,6,m\n",
    "x,weight,DNP,Type,,pitch,15\n0,0.5+0.1i,,TX\n1,(1-2j),x,RX\n2,1,,TX\n",
    "4000000 300000 4940000\n4000001 300002 4940000\n",
]
ELEMENTS = [
    "Theta [deg],\"dB(GainTotal) [] - Freq='3GHz' Phi='0deg'\",H-plane dB\n0,1,1\n90,-9,-inf\n",
    "Freq [GHz],theta,phi,field\n3,0,0,1\n3,90,0,0\n3,90,90,0.5\n3,0,90,1\n5,0,0,1\n",
    "0 90 2\n0 180 2\nFrequencies 1\nFrequency 3e9\n" + "1 0 0 0.5\n" * 4,
    "Theta [deg.]  Abs(Dir.)[ ]  Abs(Theta)[ ]  Abs(Phi  )[ ]\n---\n-90 0 1 1\n0 0 2 1\n90 0 1 0\n",
    "theta,re(rETheta),im(rETheta)\nPhi = 0\n0,1,0\n90,0,1\n",
]
COARSE = {"theta": np.array([0, 90.0]), "phi": np.array([0, 180.0])}
ELEMENTS += [write(**COARSE) for write in solver_files.PATTERNS.values()] + [solver_files.msi(90)]
POINTS = np.arange(12.0).reshape(4, 3)
CAD_AND_MATRICES = [
    *solver_files.PLACEMENTS.values(),
    *(form(POINTS) for form in (solver_files.index, solver_files.metadata)),
    solver_files.saved("npy", POINTS),
    *(
        solver_files.saved(f, a=POINTS, w=POINTS[:, 0] * 1j, unit="mm")
        for f in ("npz", "mat", "zipped mat")
    ),
]
NETWORKS = [
    "# GHz Y RI R 50\n3 1 0 0 0 0 0 1 0\n! Port Impedance 40 0 60 1\n2 1 0.3 4 0.4\n",
    "[Version] 2.0\n# MHz S DB\n[Number of Ports] 2\n[Reference] 50\n75\n[Matrix Format] Upper\n"
    "[Begin Information]\n[End Information]\n[Network Data]\n2e3 -9 0 -20 5 -9 0\n"
    "4e3 -9 0 -20 5 -9 0\n[End]\n",
]
TARGETS = ["angle_deg,level,phase\n-30,-40,0\n10,0,1", "# t\n1 2\n3 4"]
NAMED_FILE = (
    '[layout]\nkind = "fixed"\nsites_file = { path = "sites", unit = "wl", columns = { x = 1 } }'
)
SWEEP = '\n[sweep]\nseeds = 2\n"layout.elements" = [8, 12]\n'


def _blank_workbook():
    import openpyxl

    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["x_mm", "y_mm", "weight"], [1, 2.5, "=1/2"], [3, 4, True]):
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


class Parsers:
    def __init__(self, folder):
        import arraysynth_fast as asf
        from arraysynth_fast._sweep.plan import Plan

        self.path, self.parts = folder / "sweep.json", _blank_workbook()
        (folder / "sites").write_text("x\n0\n1\n")

        def layout(path, **options):
            return asf.read_layout(path, wavelength_m=0.1, **options)

        def sheet(path, **options):
            path.write_bytes(_zipped(self.parts | {SHEET: path.read_bytes()}))
            return layout(path, **options)

        def network(path, **options):
            named = path.replace(path.with_name(path.name + ".s2p"))
            coupling = asf.Coupling(touchstone_file=named, source_ohm=(40, 9) if options else None)
            return coupling._loaded(3e9)

        def embedded(path, **_):
            return asf.Coupling(pattern_files=path)._loaded(3e9)

        def eagle(path, **options):
            return layout(path.replace(path.with_name(path.name + ".mnt")), **options)

        def stored(*names):
            return [(STORED / name).read_text() for name in names]

        problems = [*stored("line.toml", "bands.toml", "fit.toml"), NAMED_FILE]
        self.all = [
            (layout, [*LAYOUTS, *stored("line.json"), _zipped(self.parts)]),
            (asf.read_layout, LAYOUTS),
            (sheet, [self.parts[SHEET]]),
            (lambda path, **options: asf.read_element(path, frequency_hz=3e9, **options), ELEMENTS),
            (asf.read_target, TARGETS),
            (lambda path, **_: asf.load_problem(path), problems),
            (lambda path, **_: asf.load_result(path).problem, stored("line.json", "bands.json")),
            (lambda path, **_: Plan.from_file(path).problem(0), [problems[0] + SWEEP]),
            (lambda path, **_: asf.load_sweep(path.parent).columns, stored("sweep/sweep.json")),
            (layout, CAD_AND_MATRICES),
            (eagle, [solver_files.PLACEMENTS["eagle.mnt"]]),
            (network, NETWORKS),
            (
                embedded,
                [ELEMENTS[2], solver_files.grasp(theta=np.arange(0, 91, 15.0), phi=np.zeros(1))],
            ),
        ]

    def samples(self):
        return [
            bytes([number, 0]) + (sample if isinstance(sample, bytes) else sample.encode())
            for number, (_, samples) in enumerate(self.all)
            for sample in samples
        ]

    def check(self, data):
        """A result without NaN, or an error of one line that begins with the file's name."""
        from arraysynth_fast._model.plain import to_plain

        which, options = data[:2].ljust(2, b"\0")
        self.path.write_bytes(data[2:])
        with warnings.catch_warnings(), np.errstate(all="warn", under="ignore"):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            try:
                found = self.all[which % len(self.all)][0](
                    self.path, **OPTIONS[options % len(OPTIONS)]
                )
            except (ValueError, TypeError) as error:
                message = str(error)
                assert message.startswith(str(self.path)) and "\n" not in message, message
                assert _is_ours(error), message
            else:
                json.dumps(to_plain(found), allow_nan=False)


def _is_ours(error):
    """An error that NumPy or Python raised by accident names no cause that a user could mend."""
    if any(word in str(error) for word in ("workbook", "damaged", "XML", "must broadcast")):
        return True
    while error.__context__ is not None:
        error = error.__context__
    last = traceback.extract_tb(error.__traceback__)[-1]
    return "numpy" not in last.filename and ("_io" not in last.filename or "raise" in last.line)


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["arraysynth_fast"]):
        import arraysynth_fast  # noqa: F401

    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        parsers = Parsers(Path(scratch))
        for number, sample in enumerate(parsers.samples()):
            (corpus / str(number)).write_bytes(sample)
        atheris.Setup([*sys.argv, str(corpus)], parsers.check)
        atheris.Fuzz()
