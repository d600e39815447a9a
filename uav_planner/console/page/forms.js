// The forms for a request and for an area. The console reads what is typed, and judges it.

import { element, onPress, setText } from "./dom.js";
import { toLocal } from "./geodesy.js";
import { onTheClock, period, position } from "./words.js";

const NEW_REQUEST = { deadline: "5 min", service: "5 s" };
const NEW_AREA = { radius: "50" };
const TWO_NUMBERS = /^\s*(-?[\d.]+)[\s,;m]+(-?[\d.]+)\s*(m?)\s*$/;

export class Forms {
  #world;
  #on;
  #open = null; // the form, its mission, what it began with, its command, and who had the focus

  // `on` has: send(command), answer(answer) and draft(place, radius).
  constructor(world, on) {
    this.#world = world;
    this.#on = on;
    for (const form of document.forms) {
      form.addEventListener("submit", (event) => this.#submit(event));
      form.addEventListener("input", () => this.#showDraft());
      onPress(form.querySelector(".discard"), () => this.close());
    }
    const { every, deadline } = element("request-form").elements;
    every.addEventListener("input", () => {
      // That deadline was meant for one visit, and would end a round at once.
      if (deadline.value === NEW_REQUEST.deadline) deadline.value = "";
    });
  }

  get isOpen() {
    return Boolean(this.#open);
  }

  newRequest() {
    this.#showRequest("New request", "Add", NEW_REQUEST, ({ name, ...fields }) => ({
      do: "add",
      id: name,
      fields,
    }));
  }

  // Only what is changed is sent, so the rest keeps its exact value, or a newer one.
  editRequest(request) {
    const before = { name: request.id, ...textsOf(request, this.#world.mission) };
    this.#showRequest(`Edit ${request.id}`, "Save", before, (fields) => {
      const changed = Object.entries(fields).filter(([key, text]) => text !== (before[key] ?? ""));
      return { do: "edit", id: request.id, fields: Object.fromEntries(changed) };
    });
  }

  newArea() {
    this.#show(element("area-form"), NEW_AREA, ({ name, ...rest }) => ({
      do: "close_area",
      id: name,
      ...rest,
    }));
  }

  setPlace(place) {
    const { form, isWaiting } = this.#open;
    if (isWaiting) return;
    form.elements.position.value = position(this.#world.mission, place);
    this.#showDraft();
  }

  focusOnSubmit() {
    this.#open.form.querySelector(".primary").focus();
  }

  // Its places and times would mean something else in another mission.
  followMission() {
    const { id } = this.#world.mission;
    if (!this.#open || !id || this.#open.mission === id) return;
    this.close();
    this.#on.answer({ ok: false, text: "A new mission has begun, so the form was closed." });
  }

  close() {
    if (!this.#open) return;
    const { form, opener } = this.#open;
    this.#open = null;
    form.hidden = true;
    element("panel").hidden = false;
    this.#on.draft(null);
    opener.focus({ preventScroll: true });
  }

  #showRequest(title, verb, values, command) {
    const form = element("request-form");
    const { mission, fleet } = this.#world;
    if (!mission.id) return;
    const choices = mission.isFleet ? fleet.map(({ id }) => new Option(id, id)) : [];
    form.elements.aircraft.replaceChildren(new Option("any", ""), ...choices);
    form.elements.aircraft.parentElement.hidden = !mission.isFleet;
    // Neither its name nor whether it is a round can change.
    const isEdit = "name" in values;
    form.elements.name.parentElement.hidden = isEdit;
    form.elements.every.required = isEdit && Boolean(values.every);
    for (const part of [form.elements.every.parentElement, element("of-a-round")]) {
      part.hidden = isEdit && !values.every;
    }
    setText(form.querySelector("h2"), title);
    setText(form.querySelector(".primary"), verb);
    setText(form.querySelector(".example"), onTheClock(mission, mission.time + 600).split(" ")[0]);
    this.#show(form, values, command);
  }

  #show(form, values, command) {
    const { mission } = this.#world;
    if (!mission.id) return;
    this.close();
    this.#open = { form, command, mission: mission.id, opener: document.activeElement };
    for (const input of form.querySelectorAll("[name]")) input.value = values[input.name] ?? "";
    const units = mission.origin ? "latitude, longitude" : "metres east, north";
    setText(form.querySelector(".hint"), `Pick it on the map, or type ${units}.`);
    this.#setVerdict({ ok: true, text: "" }, false);
    form.hidden = false;
    element("panel").hidden = true;
    form.querySelector(".fields").scrollTop = 0;
    // On a touch screen, a keyboard would cover the map.
    if (!matchMedia("(pointer: coarse)").matches) form.elements.position.focus();
    this.#showDraft();
  }

  #showDraft() {
    const { position: field, radius } = this.#open.form.elements;
    const { origin } = this.#world.mission;
    const [, first, second, unit] = field.value.match(TWO_NUMBERS) ?? [];
    const pair = [Number(first), Number(second)];
    const place = origin && !unit ? toLocal(origin, pair) : pair;
    this.#on.draft(place.every(Number.isFinite) ? place : null, Number(radius?.value));
  }

  #setVerdict({ ok, text }, isWaiting) {
    const { form } = this.#open;
    this.#open.isWaiting = isWaiting;
    form.querySelector(".primary").setAttribute("aria-disabled", isWaiting);
    form.querySelector(".verdict").classList.toggle("refused", !ok);
    setText(form.querySelector(".verdict"), text);
  }

  async #submit(event) {
    event.preventDefault();
    const open = this.#open;
    if (open.isWaiting) return;
    const command = open.command(Object.fromEntries(new FormData(open.form)));
    this.#setVerdict({ ok: true, text: "Sent. Waiting for the answer…" }, true);
    const answer = await this.#on.send({ ...command, mission: open.mission });
    if (this.#open === open && !answer.ok) return this.#setVerdict(answer, false);
    if (this.#open === open) this.close();
    this.#on.answer(answer);
  }
}

function textsOf(request, mission) {
  const { data_bits: bits, service_time: seconds = 0 } = request;
  const metres = (value) => (value === undefined ? "" : `${value} m`);
  const moment = (time) => {
    if (!(time > mission.time)) return "";
    const text = onTheClock(mission, time);
    return text.includes(" ") ? `${Math.round((time - mission.time) / 60)} min` : text;
  };
  return {
    position: position(mission, request.place),
    deadline: moment(request.deadline),
    earliest: moment(request.earliest),
    service: bits ? `${bits / 1e6} Mbit` : `${seconds} s`,
    priority: String(request.priority),
    range: metres(request.range),
    site_height: metres(request.site_height),
    hover_height: metres(request.hover_height),
    actions: request.actions?.join("; ") ?? "",
    every: request.every ? period(request.every) : "",
    aircraft: request.aircraft ?? "",
  };
}
