// The requests, in the order of service.

import { copyOf, element, fill, onPress, setText } from "./dom.js";
import { canChange, colourOf, isOpen, symbol } from "./states.js";
import { duration, onTheClock, period, position } from "./words.js";

const PAGE = 50; // rows; a thousand would make every frame slow
const STILL_FOR = 1500; // ms after a pointer was on the list, so that no row moves under it

export class RequestList {
  #list = element("requests");
  #rows = new Map();
  #on;
  #world;
  #selected = null;
  #most = PAGE;
  #stillUntil = 0;
  #isOutOfOrder = false;

  // `on` has: select(id), edit(id) and cancel(id).
  constructor(world, on) {
    this.#world = world;
    this.#on = on;
    for (const name of ["pointerdown", "pointermove"]) {
      this.#list.addEventListener(name, () => (this.#stillUntil = performance.now() + STILL_FOR));
    }
    this.#list.addEventListener("keydown", (event) => this.#step(event));
    element("find").addEventListener("input", () => this.#arrange());
    onPress(element("more"), () => {
      this.#most += PAGE;
      this.#arrange();
    });
  }

  show(hasChanged) {
    this.#isOutOfOrder ||= hasChanged;
    if (this.#isOutOfOrder && performance.now() >= this.#stillUntil) this.#arrange();
    if (hasChanged) {
      const open = this.#world.requests.filter((each) => isOpen(each) && !each.every);
      setText(element("counts"), `${open.length} open`);
    }
    for (const [id, row] of this.#rows) this.#show(row, this.#world.byId.get(id));
  }

  select(id) {
    this.#rows.get(this.#selected)?.classList.remove("selected");
    this.#selected = id;
    if (id !== null && !this.#rows.has(id)) this.#arrange();
    this.#rows.get(id)?.classList.add("selected");
  }

  reveal(id) {
    this.#rows.get(id)?.scrollIntoView({ block: "nearest" });
  }

  // By name, state or reason, which in a fleet names the aircraft.
  #found() {
    const wanted = element("find").value.trim().toLowerCase();
    const isFound = ({ id, state, reason }) =>
      id === this.#selected || `${id} ${state} ${reason}`.toLowerCase().includes(wanted);
    return this.#world.inOrder().filter((each) => !wanted || isFound(each));
  }

  #arrange() {
    this.#isOutOfOrder = false;
    const found = this.#found();
    const shown = found.filter(({ id }, index) => index < this.#most || id === this.#selected);
    element("more").hidden = shown.length === found.length;
    setText(element("more"), `Show more of the other ${found.length - shown.length}`);
    const rows = new Map(
      shown.map((each) => [each.id, this.#rows.get(each.id) ?? this.#newRow(each)]),
    );
    for (const [id, row] of this.#rows) {
      if (!rows.has(id)) row.remove();
    }
    this.#rows = rows;
    // From the end, since a request that ends moves down: only its own row is then touched.
    const focused = document.activeElement;
    let below = null;
    for (const row of [...rows.values()].reverse()) {
      if (!row.isConnected || row.nextSibling !== below) this.#list.insertBefore(row, below);
      below = row;
    }
    if (focused !== document.activeElement) focused.focus({ preventScroll: true });
  }

  #step(event) {
    const way = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    if (!way) return;
    event.preventDefault();
    event.target.closest("li")[way]?.focus();
  }

  #newRow(request) {
    const { id } = request;
    const row = copyOf("request");
    fill(row, { name: id });
    row.addEventListener("focusin", () => this.#on.select(id));
    for (const action of ["edit", "cancel"]) {
      const button = row.querySelector(`.${action}`);
      button.setAttribute("aria-label", `${button.textContent} ${id}`);
      onPress(button, () => {
        row.focus(); // the button may be about to go
        this.#on[action](id);
      });
    }
    this.#show(row, request);
    return row;
  }

  #show(row, request) {
    if (!request) return;
    row.request = request;
    this.#showState(row, request);
    this.#showTimes(row, request);
  }

  #showState(row, request) {
    const { id, state, reason } = request;
    const turn = this.#world.turns.get(id);
    const aircraft = turn?.aircraft ?? this.#world.fleet.find((each) => each.id === request.by);
    const edge = aircraft?.id ? aircraft.colour : "transparent";
    const look = [state, reason, edge, colourOf(state, turn)].join();
    if (row.look === look) return;
    row.look = look;
    row.dataset.state = state;
    row.style.setProperty("--own", edge);
    row.classList.toggle("is-fixed", !canChange(request));
    row.querySelector(".symbol").replaceChildren(symbol(state, colourOf(state, turn)));
    fill(row, { reason: reason.includes(state) ? reason : `${state}: ${reason}` });
  }

  #showTimes(row, request) {
    const { mission, turns } = this.#world;
    if (!mission.clock) return;
    const turn = turns.get(request.id);
    const finish = turn?.finish ?? request.finished ?? null;
    const slack = finish === null || request.deadline === null ? null : request.deadline - finish;
    fill(row, {
      turn: turn ? `${turn.number}.` : "",
      finish: finish === null ? "" : onTheClock(mission, finish),
      slack: slackText(request, slack, mission.time),
      where: request.id === this.#selected ? whereText(request, mission) : "",
    });
    row.querySelector(".slack").classList.toggle("is-late", slack < 0);
  }
}

function slackText(request, slack, now) {
  if (request.every) return `every ${period(request.every)}`;
  if (slack !== null) return slack < 0 ? `${duration(-slack)} late` : `${duration(slack)} spare`;
  const isRunning = request.deadline !== null && isOpen(request);
  return isRunning ? `${duration(request.deadline - now)} left` : "";
}

function whereText({ place, deadline }, mission) {
  const due = deadline !== null && `due at ${onTheClock(mission, deadline)}`;
  return [place && position(mission, place), due].filter(Boolean).join(", ");
}
