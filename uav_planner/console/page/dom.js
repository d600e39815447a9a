// Names and reasons come from anyone, so they are only ever set as text.

const DOUBLE_PRESS = { ms: 600, px: 12 };

export const element = (id) => document.getElementById(id);

export const copyOf = (template) => element(template).content.firstElementChild.cloneNode(true);

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Sets the text of the part of `parent` with each class.
export function fill(parent, texts) {
  for (const [name, text] of Object.entries(texts)) setText(parent.querySelector(`.${name}`), text);
}

// Gives `parent` one child for each item, and keeps those that it has.
export function showEach(parent, items, make, show) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, index) => show(parent.children[index] ?? parent.appendChild(make()), item));
}

// The second click or tap of two may land on whatever button has moved under it meanwhile.
export function ignoreSecondPresses(parent) {
  let last = { timeStamp: -Infinity };
  const onClick = (event) => {
    if (!event.detail) return; // by keyboard
    const apart = Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY);
    const isSecond = event.timeStamp - last.timeStamp < DOUBLE_PRESS.ms && apart < DOUBLE_PRESS.px;
    last = event;
    if (event.target.closest("button") && (isSecond || event.detail > 1)) {
      event.preventDefault();
      event.stopPropagation();
    }
  };
  parent.addEventListener("click", onClick, { capture: true });
}

export const onPress = (target, action) => target.addEventListener("click", action);
