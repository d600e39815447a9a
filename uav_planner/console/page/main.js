// Joins the socket, the map, the panel and the forms.

import { Backdrop } from "./backdrop.js";
import { element, ignoreSecondPresses, onPress, setText } from "./dom.js";
import { Forms } from "./forms.js";
import { distance, listenForGestures } from "./gestures.js";
import { Link } from "./link.js";
import { RequestList } from "./list.js";
import { Painter } from "./map.js";
import { Panel, showLegend } from "./panel.js";
import { canChange } from "./states.js";
import { View } from "./view.js";
import { position } from "./words.js";
import { World } from "./world.js";

const ANSWER_SHOWN = { ok: 6000, refused: 20000 }; // ms
const WIDE = 900; // px, from which the key fits beside the scale

const world = new World();
const view = new View();
const marks = { request: null, area: null, place: null, radius: 0, isAiming: false };
const canvas = element("map");
const backdrop = new Backdrop(redraw);
const painter = new Painter(canvas, view, backdrop);
const link = new Link(onFrame, () => showStale("No contact with the console. Reconnecting."));
const forms = new Forms(world, { send: (each) => link.send(each), answer: showAnswer, draft });
const panel = new Panel({
  call: (service, aircraft) => send({ do: "call", service, aircraft }),
  openArea: (id) => send({ do: "open_area", id }),
});
const list = new RequestList(world, {
  select(id) {
    select(id);
    const place = world.byId.get(id)?.place;
    if (place) view.bringIntoSight(place);
  },
  edit: (id) => forms.editRequest(world.editable(id)),
  cancel: (id) => send({ do: "cancel", id }),
});
let isDrawDue = false;
let fittedTo; // a mission
let answerTimer;

function onFrame(parts) {
  const hasNewOrder = world.take(parts);
  backdrop.take(parts);
  forms.followMission();
  showStale(world.mission.stale);
  panel.show(world);
  if (parts.airspace) panel.showAreas(world.airspace.closed, marks.area);
  list.show(hasNewOrder);
  if (world.mission.id !== fittedTo && world.fleet.some(({ depot }) => depot)) {
    fittedTo = world.mission.id;
    view.fit(world.placesOfNote());
  } else if (!(marks.place || forms.isOpen)) {
    view.keepInSight(world.placesOfNote());
  }
  if (Object.keys(parts).length) redraw();
}

function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    marks.isAiming = canvas.matches(":focus-visible");
    if (marks.isAiming) showPointer(view.middle);
    painter.draw(world, marks);
    setText(element("credit"), backdrop.credit);
    setText(element("map-note"), backdrop.note);
  });
}

function showPointer(spot) {
  setText(element("pointer"), spot ? position(world.mission, view.place(spot)) : "");
}

function showStale(why) {
  element("stale").hidden = !why;
  setText(element("stale"), why ?? "");
  document.body.classList.toggle("is-stale", Boolean(why));
}

function showAnswer({ ok, text }) {
  const answer = element("answer");
  answer.hidden = false;
  answer.className = ok ? "ok" : "refused";
  answer.textContent = text;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (answer.hidden = true), ANSWER_SHOWN[answer.className]);
}

async function send(command) {
  showAnswer({ ok: true, text: "Sent. Waiting for the answer…" });
  showAnswer(await link.send({ ...command, mission: world.mission.id ?? "" }));
}

function draft(place, radius = 0) {
  Object.assign(marks, { place, radius });
  redraw();
}

function select(request, area = null) {
  Object.assign(marks, { request, area });
  list.select(request);
  panel.showAreas(world.airspace.closed, area);
  redraw();
}

// While a form is open, the map only gives it a place.
function pick(spot, reach) {
  if (forms.isOpen) return undefined;
  const apart = (request) => distance(view.spot(request.place), spot);
  const changeable = world.requests.filter((each) => each.place && canChange(each));
  const near = changeable.filter((each) => apart(each) < reach);
  const [nearest] = near.sort((one, other) => apart(one) - apart(other));
  return nearest && world.editable(nearest.id);
}

function tap(spot, request, isSure) {
  const place = view.place(spot);
  if (forms.isOpen) return forms.setPlace(place);
  const area = world.airspace.closed.find((each) => distance(each.centre, place) < each.radius);
  select(request?.id ?? null, request ? null : area?.id);
  if (request) list.reveal(request.id);
  else if (area) element("areas").querySelector(".selected").scrollIntoView({ block: "nearest" });
  else if (isSure) forms.newRequest();
  if (forms.isOpen) {
    forms.setPlace(place);
    forms.focusOnSubmit();
  }
}

listenForGestures(canvas, view, {
  pick,
  tap,
  change: redraw,
  drag: (spot) => forms.isOpen || draft(spot && view.place(spot)),
  drop(spot, { id }) {
    const [x, y] = view.place(spot);
    draft(null);
    if (view.shows([x, y])) send({ do: "move", id, x, y }); // off the map is a change of mind
    select(id);
  },
});
canvas.addEventListener("mousemove", ({ offsetX, offsetY }) => showPointer([offsetX, offsetY]));
canvas.addEventListener("mouseleave", () => showPointer(null));
for (const name of ["focus", "blur"]) canvas.addEventListener(name, redraw);

const viewButtons = {
  closer: () => view.zoom(1.5),
  further: () => view.zoom(1 / 1.5),
  fit: () => view.fit(world.placesOfNote()),
};
for (const [id, action] of Object.entries(viewButtons)) {
  onPress(element(id), action);
  onPress(element(id), redraw);
}
ignoreSecondPresses(document.querySelector("aside"));
onPress(element("new-request"), () => forms.newRequest());
onPress(element("new-area"), () => forms.newArea());
addEventListener("keydown", (event) => event.key === "Escape" && forms.close());

new ResizeObserver(() => {
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  if (view.followsTheFlight) view.fit(world.placesOfNote());
  redraw();
}).observe(canvas);

showLegend();
element("key").open = innerWidth >= WIDE;
