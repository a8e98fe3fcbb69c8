"""A radio telescope's station on an odd plot, written for OSKAR: station.py [seconds]."""

import sys

import arraysynth_fast as asf

seconds = float(sys.argv[1]) if sys.argv[1:] else 20
hut = {"center_m": (-7, 7), "radius_m": 2.5}
track = {"polygon_m": [(3, -14), (5, -14), (5, -6), (3, -6)]}
plot = asf.Layout(
    "free",
    96,
    min_spacing_m=1.5,
    polygon_m=[(-15, -14), (15, -14), (15, 5), (7, 5), (7, 14), (-15, 14)],
    keep_out=[hut, track],
    pinned_m=[(-4, 0), (-2, 0), (0, 0), (2, 0), (4, 0), (0, 3)],  # already built
)
goal = asf.Goal(sidelobes_from_u=0.11, scan_deg=45)
result = asf.synthesize(asf.Problem(plot, goal, frequency_hz=150e6), time_limit=seconds)
print(result)
asf.export(result.array, "station.txt", "oskar")
