// What lies under the flight: the map's tiles, or the shaded terrain. The console serves both.

import { toDegrees, toMercator } from "./geodesy.js";

const TILE = 256; // px
const MOST_IN_SIGHT = 150;
const MOST_KEPT = 400;
const MOST_AT_ONCE = 6;
const RETRY_AFTER = 3000; // ms

// Null if there is none. Throws the console's reason.
async function load(path) {
  const response = await fetch(path + location.search);
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.status === 204 ? null : createImageBitmap(await response.blob());
}

export class Backdrop {
  note = ""; // why the map is not there
  #map = null;
  #ground = null;
  #pictures = new Map(); // by path, with those that were last drawn last
  #loading = 0;
  #onLoad;

  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  take({ map, ground }) {
    if (map !== undefined) [this.#map, this.#pictures] = [map, new Map()];
    if (ground !== undefined) {
      this.#ground = ground;
      this.#pictures.delete("ground.png");
    }
  }

  get credit() {
    return this.#map ? `Map: ${this.#map.credit}` : "";
  }

  // Returns whether there are tiles in sight.
  draw(pen, view, origin) {
    this.note = this.#map && !origin ? "The map needs an origin in degrees." : "";
    const picture = this.#ground && this.#picture("ground.png").picture;
    if (picture) {
      const [[left, top], [right, bottom]] = this.#ground.corners.map((each) => view.spot(each));
      pen.drawImage(picture, left, top, right - left, bottom - top);
    }
    return Boolean(this.#map && origin) && this.#drawTiles(pen, view, origin);
  }

  // Both the view and Mercator keep angles, so one transform fits all tiles in sight.
  #drawTiles(pen, view, origin) {
    const onMap = (spot) => toMercator(toDegrees(origin, view.place(spot)));
    const [left, top] = view.middle;
    const [centre, right] = [onMap([left, top]), onMap([left + 1, top])];
    const [across, down] = [right[0] - centre[0], right[1] - centre[1]];
    const [lowest, highest] = this.#map.zooms;
    const wanted = Math.round(-Math.log2(Math.hypot(across, down) * TILE));
    const zoom = Math.min(Math.max(wanted, lowest), highest);
    const count = 2 ** zoom;
    const [columns, rows] = [0, 1].map((axis) => {
      const corners = [0, view.width].flatMap((x) => [0, view.height].map((y) => onMap([x, y])));
      const ends = corners.map((corner) => Math.floor(corner[axis] * count));
      return [Math.min(...ends), Math.max(...ends)];
    });
    if (!((columns[1] - columns[0] + 1) * (rows[1] - rows[0] + 1) <= MOST_IN_SIGHT)) {
      this.note = "Zoom in to see the map.";
      return false;
    }
    const size = 1 / (count * Math.hypot(across, down)); // px of a tile
    const outcomes = [];
    pen.save();
    pen.translate(left, top);
    pen.rotate(-Math.atan2(down, across));
    for (let column = columns[0]; column <= columns[1]; column++) {
      for (let row = Math.max(rows[0], 0); row <= Math.min(rows[1], count - 1); row++) {
        const corner = [column - centre[0] * count, row - centre[1] * count].map((n) => n * size);
        // The overlap hides the seams.
        const box = [...corner, size + 0.5, size + 0.5];
        outcomes.push(this.#drawTile(pen, zoom, (column + count) % count, row, box));
      }
    }
    pen.restore();
    const isDrawn = outcomes.some(({ picture }) => picture);
    const failure = outcomes.find(({ fault }) => fault);
    if (failure) this.note = `The map is missing: ${failure.fault}.`;
    else if (outcomes.every(({ picture }) => picture === null)) this.note = "The map ends here.";
    return isDrawn;
  }

  // Part of a coarser tile stands in for one that is missing, or has not come yet.
  #drawTile(pen, zoom, column, row, box) {
    let outcome = { picture: null };
    for (let up = 0; zoom - up >= this.#map.zooms[0]; up++) {
      const path = `tiles/${zoom - up}/${column >> up}/${row >> up}`;
      const entry = outcome.picture === null ? this.#picture(path) : this.#pictures.get(path);
      if (entry?.picture) {
        const [parts, side] = [2 ** up, entry.picture.width / 2 ** up];
        const corner = [column, row].map((number) => (number % parts) * side);
        pen.drawImage(entry.picture, ...corner, side, side, ...box);
        return entry;
      }
      if (outcome.picture === null) outcome = entry;
    }
    return outcome;
  }

  // Its `picture` is undefined until it has come, and null if there is none.
  #picture(path) {
    const pictures = this.#pictures;
    const entry = pictures.get(path) ?? { dueAt: 0 };
    pictures.delete(path);
    pictures.set(path, entry);
    if (pictures.size > MOST_KEPT) pictures.delete(pictures.keys().next().value);
    if (entry.dueAt <= performance.now() && this.#loading < MOST_AT_ONCE) this.#fetch(path, entry);
    return entry;
  }

  async #fetch(path, entry) {
    entry.dueAt = Infinity;
    this.#loading++;
    try {
      entry.picture = await load(path);
      entry.fault = null;
    } catch (error) {
      entry.fault = error.message.replace(/\.$/, "");
      entry.dueAt = performance.now() + RETRY_AFTER;
      setTimeout(this.#onLoad, RETRY_AFTER);
    }
    this.#loading--;
    this.#onLoad();
  }
}
