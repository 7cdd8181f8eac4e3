"""Degrees and points on the globe. Between stops, a chord is as long as the way round."""

import numpy as np

from taktlab.model.arrays import Floats, floats

EARTH_RADIUS_KM = 6371.0


def on_globe(degrees: Floats) -> Floats:
    """Return Cartesian kilometres for rows of latitude and longitude; NaN stays NaN."""
    lat, lon = np.radians(degrees).T
    points = np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    # Whole metres, because the last bits of a sine differ between machines and enter the key.
    rounded = np.round(points * EARTH_RADIUS_KM, 3) + 0.0
    return np.where(np.isnan(points).any(axis=1, keepdims=True), np.nan, rounded)


def in_degrees(position_km: Floats) -> Floats:
    """The reverse. Points in a plane are laid on the equator, around 1 degree east."""
    if position_km.shape[1] == 2:
        centred = position_km - np.nanmean(position_km, axis=0)
        return floats(np.degrees(centred[:, ::-1] / EARTH_RADIUS_KM) + np.array([0, 1]))
    x, y, z = position_km.T
    return floats(np.degrees(np.column_stack((np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)))))


def in_a_plane(position: Floats) -> Floats:
    """Return kilometres east and north, for points in a plane or on the globe."""
    if position.shape[1] == 2:
        return position
    up = np.nanmean(position, axis=0)
    east = np.cross((0, 0, 1), up)
    axes = np.array([east, np.cross(up, east)])
    return floats(position @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T)
