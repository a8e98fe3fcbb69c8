"""A satellite terminal's thinned panel, written for CST: terminal.py [seconds]."""

import sys

import arraysynth_fast as asf

seconds = float(sys.argv[1]) if sys.argv[1:] else 20
panel = asf.Layout(
    "lattice",
    lattice="triangular",
    spacing_m=0.0079,
    radius_m=0.125,
    keep_out=[{"center_m": (0, 0), "radius_m": 0.012}],  # the mounting boss
    thinning=True,
    active=448,
)
goal = asf.Goal(sidelobes_from_u=0.1, scan_deg=50, frequency_range_hz=(17.7e9, 20.2e9))
result = asf.synthesize(asf.Problem(panel, goal, frequency_hz=19e9), time_limit=seconds)
print(result)
asf.export(result.array, "terminal.tsv", "cst")
