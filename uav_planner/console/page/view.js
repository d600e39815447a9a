// Which part of the ground the map shows. Places are metres east and north; spots are pixels.

const LEAST_SPAN = 400; // m
const MARGIN = 85; // px
const SCALES = [0.002, 20]; // px to a metre

export class View {
  centre = [0, 0];
  scale = 1;
  width = 1;
  height = 1;
  followsTheFlight = true; // until someone pans or zooms

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  get #margin() {
    return Math.min(MARGIN, this.width / 8, this.height / 8);
  }

  spot([x, y]) {
    return [
      this.width / 2 + (x - this.centre[0]) * this.scale,
      this.height / 2 - (y - this.centre[1]) * this.scale,
    ];
  }

  place([left, top]) {
    return [
      this.centre[0] + (left - this.width / 2) / this.scale,
      this.centre[1] - (top - this.height / 2) / this.scale,
    ];
  }

  shows(place, margin = 0) {
    const [left, top] = this.spot(place);
    return Math.min(left, top, this.width - left, this.height - top) >= margin;
  }

  // Only when something is out of sight, so that the map holds still under the pointer.
  keepInSight(places) {
    if (this.followsTheFlight && !places.every((place) => this.shows(place, this.#margin / 2))) {
      this.fit(places);
    }
  }

  fit(places) {
    if (!places.length) return;
    const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]));
    const [west, east] = [Math.min(...xs), Math.max(...xs)];
    const [south, north] = [Math.min(...ys), Math.max(...ys)];
    this.centre = [(west + east) / 2, (south + north) / 2];
    this.scale = Math.max(
      Math.min(
        (this.width - 2 * this.#margin) / Math.max(east - west, LEAST_SPAN),
        (this.height - 2 * this.#margin) / Math.max(north - south, LEAST_SPAN),
      ),
      SCALES[0],
    );
    this.followsTheFlight = true;
  }

  bringIntoSight(place) {
    if (!this.shows(place, this.#margin / 2)) {
      this.centre = place;
      this.followsTheFlight = false;
    }
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.followsTheFlight = false;
  }

  zoom(factor, about = this.middle) {
    const place = this.place(about);
    this.scale = Math.min(Math.max(this.scale * factor, SCALES[0]), SCALES[1]);
    const [left, top] = this.spot(place);
    this.pan(about[0] - left, about[1] - top);
  }
}
