// Times, places and shares as the operator reads and types them.

import { toDegrees } from "./geodesy.js";

const DAY = 86400;
const twoDigits = (number) => String(number).padStart(2, "0");

export const percent = (fraction) => `${Math.round(100 * fraction)} %`;

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Such as "2:05" or "1:02:05".
export function duration(length) {
  const seconds = Math.max(Math.round(length), 0);
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes}:${twoDigits(seconds % 60)}`;
  return `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}:${twoDigits(seconds % 60)}`;
}

// The time of day. A simulation with no start time counts from its first request instead.
export function onTheClock({ clock: { zero, shows }, time: now }, time) {
  if (shows === null) return duration(time - zero);
  const [seconds, today] = [time, now].map((each) => Math.round(shows + each - zero));
  const days = Math.floor(seconds / DAY) - Math.floor(today / DAY);
  const text = new Date(1000 * seconds).toISOString().slice(11, 19);
  return days ? `${text} ${days > 0 ? "+" : ""}${days}d` : text;
}

export function position({ origin }, place) {
  if (!origin) return `${place.map((part) => Number(part.toFixed(1))).join(", ")} m`;
  const [lat, lon] = toDegrees(origin, place);
  return `${lat.toFixed(6)}, ${(((lon + 540) % 360) - 180).toFixed(6)}`;
}

// The longest unit in which it is whole.
export function period(seconds) {
  if (seconds % 3600 === 0) return `${seconds / 3600} h`;
  return seconds % 60 === 0 ? `${seconds / 60} min` : `${seconds} s`;
}
