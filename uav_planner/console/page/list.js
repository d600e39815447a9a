// The requests, in the order of service.

import { copyOf, element, fill, onPress, setText } from "./dom.js";
import { canChange, colourOf, isOpen, symbol } from "./states.js";
import { duration, onTheClock, period, position } from "./words.js";

const STILL_FOR = 1500; // ms after a pointer was on the list, so that no row moves under it

export class RequestList {
  #list = element("requests");
  #rows = new Map();
  #inSight = new Set();
  #watcher = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) {
      this.#inSight[isIntersecting ? "add" : "delete"](target);
    }
  });
  #on;
  #world;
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
    element("find").addEventListener("input", () => this.#rows.forEach((row) => filter(row)));
  }

  show(hasChanged) {
    this.#isOutOfOrder ||= hasChanged;
    if (this.#isOutOfOrder && performance.now() >= this.#stillUntil) this.#arrange();
    if (hasChanged) {
      for (const [id, row] of this.#rows) this.#showState(row, this.#world.byId.get(id));
      const open = this.#world.requests.filter((each) => isOpen(each) && !each.every);
      setText(element("counts"), `${open.length} open`);
    }
    for (const row of this.#inSight) this.#showTimes(row);
  }

  select(id) {
    this.#list.querySelector(".selected")?.classList.remove("selected");
    this.#rows.get(id)?.classList.add("selected");
  }

  reveal(id) {
    this.#rows.get(id)?.scrollIntoView({ block: "nearest" });
  }

  #arrange() {
    this.#isOutOfOrder = false;
    const requests = this.#world.inOrder();
    const rows = new Map(requests.map((each) => [each.id, this.#rows.get(each.id) ?? this.#newRow(each)]));
    for (const [id, row] of this.#rows) {
      if (rows.has(id)) continue;
      this.#watcher.unobserve(row);
      this.#inSight.delete(row);
      row.remove();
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
    let row = event.target.closest("li")[way];
    while (row?.hidden) row = row[way];
    event.preventDefault();
    row?.focus();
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
    this.#showState(row, request);
    this.#showTimes(row);
    this.#watcher.observe(row);
    return row;
  }

  #showState(row, request) {
    if (!request) return;
    const { id, state, reason } = request;
    const turn = this.#world.turns.get(id);
    const aircraft = turn?.aircraft ?? this.#world.fleet.find((each) => each.id === request.by);
    const edge = aircraft?.id ? aircraft.colour : "transparent";
    const look = [state, reason, edge, colourOf(state, turn)].join();
    row.request = request;
    if (row.look === look) return;
    row.look = look;
    row.dataset.state = state;
    row.style.setProperty("--own", edge);
    row.classList.toggle("is-fixed", !canChange(request));
    row.querySelector(".symbol").replaceChildren(symbol(state, colourOf(state, turn)));
    fill(row, { reason: reason.includes(state) ? reason : `${state}: ${reason}` });
    filter(row);
  }

  #showTimes(row) {
    const { mission, turns } = this.#world;
    const { id, deadline, finished, place, every } = row.request;
    if (!mission.clock) return;
    const turn = turns.get(id);
    const finish = turn?.finish ?? finished ?? null;
    const slack = finish === null || deadline === null ? null : deadline - finish;
    const facts = [
      place && position(mission, place),
      deadline !== null && `due at ${onTheClock(mission, deadline)}`,
    ];
    let spare = "";
    if (every) spare = `every ${period(every)}`;
    else if (slack !== null) spare = slack < 0 ? `${duration(-slack)} late` : `${duration(slack)} spare`;
    else if (deadline !== null && isOpen(row.request)) spare = `${duration(deadline - mission.time)} left`;
    fill(row, {
      turn: turn ? `${turn.number}.` : "",
      finish: finish === null ? "" : onTheClock(mission, finish),
      slack: spare,
      where: facts.filter(Boolean).join(", "),
    });
    row.querySelector(".slack").classList.toggle("is-late", slack < 0);
  }
}

// By its name, its state, or its reason, which in a fleet names the aircraft.
function filter(row) {
  const { id, state, reason } = row.request;
  const wanted = element("find").value.trim().toLowerCase();
  row.hidden = !`${id} ${state} ${reason}`.toLowerCase().includes(wanted);
}
