// Draws the flight.

import { LINE_WIDTH, STATES, timeLeft } from "./states.js";

const INK = "#1c2430";
const GROUND = "#f6f7f4";
const CLOSED = "#d55e00";
const MOST_LABELS = 50;
const MOST_RANGES = 100;
const LONGEST_LABEL = 24; // characters
const SHAPES = Object.fromEntries(
  Object.entries(STATES).map(([state, { path }]) => [state, new Path2D(path)]),
);
const ARROW = new Path2D("M14 0L-10 10L-5 0L-10-10Z");

export class Painter {
  #pen;
  #view;
  #heading = -Math.PI / 2;

  constructor(canvas, view) {
    this.#pen = canvas.getContext("2d");
    this.#view = view;
  }

  // `marks` are the operator's: the selected id, and a place that is not confirmed yet.
  draw({ flight, requests, route, trail, airspace }, marks) {
    const placed = requests.filter(({ place }) => place && this.#view.shows(place, -200));
    const open = placed.filter(({ state }) => STATES[state].isOpen);
    const here = flight.vehicle ? [flight.vehicle.position] : [];
    this.#clear();
    this.#grid();
    for (const zone of airspace.zones) this.#zone(zone);
    for (const fence of airspace.fences) this.#stroke(this.#outline(fence), INK, 1.5, [10, 6]);
    for (const { place } of open.slice(0, MOST_RANGES)) this.#range(place);
    this.#stroke(this.#line([...trail, ...here]), "#8a929e", 1.5);
    this.#stroke(this.#line([...here, ...route]), STATES.accepted.colour, 2.5);
    if (flight.depot) this.#depot(flight.depot);
    for (const request of placed.reverse()) this.#request(request, request.id === marks.selected);
    this.#labels(open, flight.time, marks.selected);
    if (marks.place) this.#stroke(this.#circle(marks.place, 10), INK, 2, [4, 3]);
    if (flight.vehicle) this.#vehicle(flight.vehicle);
    this.#scaleAndNorth();
  }

  #clear() {
    const [pen, { width, height }] = [this.#pen, this.#view];
    const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (pen.canvas.width !== pixels[0] || pen.canvas.height !== pixels[1]) {
      [pen.canvas.width, pen.canvas.height] = pixels;
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.font = "13px system-ui, sans-serif";
    pen.lineJoin = "round";
  }

  // The round number of metres that is nearest below 150 px.
  get #step() {
    const metres = 150 / this.#view.scale;
    const power = 10 ** Math.floor(Math.log10(metres));
    return power * [5, 2, 1].find((digit) => digit * power <= metres * 1.000001);
  }

  #grid() {
    const [view, step, lines] = [this.#view, this.#step, new Path2D()];
    const [west, north] = view.place([0, 0]);
    const first = view.spot([Math.ceil(west / step) * step, Math.floor(north / step) * step]);
    for (let left = first[0]; left < view.width; left += step * view.scale) {
      lines.rect(left, 0, 1, view.height);
    }
    for (let top = first[1]; top < view.height; top += step * view.scale) {
      lines.rect(0, top, view.width, 1);
    }
    this.#fill(lines, "#e4e7e1");
  }

  #line(places, path = new Path2D()) {
    places.forEach((place, index) => path[index ? "lineTo" : "moveTo"](...this.#view.spot(place)));
    return path;
  }

  #circle(place, pixels) {
    const path = new Path2D();
    path.arc(...this.#view.spot(place), pixels, 0, 2 * Math.PI);
    return path;
  }

  #outline({ centre, radius, rings }) {
    if (!rings.length) return this.#circle(centre, radius * this.#view.scale);
    const path = new Path2D();
    for (const ring of rings) this.#line(ring, path).closePath();
    return path;
  }

  #stroke(path, colour, width, dashes = []) {
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: width });
    this.#pen.setLineDash(dashes);
    this.#pen.stroke(path);
  }

  #fill(path, colour) {
    this.#pen.fillStyle = colour;
    this.#pen.fill(path, "evenodd");
  }

  #text(text, [left, top], colour = INK, align = "left") {
    const pen = this.#pen;
    Object.assign(pen, { fillStyle: colour, strokeStyle: GROUND, lineWidth: 3, textAlign: align });
    pen.setLineDash([]);
    pen.strokeText(text, left, top);
    pen.fillText(text, left, top);
  }

  #zone(zone) {
    const outline = this.#outline(zone);
    this.#fill(outline, `${CLOSED}28`);
    this.#stroke(outline, CLOSED, 1.5);
    const corners = zone.rings[0] ?? [zone.centre];
    const mean = (axis) => corners.reduce((sum, each) => sum + each[axis], 0) / corners.length;
    this.#text(shortened(zone.id), this.#view.spot([mean(0), mean(1)]), "#8f3a00", "center");
  }

  #range(place) {
    if (place[2]) this.#stroke(this.#circle(place, place[2] * this.#view.scale), "#56b4e9", 1);
  }

  #depot(place) {
    const [left, top] = this.#view.spot(place);
    this.#pen.fillStyle = INK;
    this.#pen.fillRect(left - 6, top - 6, 12, 12);
    this.#text("depot", [left, top + 21], INK, "center");
  }

  #request({ place, state }, isSelected) {
    const [pen, { colour, isFilled }] = [this.#pen, STATES[state]];
    if (isSelected) this.#stroke(this.#circle(place, 13), INK, 2);
    pen.save();
    pen.translate(...this.#view.spot(place));
    if (isFilled) this.#fill(SHAPES[state], colour);
    else this.#stroke(SHAPES[state], colour, LINE_WIDTH);
    pen.restore();
  }

  // The most urgent first, and none over another.
  #labels(requests, now, selected) {
    const urgency = ({ id, deadline }) => (id === selected ? -1 : (deadline ?? Number.MAX_VALUE));
    const inSight = requests.filter(({ place }) => this.#view.shows(place));
    const taken = [];
    for (const request of inSight.sort((a, b) => urgency(a) - urgency(b)).slice(0, MOST_LABELS)) {
      const text = `${shortened(request.id)}  ${timeLeft(request, now)}`;
      const [centre, top] = this.#view.spot(request.place);
      const width = this.#pen.measureText(text).width;
      const left = centre + 12 + width < this.#view.width ? centre + 12 : centre - 12 - width;
      const overlaps = (other) =>
        Math.abs(other.top - top) < 15 && left < other.right && other.left < left + width;
      if (taken.some(overlaps)) continue;
      taken.push({ left, right: left + width, top });
      this.#text(text, [left, top - 6]);
    }
  }

  #vehicle({ position, velocity: [east, north] }) {
    if (Math.hypot(east, north) > 0.5) this.#heading = Math.atan2(-north, east);
    this.#pen.save();
    this.#pen.translate(...this.#view.spot(position));
    this.#pen.rotate(this.#heading);
    this.#fill(ARROW, "#f0e442");
    this.#stroke(ARROW, INK, 2);
    this.#pen.restore();
  }

  #scaleAndNorth() {
    const { width, height, scale } = this.#view;
    const bar = new Path2D(`M16 ${height - 64}v6h${this.#step * scale}v-6`);
    this.#stroke(bar, INK, 2);
    const metres = this.#step;
    this.#text(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, [22, height - 65]);
    this.#stroke(new Path2D(`M${width - 31} 42v-28m-6 9l6-9l6 9`), INK, 2);
    this.#text("N", [width - 31, 58], INK, "center");
  }
}

function shortened(name) {
  return name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
}
