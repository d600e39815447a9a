// The head of the panel: the clock, the outcome, the aircraft, the faults and the closed areas.

import { copyOf, element, fill, onPress, setText, showEach } from "./dom.js";
import { STATES, symbol } from "./states.js";
import { counted, onTheClock, percent, position } from "./words.js";

const NODES = { planner: "planner", mavlink_bridge: "autopilot" };
const MOST_LATER = 3; // sorties that are listed
const listItem = () => document.createElement("li");

export function showLegend() {
  for (const state of Object.keys(STATES)) {
    element("legend").appendChild(listItem()).append(symbol(state), ` ${state}`);
  }
}

export class Panel {
  #on;

  // `on` has: call(service, aircraft) and openArea(id).
  constructor(on) {
    this.#on = on;
    this.#listenForCommands(element("commands"), () => "");
    for (const link of document.querySelectorAll(".report")) {
      link.href = `report.csv${location.search}`;
      link.download = "report.csv";
    }
  }

  show(world) {
    const { mission, fleet } = world;
    showEach(element("faults"), mission.faults, listItem, showFault);
    if (!mission.id) return;
    const title = mission.clock.shows === null ? "Mission time" : "Time";
    setText(element("clock"), `${title} ${onTheClock(mission, mission.time)}`);
    element("for-all").hidden = !mission.isFleet;
    element("fleet").classList.toggle("is-fleet", mission.isFleet);
    const commands = new Set(fleet.map(({ command }) => command));
    markCommand(element("commands"), commands.size === 1 ? fleet[0].command : "");
    showOutcome(mission);
    showEach(
      element("fleet"),
      fleet,
      () => this.#newCard(),
      (card, aircraft) => showAircraft(card, aircraft, world),
    );
  }

  showAreas(areas, selected) {
    showEach(
      element("areas"),
      areas,
      () => this.#newArea(),
      (row, { id }) => {
        row.dataset.id = id;
        row.classList.toggle("selected", id === selected);
        row.querySelector("button").setAttribute("aria-label", `Open ${id}`);
        fill(row, { name: id });
      },
    );
  }

  #listenForCommands(parent, aircraft) {
    for (const button of parent.querySelectorAll("[data-service]")) {
      onPress(button, () => this.#on.call(button.dataset.service, aircraft()));
    }
  }

  #newCard() {
    const card = copyOf("aircraft");
    this.#listenForCommands(card, () => card.dataset.id);
    return card;
  }

  #newArea() {
    const row = copyOf("area");
    onPress(row.querySelector("button"), () => this.#on.openArea(row.dataset.id));
    return row;
  }
}

function markCommand(parent, command) {
  for (const button of parent.querySelectorAll("[data-service]:not([data-service=resume])")) {
    button.setAttribute("aria-pressed", button.dataset.service === command);
  }
}

function showFault(entry, { aircraft, node, level, text }) {
  const name = NODES[node] ?? node;
  const source = aircraft ? `${aircraft}, ${name}` : name[0].toUpperCase() + name.slice(1);
  entry.className = level;
  setText(entry, `${source}: ${text}`);
}

function showOutcome(mission) {
  element("outcome").hidden = !mission.outcome;
  if (!mission.outcome) return;
  const { counts, flights, landed, energy, mayGoOn } = mission.outcome;
  const title = mayGoOn ? "The mission is over, for now" : "The mission is over";
  setText(element("outcome").querySelector("h1"), title);
  element("may-go-on").hidden = !mayGoOn;
  const { served = 0, ...others } = counts;
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const rest = Object.entries(others).filter(([, count]) => count);
  const ends = rest.map(([name, count]) => `${count} ${name}`);
  setText(element("served"), `${[`${served} of ${total} served on time`, ...ends].join(", ")}.`);
  const facts = [
    counted(flights, "sortie"),
    energy !== null && `${(energy / 1000).toFixed(1)} kJ used`,
    landed !== null && `landed at ${onTheClock(mission, landed)}`,
  ];
  setText(element("flown"), `${facts.filter(Boolean).join(", ")}.`);
}

