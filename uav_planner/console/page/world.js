// What the console has said, and the order of service that follows from it.

import { coloursOf, isOpen } from "./states.js";

export class World {
  mission = { faults: [] };
  fleet = []; // each also has its colour, route, trail and sorties
  requests = [];
  airspace = { zones: [], closed: [], fences: [] };
  byId = new Map();
  turns = new Map(); // by id: the aircraft, the number in its order, and the expected finish
  #parts = {};

  // Returns whether the order of service may have changed.
  take(parts) {
    const known = Object.assign(this.#parts, parts);
    for (const name of ["mission", "requests", "airspace"]) this[name] = known[name];
    const colours = coloursOf(known.fleet.map(({ id }) => id));
    this.fleet = known.fleet.map((aircraft, index) => ({
      ...aircraft,
      colour: colours[index],
      route: known[`route/${index}`],
      trail: known[`trail/${index}`],
      sorties: known[`sorties/${index}`],
    }));
    if (parts.requests) this.byId = new Map(this.requests.map((each) => [each.id, each]));
    const isNew = Object.keys(parts).some((name) => /^(requests|sorties)/.test(name));
    if (isNew) this.#findTurns();
    return isNew;
  }

  #findTurns() {
    this.turns = new Map();
    // A silent aircraft may still list what has gone to another, so it comes first.
    const fleet = [...this.fleet].sort((a, b) => Boolean(b.stale) - Boolean(a.stale));
    for (const aircraft of fleet) {
      const finishes = aircraft.sorties.flatMap((sortie) => sortie.finishes);
      const planned = finishes.filter(([id]) => this.#isPlanned(id));
      for (const [index, [id, finish]] of planned.entries()) {
        this.turns.set(id, { aircraft, number: index + 1, finish });
      }
    }
  }

  #isPlanned(id) {
    const request = this.byId.get(id);
    return Boolean(request) && isOpen(request) && request.state !== "deferred";
  }

  // The planned ones as they will finish, then the other open ones, and then those that have ended.
  inOrder() {
    const rank = (request) => {
      if (!isOpen(request)) return 3e12;
      return request.every ? 2e12 : (this.turns.get(request.id)?.finish ?? 1e12);
    };
    const ranked = this.requests.map((request) => [rank(request), request]);
    return ranked.sort((one, other) => one[0] - other[0]).map(([, request]) => request);
  }

  // A visit is changed through its round.
  editable(id) {
    const request = this.byId.get(id);
    return this.byId.get(request?.round) ?? request;
  }

  placesOfNote() {
    const ofFleet = this.fleet.flatMap(({ depot, vehicle, route }) => [
      depot,
      vehicle?.position,
      ...route,
    ]);
    const ofRequests = this.requests.filter(({ state }) => state !== "refused");
    return [...ofFleet, ...ofRequests.map(({ place }) => place)].filter(Boolean);
  }
}
