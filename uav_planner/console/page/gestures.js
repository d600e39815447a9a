// Turns a mouse, a pen or fingers on the map into taps, drags, pans and zooms.

const SLOP = 6; // px that a tap may wander
const REACH = { mouse: 12, other: 24 }; // px within which a request is hit

// `on` has: pick(spot, reach), tap(spot, request), drag(spot), drop(spot, request) and change().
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
    if (gesture?.picked) on.drag(null);
    gesture = pointers.size > 1 ? { hasMoved: true } : { start, picked: on.pick(start, reach) };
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
    else if (gesture.picked) on.drag(spot);
    else view.pan(spot[0] - before[0], spot[1] - before[1]);
    on.change();
  });

  for (const ending of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(ending, (event) => {
      if (!pointers.delete(event.pointerId) || pointers.size) return;
      if (ending === "pointercancel") on.drag(null);
      else if (!gesture.hasMoved) on.tap(gesture.start, gesture.picked);
      else if (gesture.picked) on.drop(spotOf(event), gesture.picked);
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
}

export function distance(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}
