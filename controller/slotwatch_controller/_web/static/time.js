// Times for people, in the browser's zone. The API's are Unix seconds.

import { slotRange } from "./widgets.js";

const CLOCK = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const DATE = { day: "numeric", month: "short" };
const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];

const format = (options) => new Intl.DateTimeFormat(undefined, options);
const [dated, zoned] = [{ ...DATE, ...CLOCK }, CLOCK].map((options) => format({ ...options, timeZoneName: "short" }));
const [bare, day] = [format(CLOCK), format(DATE)];

export const dateAndTime = (time) => dated.format(time * 1000);
export const timeAndZone = (time) => zoned.format(time * 1000);
export const timeOnly = (time) => bare.format(time * 1000);
export const dateOnly = (time) => day.format(time * 1000);
export const timeRange = (start, end) => dated.formatRange(start * 1000, end * 1000);
export const zoneAt = (time) => zoned.formatToParts(time * 1000).find(({ type }) => type === "timeZoneName").value;

/** Return when a slot began, by a run's `time_of_day`. */
export function slotTime({ marks, slot_seconds: seconds }, slot) {
  const before = Math.max(0, marks.findLastIndex(([other]) => other <= slot));
  const [[marked, time], next] = marks.slice(before, before + 2);
  const pace = next && slot >= marked ? (next[1] - time) / (next[0] - marked) : seconds;
  return time + (slot - marked) * pace;
}

/** Name some slots, and their time of day if the run's `time_of_day` is known. */
export function slotsAndTime(clock, first, last = first) {
  const slots = slotRange(first, last);
  if (!clock) return slots;
  const start = slotTime(clock, first);
  const time = first === last ? dateAndTime(start) : timeRange(start, slotTime(clock, last + 1));
  return `${slots} (${clock.estimated ? "about " : ""}${time})`;
}

/** Return a length of time in its two largest units: "2 h 5 min". */
export function duration(seconds) {
  if (seconds < 10) return `${Number(seconds.toFixed(1))}\xa0s`;
  const largest = UNITS.findIndex(([, size]) => seconds >= size);
  return UNITS.slice(largest, largest + 2)
    .map(([unit, size], index) => [Math.floor((index ? seconds % UNITS[largest][1] : seconds) / size), unit])
    .filter(([amount]) => amount)
    .map((words) => words.join("\xa0"))
    .join(" ");
}

/** Return the midnights round so many days, of which the last holds `now`. Not all have 24 hours. */
export function midnights(now, days) {
  const today = new Date(now * 1000);
  return Array.from({ length: days + 1 }, (_, index) =>
    new Date(today.getFullYear(), today.getMonth(), today.getDate() - days + 1 + index) / 1000);
}
