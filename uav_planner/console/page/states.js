// How each state of a request looks. The colours are Okabe and Ito's, and no state is told by its
// colour alone.

const CIRCLE = "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0";
const CROSS = "M-5-5L5 5M5-5L-5 5";

export const STATES = {
  pending: { isOpen: true, colour: "#586170", path: CIRCLE },
  accepted: { isOpen: true, colour: "#0072b2", path: CIRCLE, isFilled: true },
  deferred: { isOpen: true, colour: "#e69f00", path: "M0-7L7 6H-7Z", isFilled: true },
  serving: { isOpen: true, colour: "#cc79a7", path: "M0-8L8 0L0 8L-8 0Z", isFilled: true },
  served: { colour: "#009e73", path: "M-6 0L-2 5L6-5" },
  late: { colour: "#d55e00", path: "M-5-5H5V5H-5Z" },
  expired: { colour: "#d55e00", path: CROSS },
  cancelled: { colour: "#8a929e", path: "M-6 0H6" },
  refused: { colour: "#1c2430", path: `${CIRCLE}M-4 4L4-4` },
};

export const LINE_WIDTH = 2.5;

// An aircraft that is named after one of these gets it.
const PALETTE = {
  blue: "#0072b2",
  red: "#c81e1e",
  green: "#00794f",
  purple: "#7b3294",
  orange: "#c96a00",
  teal: "#008b99",
  pink: "#c9308f",
  brown: "#7a4a1d",
  yellow: "#8f8600",
  black: "#30343b",
};

export function coloursOf(ids) {
  const names = ids.map((id) => id.toLowerCase());
  const free = Object.keys(PALETTE).filter((name) => !names.includes(name));
  return names.map((name, index) => {
    const isOwn = Object.hasOwn(PALETTE, name) && names.indexOf(name) === index;
    return PALETTE[isOwn ? name : free.shift()] ?? `hsl(${index * 137.5} 70% 35%)`;
  });
}

// A request that is in a plan has its aircraft's colour.
export function colourOf(state, turn) {
  return turn && (state === "accepted" || state === "pending")
    ? turn.aircraft.colour
    : STATES[state].colour;
}

export function symbol(state, colour = STATES[state].colour) {
  const { path, isFilled } = STATES[state];
  const [picture, shape] = ["svg", "path"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  picture.setAttribute("viewBox", "-9 -9 18 18");
  shape.setAttribute("d", path);
  shape.setAttribute("fill", isFilled ? colour : "none");
  shape.setAttribute("stroke", isFilled ? "none" : colour);
  shape.setAttribute("stroke-width", LINE_WIDTH);
  picture.append(shape);
  return picture;
}

export function isOpen({ state }) {
  return Boolean(STATES[state].isOpen);
}

export function canChange(request) {
  return isOpen(request) && (request.state !== "serving" || Boolean(request.every));
}
