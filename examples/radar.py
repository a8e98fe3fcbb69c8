"""A car's MIMO radar, with each side written as a table: radar.py [seconds]."""

import sys

import arraysynth_fast as asf

seconds = float(sys.argv[1]) if sys.argv[1:] else 20
problem = asf.Problem(
    transmit=asf.Layout("linear", 9, min_spacing=0.5, max_aperture=16),
    receive=asf.Layout("linear", 16, min_spacing=0.5, max_aperture=26.5),
    goal=asf.Goal(sidelobes_from_u=0.02326, scan_deg=60),
    frequency_hz=77e9,
)
result = asf.synthesize(problem, time_limit=seconds)
print(result)
for side, array in zip(("transmit", "receive"), result.arrays, strict=True):
    asf.export(array, f"radar_{side}.csv")
