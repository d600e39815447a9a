"""Shapes about one depot, as map files hold them."""

import io
import math
import zipfile

from uav_planner.model.frames import Origin

HOME = Origin(47.0, 8.0)
SITE = "depot: {lat: 47, lon: 8%s}\nrequests: [{id: a, x: 400, y: 0}]\n"
SQUARE = [(100, -50), (200, -50), (200, 50), (100, 50)]
FIELD = [(-100, -200), (500, -200), (500, 200), (-100, 200)]


def lon_lat(points):
    return [list(HOME.to_geodetic(*point))[::-1] for point in (*points, points[0])]


def lat_lon(points):
    return [list(HOME.to_geodetic(*point)) for point in points]


def polygon(points=SQUARE, **others):
    return {"type": "Polygon", "coordinates": [lon_lat(points)], **others}


def feature(geometry=None, /, **properties):
    return {"type": "Feature", "geometry": geometry or polygon(), "properties": properties}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def assert_is(zone, corners):
    assert len(zone.polygon) == len(corners)
    assert all(min(math.dist(a, b) for b in zone.polygon) < 0.02 for a in corners)


def archive_of(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()
