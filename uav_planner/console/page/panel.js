// The panel beside the map. Names and reasons come from anyone, so they are only ever set as text.

import { STATES, canChange, symbol, timeLeft } from "./states.js";

const PHASES = {
  landed: "On the ground",
  climbing: "Taking off",
  flying: "Flying",
  waiting: "Waiting for a window",
  serving: "Serving",
  landing: "Landing",
  paused: "The pilot or a failsafe has control",
};
const NODES = { planner: "Planner", mavlink_bridge: "Autopilot" };

export const element = (id) => document.getElementById(id);
const percent = (fraction) => `${Math.round(100 * fraction)} %`;

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function showLegend() {
  for (const state of Object.keys(STATES)) {
    const entry = document.createElement("li");
    entry.append(symbol(state), ` ${state}`);
    element("legend").append(entry);
  }
}

export function showFlight({ vehicle, charge, reserve, batteries, plan, faults }) {
  showFaults(faults);
  if (!plan) return;
  const speed = vehicle && Math.hypot(...vehicle.velocity).toFixed(1);
  const height = vehicle && Math.round(vehicle.height);
  setText(element("phase"), vehicle ? (PHASES[vehicle.phase] ?? "Vehicle") : "No vehicle yet");
  setText(element("motion"), vehicle ? `${speed} m/s, ${height} m above the depot` : "");
  setText(element("plan"), plan.id ? `Plan ${plan.id}: ${plan.reason}` : "No plan yet");
  setText(element("sortie"), sortieText(batteries));
  showBattery(charge, reserve);
}

function sortieText({ fitted, total, awaited, later_sorties: later }) {
  if (awaited) return `Put in battery ${fitted + 1} of ${total}.`;
  return `Sortie ${fitted} of ${fitted + later}` + (total > 1 ? `, with ${total} batteries` : "");
}

function showBattery(charge, reserve) {
  const meter = element("battery");
  meter.hidden = charge === null;
  if (charge === null) return setText(element("battery-text"), "The battery has no limit.");
  meter.classList.toggle("low", charge < reserve);
  meter.setAttribute("aria-valuenow", Math.round(100 * charge));
  element("charge").style.width = `${100 * Math.min(Math.max(charge, 0), 1)}%`;
  element("reserve").style.width = `${100 * reserve}%`;
  const relation = charge < reserve ? "below" : "with";
  const text = `Battery ${percent(charge)}, ${relation} a reserve of ${percent(reserve)}`;
  setText(element("battery-text"), text);
}

function showFaults(faults) {
  const list = element("faults");
  while (list.children.length > faults.length) list.lastChild.remove();
  faults.forEach(({ node, level, text }, index) => {
    const entry = list.children[index] ?? list.appendChild(document.createElement("li"));
    entry.className = level;
    setText(entry, `${NODES[node] ?? node}: ${text}`);
  });
}

export class RequestList {
  #rows = new Map();
  #inSight = new Set();
  #watcher = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) {
      this.#inSight[isIntersecting ? "add" : "delete"](target);
    }
  });
  #on;

  // `on` has: select(id) and cancel(id).
  constructor(on) {
    this.#on = on;
  }

  show(requests) {
    const list = element("requests");
    const rows = new Map(requests.map(({ id }) => [id, this.#rows.get(id) ?? this.#newRow(id)]));
    for (const [id, row] of this.#rows) {
      if (rows.has(id)) continue;
      this.#watcher.unobserve(row);
      this.#inSight.delete(row);
      row.remove();
    }
    this.#rows = rows;
    for (const request of requests) this.#fill(rows.get(request.id), request);
    // From the end, since a request that ends moves down: only its own row is then touched.
    let below = null;
    for (const row of [...rows.values()].reverse()) {
      if (!row.isConnected || row.nextSibling !== below) list.insertBefore(row, below);
      below = row;
    }
    const open = requests.filter(({ state }) => STATES[state].isOpen).length;
    setText(element("counts"), `${open} open`);
  }

  showTimes(now) {
    for (const row of this.#inSight) {
      const left = timeLeft(row.request, now);
      setText(row.querySelector(".left"), left && `${left} left`);
    }
  }

  select(id) {
    document.querySelector("#requests .selected")?.classList.remove("selected");
    this.#rows.get(id)?.classList.add("selected");
    this.#rows.get(id)?.scrollIntoView({ block: "nearest" });
  }

  #newRow(id) {
    const row = element("request").content.firstElementChild.cloneNode(true);
    const cancel = row.querySelector(".cancel");
    row.querySelector(".name").textContent = id;
    row.addEventListener("click", () => this.#on.select(id));
    cancel.setAttribute("aria-label", `Cancel ${id}`);
    cancel.addEventListener("click", () => this.#on.cancel(id));
    this.#watcher.observe(row);
    return row;
  }

  #fill(row, request) {
    const old = row.request;
    row.request = request;
    if (old?.state === request.state && old.reason === request.reason) return;
    row.dataset.state = request.state;
    row.querySelector(".symbol").replaceChildren(symbol(request.state));
    row.querySelector(".cancel").hidden = !canChange(request);
    const { state, reason } = request;
    row.querySelector(".reason").textContent = reason.startsWith(state)
      ? reason
      : `${state}: ${reason}`;
  }
}
