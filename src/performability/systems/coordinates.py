"""The places of a network's nodes, from their attributes, and distances on the Earth."""

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from performability._core.checks import Floats
from performability.systems.network_structure import by_attribute

EARTH_RADIUS = 6371.0088  # Its mean, in kilometres.

# The attributes that may hold a node's place, in lower case.
_ON_EARTH = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
_PLANE = ("x", "y")


def coordinates(node_data: Sequence[Mapping[str, Any]]) -> Iterator[tuple[Floats, bool]]:
    """Each pair of attributes that places the nodes, and whether it is a longitude and a latitude.

    The places are `(nodes, 2)`, with NaN where a node has none, or one that is off the Earth.
    """
    columns = {str(name).lower(): x for name, x in by_attribute(node_data).items()}
    for names in (*_ON_EARTH, _PLANE):
        if all(name in columns for name in names):
            places = np.array([list(map(_coordinate, columns[name])) for name in names]).T
            off_earth = (np.abs(places) > (360, 90)).any(axis=1)
            on_earth = names != _PLANE and 2 * off_earth.sum() < len(places)
            places[off_earth & on_earth] = np.nan
            yield places, bool(on_earth)


def great_circle(start: Floats, end: Floats) -> float:
    """The kilometres between two places in degrees, by the haversine formula."""
    east, north = np.sin(np.radians(end - start) / 2) ** 2
    share = north + math.cos(math.radians(start[1])) * math.cos(math.radians(end[1])) * east
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(share, 1)))


def _coordinate(value: object) -> float:
    """A node's attribute as a finite number, or else NaN."""
    try:
        number = float(value) if isinstance(value, str | numbers.Real) else math.nan
    except (ValueError, OverflowError):
        return math.nan
    return number if abs(number) < 1e100 else math.nan
