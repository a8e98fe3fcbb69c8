"""An acoustic camera for two octaves, written for acoular: camera.py [seconds]."""

import sys

import arraysynth_fast as asf

seconds = float(sys.argv[1]) if sys.argv[1:] else 20
arms = asf.Layout(
    "free",
    63,
    radius_m=0.75,
    min_spacing_m=0.05,
    rotational_symmetry=7,
    keep_out=[{"center_m": (0, 0), "radius_m": 0.08}],  # the lens
)
goal = asf.Goal(sidelobes_from_u=0.14, frequency_range_hz=(2000, 8000))
problem = asf.Problem(arms, goal, frequency_hz=2000, wave_speed_m_s=343)
result = asf.synthesize(problem, time_limit=seconds)
print(result)
asf.export(result.array, "camera.xml", "acoular")