function showAircraft(card, aircraft, world) {
  const { id, vehicle, plan, sorties, charge } = aircraft;
  const { mission } = world;
  const [sortie, ...later] = sorties;
  if (card.dataset.id !== id) {
    card.dataset.id = id;
    card.open = !mission.isFleet;
    card.querySelector("summary").tabIndex = mission.isFleet ? 0 : -1;
    for (const button of card.querySelectorAll("button")) {
      button.setAttribute("aria-label", `${button.textContent} ${id}`);
    }
  }
  card.style.setProperty("--own", aircraft.colour);
  markCommand(card, aircraft.command);
  const isIdle = !(sortie || aircraft.isAloft);
  fill(card, {
    name: id,
    activity: aircraft.activity,
    percent: Number.isFinite(charge) ? percent(charge) : "",
    stale: aircraft.stale ?? "",
    next: nextText(aircraft, world),
    landing: sortie ? sortieText(sortie, mission, aircraft.isAloft) : "",
    sortie: aircraft.sortie ?? "",
    motion: vehicle ? motionText(vehicle, mission) : "",
    plan: plan?.id ? `Plan ${plan.id}${isIdle ? "" : `: ${plan.reason}`}` : "No plan yet",
  });
  const isShort = Number.isFinite(sortie?.charge) && sortie.charge < aircraft.reserve;
  card.querySelector(".landing").classList.toggle("is-low", isShort);
  const lines = later.map((each) => `${each.number}. ${sortieText(each, mission, false)}`);
  if (lines.length > MOST_LATER) lines.splice(MOST_LATER - 1, lines.length - MOST_LATER, "…");
  showEach(card.querySelector(".later"), lines, listItem, setText);
  showBattery(card, aircraft);
}

function nextText({ id, sorties }, { turns, mission }) {
  const isOwn = ([name]) => turns.get(name)?.aircraft.id === id;
  const [name, finish] = sorties.flatMap((sortie) => sortie.finishes).find(isOwn) ?? [];
  if (name === undefined) return "";
  return `Next: ${name}${finish === null ? "" : `, done at ${onTheClock(mission, finish)}`}`;
}

function sortieText({ takeoff, landing, charge }, mission, isAloft) {
  const verbs = isAloft ? "Lands" : `Leaves at ${onTheClock(mission, takeoff)}, lands`;
  const left = charge === null ? "" : ` with ${percent(Math.max(charge, 0))}`;
  return `${verbs} at ${onTheClock(mission, landing)}${left}`;
}

function motionText({ velocity, height, position: place }, mission) {
  const speed = Math.hypot(...velocity).toFixed(1);
  return `${speed} m/s, ${Math.round(height)} m above the depot, ${position(mission, place)}`;
}

function showBattery(card, { charge, reserve, sorties, isAloft }) {
  const meter = card.querySelector(".battery");
  meter.hidden = !Number.isFinite(charge);
  if (meter.hidden) {
    fill(card, { "battery-text": charge === null ? "The battery has no limit." : "" });
    return;
  }
  const width = (fraction) => `${100 * Math.min(Math.max(fraction, 0), 1)}%`;
  const left = Math.min((isAloft ? sorties[0]?.charge : null) ?? charge, charge);
  meter.setAttribute("aria-valuenow", Math.round(100 * charge));
  meter.querySelector(".charge").style.width = width(charge);
  meter.querySelector(".reserve").style.width = width(reserve);
  Object.assign(meter.querySelector(".to-be-used").style, {
    left: width(left),
    width: width(charge - Math.max(left, 0)),
  });
  const relation = charge < reserve ? "below" : "with";
  const text = `Battery ${percent(charge)}, ${relation} a reserve of ${percent(reserve)}`;
  fill(card, { "battery-text": text });
  card.querySelector(".battery-text").classList.toggle("is-low", charge < reserve);
}
