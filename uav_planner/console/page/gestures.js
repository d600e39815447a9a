// Turns a mouse, a pen, fingers or keys on the map into taps, drags, pans and zooms.

const SLOP = 6; // px that a tap may wander
const REACH = { mouse: 12, other: 24 }; // px within which a request is hit
const STEP = 40; // px for each press of an arrow, and a tenth of that with Shift
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

// `on` has: pick(spot, reach), tap(spot, request, isSure), drag(spot), drop(spot, request) and
// change(). A finger lands on things by chance, so it drags nothing, and its taps are not sure.
export function listenForGestures(canvas, view, on) {
  const pointers = new Map();
  let gesture = null;
  const spotOf = (event) => [event.offsetX, event.offsetY];

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const start = spotOf(event);
    const reach = REACH[event.pointerType] ?? REACH.other;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, start);
    if (gesture?.dragged) on.drag(null);
    const isSure = event.pointerType === "mouse";
    const picked = on.pick(start, reach);
    const dragged = isSure ? picked : undefined;
    gesture = pointers.size > 1 ? { hasMoved: true } : { start, isSure, picked, dragged };
  });

  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [before, spot] = [pointers.get(event.pointerId), spotOf(event)];
    if (!gesture.hasMoved && distance(gesture.start, spot) < SLOP) return;
    gesture.hasMoved = true;
    pointers.delete(event.pointerId);
    const [other] = pointers.values();
    pointers.set(event.pointerId, spot);
    if (other) view.zoom(distance(spot, other) / Math.max(distance(before, other), 1), other);
    else if (gesture.dragged) on.drag(spot);
    else view.pan(spot[0] - before[0], spot[1] - before[1]);
    on.change();
  });

  for (const ending of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(ending, (event) => {
      if (!pointers.delete(event.pointerId) || pointers.size) return;
      if (ending === "pointercancel") on.drag(null);
      else if (!gesture.hasMoved) on.tap(gesture.start, gesture.picked, gesture.isSure);
      else if (gesture.dragged) on.drop(spotOf(event), gesture.dragged);
      gesture = null;
      on.change();
    });
  }

  const onWheel = (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-0.002 * event.deltaY), spotOf(event));
    on.change();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  // Or Chromium takes a quick pan for a fling, and swallows the next tap to end it.
  canvas.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });

  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = event.shiftKey ? STEP / 10 : STEP;
    if (event.key in ARROWS) view.pan(...ARROWS[event.key].map((way) => way * step));
    else if (event.key in ZOOMS) view.zoom(ZOOMS[event.key]);
    else if (event.key === "Enter") on.tap(view.middle, on.pick(view.middle, REACH.other), true);
    else return;
    event.preventDefault();
    on.change();
  });
}

export function distance(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}
