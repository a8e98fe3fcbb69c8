"""phased-array-modeling thins a 10 x 10 array, with the whole-sky `psll` as its objective."""

import phased_array

import arraysynth_fast as asf

WAVELENGTH_M = 0.1


def level(geometry: phased_array.ArrayGeometry) -> float:
    return asf.psll(geometry.x / WAVELENGTH_M, geometry.y / WAVELENGTH_M)


filled = phased_array.create_rectangular_array(10, 10, dx=0.5, dy=0.5, wavelength=WAVELENGTH_M)
thinned = phased_array.thin_array_genetic_algorithm(filled, 70, level, n_generations=40, seed=1)
print(f"{level(thinned):.2f} dB from {thinned.n_elements} elements")
