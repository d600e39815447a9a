// Draws the flight.

import { distance } from "./gestures.js";
import { LINE_WIDTH, STATES, colourOf, isOpen } from "./states.js";

const INK = "#1c2430";
const GROUND = "#f6f7f4";
const CLOSED = "#d55e00";
const MOST_LABELS = 50;
const ROOM_FOR_A_LABEL = 16000; // square px
const CROWD = 250; // requests in sight
const BOLD_IN_A_CROWD = 6; // points of a route
const MOST_RANGES = 100;
const MOST_SORTIES = 20; // of each aircraft
const LONGEST_LABEL = 24; // characters
const SHAPES = Object.fromEntries(
  Object.entries(STATES).map(([state, { path }]) => [state, new Path2D(path)]),
);
const ARROW = new Path2D("M14 0L-10 10L-5 0L-10-10Z");

export class Painter {
  #pen;
  #view;
  #backdrop;
  #headings = new Map();

  constructor(canvas, view, backdrop) {
    this.#pen = canvas.getContext("2d");
    this.#view = view;
    this.#backdrop = backdrop;
  }

  // `marks` are the operator's: what is selected, and a place or a circle that is not sent yet.
  draw(world, marks) {
    const { mission, fleet, airspace, turns } = world;
    const placed = world.requests.filter(({ place }) => place && this.#view.shows(place, -200));
    const open = placed.filter(isOpen);
    this.#clear();
    if (!this.#backdrop.draw(this.#pen, this.#view, mission.origin)) this.#grid();
    for (const zone of airspace.zones) this.#zone(zone, zone.isNamed);
    for (const zone of airspace.closed) this.#zone(zone, true, zone.id === marks.area ? 4 : 2.5);
    for (const fence of airspace.fences) this.#stroke(this.#outline(fence), INK, 1.5, [10, 6]);
    for (const request of open.filter(({ reach }) => reach).slice(0, MOST_RANGES)) {
      this.#stroke(this.#circle(request.place, request.reach * this.#view.scale), "#56b4e9", 1);
    }
    const heard = fleet.filter(({ depot }) => depot);
    // Thin lines and small marks are clearer in a crowd, and far quicker to draw.
    const isCrowded = placed.length > CROWD;
    for (const aircraft of heard) this.#routes(aircraft, isCrowded);
    for (const aircraft of heard) this.#depot(aircraft);
    for (const { id, place, state } of placed.reverse()) {
      const colour = colourOf(state, turns.get(id));
      if (isCrowded && state === "accepted") this.#dot(place, colour);
      else this.#request(place, state, colour);
    }
    const selected = world.byId.get(marks.request)?.place;
    if (selected) this.#stroke(this.#circle(selected, 13), INK, 2);
    this.#labels(open, turns, marks.request);
    if (marks.place) this.#draft(marks);
    for (const aircraft of heard) this.#vehicle(aircraft);
    if (marks.isAiming) this.#crosshair();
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
    const [view, step] = [this.#view, this.#step];
    this.#pen.fillStyle = "#1c243014";
    const [west, north] = view.place([0, 0]);
    const first = view.spot([Math.ceil(west / step) * step, Math.floor(north / step) * step]);
    for (let left = first[0]; left < view.width; left += step * view.scale) {
      this.#pen.fillRect(Math.round(left), 0, 1, view.height);
    }
    for (let top = first[1]; top < view.height; top += step * view.scale) {
      this.#pen.fillRect(0, Math.round(top), view.width, 1);
    }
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

  #zone(zone, isNamed, width = 1.5) {
    const outline = this.#outline(zone);
    this.#fill(outline, `${CLOSED}28`);
    this.#stroke(outline, CLOSED, width);
    if (!isNamed) return;
    const corners = zone.rings[0] ?? [zone.centre];
    const mean = (axis) => corners.reduce((sum, each) => sum + each[axis], 0) / corners.length;
    this.#text(shortened(zone.id), this.#view.spot([mean(0), mean(1)]), "#8f3a00", "center");
  }

  #routes({ colour, vehicle, trail, route, sorties }, isCrowded) {
    const here = vehicle ? [vehicle.position] : [];
    this.#pen.globalAlpha = 0.4;
    this.#stroke(this.#line([...trail, ...here]), colour, isCrowded ? 1 : 1.5);
    this.#pen.globalAlpha = 1;
    for (const sortie of sorties.slice(0, MOST_SORTIES)) {
      this.#stroke(this.#line(sortie.route), colour, isCrowded ? 1 : 1.5, [6, 5]);
    }
    const ahead = [...here, ...route];
    const soon = this.#line(isCrowded ? ahead.slice(0, BOLD_IN_A_CROWD) : ahead);
    if (isCrowded) this.#stroke(this.#line(ahead), colour, 1);
    this.#stroke(soon, GROUND, 5);
    this.#stroke(soon, colour, 2.5);
  }

  #dot(place, colour) {
    const [left, top] = this.#view.spot(place);
    this.#pen.fillStyle = colour;
    this.#pen.fillRect(Math.round(left) - 2, Math.round(top) - 2, 5, 5);
  }

  #depot({ id, depot, colour }) {
    const [left, top] = this.#view.spot(depot);
    this.#pen.fillStyle = id ? colour : INK;
    this.#pen.fillRect(left - 6, top - 6, 12, 12);
    if (!id) this.#text("depot", [left, top + 21], INK, "center");
  }

