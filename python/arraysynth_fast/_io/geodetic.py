"""Places on the Earth as east, north and up, in metres from their centre. The datum is WGS 84."""

import numpy as np

from .._util.checks import Reals

_EQUATORIAL_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_SURFACE = (6.34e6, 6.39e6)  # metres from the Earth's centre
_OFF_EQUATOR = 1e4  # metres; no height of an array is as great
_CLUSTERED = 0.02  # the spread of angles over their distance from zero


def earth_centred(longitude_deg: Reals, latitude_deg: Reals, altitude: Reals) -> Reals:
    """Of shape (N, 3)."""
    if abs(latitude_deg).max() > 90 or abs(longitude_deg).max() > 360:
        raise ValueError(
            "longitudes must be within 360 degrees and latitudes within 90; got up to "
            f"{abs(longitude_deg).max():g} and {abs(latitude_deg).max():g}"
        )
    longitude, latitude = np.radians(longitude_deg), np.radians(latitude_deg)
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    radius = (normal + altitude) * np.cos(latitude)
    polar = (normal * (1 - _ECCENTRICITY_SQUARED) + altitude) * np.sin(latitude)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), polar])


def east_north_up(points: Reals) -> Reals:
    """From Earth-centred points."""
    x, y, z = centre = points.mean(axis=0)
    longitude = np.arctan2(y, x)
    latitude = np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED))
    for _ in range(4):  # each round gains a factor of 150; the start is exact at sea level
        sine = np.sin(latitude)
        normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
        latitude = np.arctan2(z + _ECCENTRICITY_SQUARED * normal * sine, np.hypot(x, y))
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.r_[np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude)]
    return np.asarray((points - centre) @ np.column_stack([east, np.cross(up, east), up]))


def on_the_surface(points: Reals) -> bool:
    distance = np.linalg.norm(points, axis=1)
    return bool(_SURFACE[0] < distance.min() and distance.max() < _SURFACE[1])


def looks_earth_centred(points: Reals) -> bool:
    return on_the_surface(points) and bool(abs(points[:, 2]).min() > _OFF_EQUATOR)


def looks_like_degrees(first: Reals, second: Reals) -> bool:
    """Whether they cluster far from zero, within the range of a longitude and a latitude."""
    near, far = sorted(float(abs(values).max()) for values in (first, second))
    spread = max(np.ptp(first), np.ptp(second))
    return bool(0 < near <= 90 and 1 < far <= 360 and 0 < spread < _CLUSTERED * far)
