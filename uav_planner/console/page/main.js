// Joins the socket, the map and the panel.

import { distance, listenForGestures } from "./gestures.js";
import { Link } from "./link.js";
import { Painter } from "./map.js";
import { RequestList, element, setText, showFlight, showLegend } from "./panel.js";
import { canChange } from "./states.js";
import { View } from "./view.js";

const ANSWER_SHOWN = 4000; // ms

const world = {
  flight: {},
  requests: [],
  route: [],
  trail: [],
  airspace: { zones: [], fences: [] },
};
const marks = { selected: null, place: null };
const [canvas, form, view] = [element("map"), element("new-request"), new View()];
const painter = new Painter(canvas, view);
const list = new RequestList({ select, cancel: (id) => send({ do: "cancel", id }) });
const link = new Link(onFrame, () => showStale("No contact with the console. Reconnecting."));
let isDrawDue = false;
let answerTimer;

function onFrame({ answers, ...parts }) {
  const isFirstSight = !world.flight.depot;
  Object.assign(world, parts);
  showStale(world.flight.stale);
  showFlight(world.flight);
  if (parts.requests) list.show(world.requests);
  list.showTimes(world.flight.time);
  answers.forEach(showAnswer);
  if (isFirstSight) view.fit(placesOfNote());
  else if (!marks.place) view.keepInSight(placesOfNote());
  if (Object.keys(parts).length) redraw();
}

function placesOfNote() {
  const { flight, requests, route } = world;
  const places = [flight.depot, flight.vehicle?.position, ...requests.map(({ place }) => place)];
  return [...places.filter(Boolean), ...route];
}

function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    painter.draw(world, marks);
  });
}

function showStale(why) {
  element("stale").hidden = !why;
  setText(element("stale"), why ?? "");
  document.body.classList.toggle("is-stale", Boolean(why));
}

function showAnswer({ ok, text }) {
  const answer = element("answer");
  answer.hidden = false;
  answer.className = ok ? "" : "refused";
  answer.textContent = ok ? text : `Not done: ${text}.`;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (answer.hidden = true), ANSWER_SHOWN);
}

function send(command) {
  const isSent = link.send(command);
  if (!isSent) showAnswer({ ok: false, text: "there is no contact with the console" });
  return isSent;
}

function select(id) {
  marks.selected = id;
  list.select(id);
  redraw();
}

function pick(spot, reach) {
  const apart = (request) => distance(view.spot(request.place), spot);
  const near = world.requests.filter((each) => each.place && canChange(each) && apart(each) < reach);
  return near.sort((one, other) => apart(one) - apart(other))[0];
}

function openForm(spot) {
  marks.place = view.place(spot);
  const [x, y] = marks.place.map(Math.round);
  setText(element("new-place"), `at ${x}, ${y} m`);
  form.hidden = false;
  const fitsRight = spot[0] + 20 + form.offsetWidth < view.width;
  const left = fitsRight ? spot[0] + 20 : spot[0] - 20 - form.offsetWidth;
  form.style.left = `${Math.max(left, 0)}px`;
  form.style.top = `${Math.max(Math.min(spot[1], view.height - form.offsetHeight - 8), 0)}px`;
  form.querySelector(".primary").focus();
}

function closeForm() {
  form.hidden = true;
  marks.place = null;
  redraw();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const fields = new FormData(form);
  const [x, y] = marks.place;
  const isSent = send({
    do: "add",
    id: fields.get("name").trim(),
    x,
    y,
    timeout: Number(fields.get("timeout")),
    service_time: Number(fields.get("service")),
    priority: Number(fields.get("priority")),
  });
  if (!isSent) return;
  form.elements.name.value = "";
  closeForm();
});

listenForGestures(canvas, view, {
  pick,
  change: redraw,
  tap(spot, request) {
    closeForm();
    select(request?.id ?? null);
    if (!request) openForm(spot);
  },
  drag(spot) {
    form.hidden = true;
    marks.place = spot && view.place(spot);
  },
  drop(spot, { id }) {
    const [x, y] = view.place(spot);
    marks.place = null;
    if (view.shows([x, y])) send({ do: "move", id, x, y }); // off the map is a change of mind
    select(id);
  },
});

const buttons = {
  discard: closeForm,
  closer: () => view.zoom(1.5),
  further: () => view.zoom(1 / 1.5),
  fit: () => view.fit(placesOfNote()),
};
for (const [id, action] of Object.entries(buttons)) {
  element(id).addEventListener("click", action);
  element(id).addEventListener("click", redraw);
}
addEventListener("keydown", (event) => event.key === "Escape" && closeForm());

new ResizeObserver(() => {
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  if (view.followsTheFlight) view.fit(placesOfNote());
  redraw();
}).observe(canvas);

showLegend();
