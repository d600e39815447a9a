// Between degrees on WGS 84 and metres east and north of the origin, as the planner does it.

const RADIUS = 6378137; // m, at the equator
const ECCENTRICITY_SQUARED = 6.69437999014e-3;
const RADIANS = Math.PI / 180;
const { sin, cos } = Math;

function earthCentred([lat, lon]) {
  const normal = RADIUS / Math.sqrt(1 - ECCENTRICITY_SQUARED * sin(lat) ** 2);
  const across = normal * cos(lat);
  return [across * cos(lon), across * sin(lon), normal * (1 - ECCENTRICITY_SQUARED) * sin(lat)];
}

export function toLocal(origin, degrees) {
  const [from, to] = [origin, degrees].map((pair) => pair.map((angle) => angle * RADIANS));
  const start = earthCentred(from);
  const [x, y, z] = earthCentred(to).map((part, axis) => part - start[axis]);
  const [lat, lon] = from;
  return [cos(lon) * y - sin(lon) * x, cos(lat) * z - sin(lat) * (cos(lon) * x + sin(lon) * y)];
}

export function toDegrees(origin, [east, north]) {
  let [lat, lon] = origin;
  for (let step = 0; step < 6; step++) {
    const [x, y] = toLocal(origin, [lat, lon]);
    lat += (north - y) / RADIUS / RADIANS;
    lon += (east - x) / (RADIUS * cos(lat * RADIANS)) / RADIANS;
  }
  return [lat, lon];
}

// Web Mercator, with the whole map from 0 to 1, from its north-west corner.
export function toMercator([lat, lon]) {
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan(lat * RADIANS)) / (2 * Math.PI)];
}
