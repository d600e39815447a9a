"""An exported fence fits ArduPilot, lies inside the original, and holds the route."""

import json

import numpy as np
import pytest
import shapely
from support.maps import HOME, SITE, lon_lat

from uav_planner.formats.airspace.thinning import thinned
from uav_planner.model import Zone


def ring(centre, radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return np.column_stack((np.cos(angles), np.sin(angles))) * np.array(radii)[:, None] + centre


def bay():
    """A field with a round bay, which the route must skirt."""
    field = shapely.box(-100, -200, 500, 200) - shapely.Point(200, 60).buffer(180, 60)
    return list(field.exterior.coords)


@pytest.mark.parametrize(
    "rings",
    [
        [ring((200, 0), [400] * 128)],
        [bay()],
        [ring((200, 0), [400] * 90), ring((200, 0), [50] * 80), ring((0, 200), [20] * 40)],
    ],
    ids=["round", "bay", "ponds"],
)
def test_a_fence_of_many_corners_is_thinned_with_a_note(cli, tmp_path, caplog, rings):
    document = {"type": "Polygon", "coordinates": [lon_lat(each) for each in rings]}
    (tmp_path / "fence.json").write_text(json.dumps(document))
    (site := tmp_path / "site.yaml").write_text(SITE % "" + "fence: fence.json")
    status, out, _ = cli("plan", site, "--json", "--export", export := tmp_path / "f.plan")
    entries = json.loads(export.read_text())["geoFence"]["polygons"]
    outline, *holes = (
        shapely.Polygon([HOME.to_local(*corner) for corner in each["polygon"]]) for each in entries
    )
    original, allowed = shapely.Polygon(rings[0], rings[1:]), outline - shapely.union_all(holes)
    route = shapely.LineString([(0, 0), *((w["x"], w["y"]) for w in json.loads(out)["waypoints"])])
    assert status == 0 and 4 + sum(2 + 8 * len(each["polygon"]) for each in entries) <= 304
    assert [each["inclusion"] for each in entries] == [True] + [False] * (len(rings) - 1)
    assert original.buffer(0.02).covers(allowed) and allowed.covers(route.buffer(5))
    assert allowed.area > 0.95 * original.area and "inside it and around the route" in caplog.text


@pytest.mark.parametrize("seed", range(12))
def test_ragged_fences_about_routes_that_come_near_them(seed):
    random = np.random.default_rng(seed)
    radii = 400 + np.convolve(random.normal(0, 90, 310), np.ones(11) / 5, "valid").clip(-300)
    original = shapely.Polygon(corners := ring((0, 0), radii))
    tips = random.choice(0.97 * corners, 5)
    rays = (shapely.LineString([(0, 0), tip]) & original.buffer(-7) for tip in tips)
    ends = [min(shapely.get_parts(ray), key=shapely.Point(0, 0).distance).coords for ray in rays]
    route = np.array([point for ray in ends for point in (*ray, (0, 0))])
    fence = thinned(Zone("fence", polygon=corners), route, 7.0, 37)
    area = shapely.Polygon(fence.polygon)
    assert len(fence.polygon) <= 37 and area.is_valid and original.buffer(1e-3).covers(area)
    assert area.covers(shapely.LineString(route).buffer(6))
