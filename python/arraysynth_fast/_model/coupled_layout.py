"""A problem's coupling, checked against its layout and goal."""

import math
from dataclasses import replace

from .._pattern.coupling import DIPOLE_LENGTH, DIPOLE_WIDTH, Coupled, Coupling, check_dipoles_apart
from .layouts.layout import Layout
from .poses import given_sites
from .resolved import ResolvedBand


def in_site_order(coupling: Coupling, layout: Layout | None) -> Coupling:
    return coupling._in_order(given_sites(layout)) if coupling.patterns and layout else coupling


def with_coupling(band: ResolvedBand, coupling: Coupling) -> ResolvedBand:
    layout, goal, sites = band.layout, band.goal, given_sites(band.layout)
    coupling._check_count(math.prod(layout._counts))
    coupling._check_element(goal._element)
    fewer = goal.minimize == "elements"
    absent = coupling.off == "absent" and (layout.thinning or fewer)
    coupled = replace(band, coupled=Coupled(coupling, sites, absent))
    if coupling.model and abs(goal._beam(band.aperture.line_deg)[1]) > 1 - 1e-9:
        raise ValueError(f"dipoles radiate nothing along y, where beam_deg {goal.beam_deg} points")
    if not coupling.model:
        if layout.kind == "lattice" and layout.symmetric:
            raise ValueError(f"the order of {coupling._name} needs a lattice that is not symmetric")
        if fewer and not layout._fewer_by_thinning:
            raise ValueError(f"{coupling._name} holds for all the sites; give thinning = true")
        line = band.aperture.line_deg
        discs = any(mask.center_uv for mask in goal.mask or ())
        off_line = discs or goal.cuts_deg or coupled.general
        held = [0.0] if goal.mask or goal.nulls_deg else []
        coupling._check_cover(None if line is None or off_line else [line, *held])
    elif layout._sites is not None and sites is not None:
        check_dipoles_apart(sites[0], sites[1], 0 * sites[2])
    elif isinstance(layout.spacing, tuple) and sites is not None:
        check_dipoles_apart(*sites)
    elif layout._gaps[0] < (least := DIPOLE_WIDTH if layout._on_x else DIPOLE_LENGTH) - 1e-9:
        raise ValueError(
            f"dipoles could overlap: this layout needs a least spacing of {least:g} wavelengths; "
            f"got {layout._gaps[0]:g}"
        )
    return coupled