  #request(place, state, colour) {
    const pen = this.#pen;
    pen.save();
    pen.translate(...this.#view.spot(place));
    if (STATES[state].isFilled) this.#fill(SHAPES[state], colour);
    else this.#stroke(SHAPES[state], colour, LINE_WIDTH);
    pen.restore();
  }

  // Those that are soonest first, and none over another.
  #labels(requests, turns, selected) {
    const urgency = ({ id, deadline }) =>
      id === selected ? -1 : (turns.get(id)?.finish ?? deadline ?? Number.MAX_VALUE);
    const inSight = requests.filter(({ place }) => this.#view.shows(place));
    const taken = [];
    const most = Math.min((this.#view.width * this.#view.height) / ROOM_FOR_A_LABEL, MOST_LABELS);
    for (const request of inSight.sort((a, b) => urgency(a) - urgency(b)).slice(0, most)) {
      const turn = turns.get(request.id);
      const text = `${turn ? `${turn.number}. ` : ""}${shortened(request.round ?? request.id)}`;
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

  #draft({ place, radius }) {
    this.#stroke(this.#circle(place, 10), INK, 2, [4, 3]);
    if (radius > 0) this.#stroke(this.#circle(place, radius * this.#view.scale), CLOSED, 2, [6, 4]);
  }

  #vehicle({ id, colour, vehicle, depot, stale }) {
    if (!vehicle) return;
    const [pen, [east, north]] = [this.#pen, vehicle.velocity];
    const [left, top] = this.#view.spot(vehicle.position);
    if (Math.hypot(east, north) > 0.5) this.#headings.set(id, Math.atan2(-north, east));
    pen.save();
    pen.translate(left, top);
    pen.rotate(this.#headings.get(id) ?? -Math.PI / 2);
    this.#fill(ARROW, id ? (stale ? GROUND : colour) : "#f0e442");
    this.#stroke(ARROW, id && stale ? colour : INK, 2);
    pen.restore();
    // Depots stand close together, and their names would be a smudge.
    const isAway = distance(vehicle.position, depot) * this.#view.scale > 40;
    if (id && isAway) this.#text(shortened(id), [left, top + 27], colour, "center");
  }

  #crosshair() {
    const [left, top] = this.#view.middle;
    this.#stroke(new Path2D(`M${left - 14} ${top}h28m-14-14v28`), INK, 2);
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
