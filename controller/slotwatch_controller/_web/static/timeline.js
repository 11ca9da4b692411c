// A run by slots: a row of events for each target, and a row of frames for each camera.

import { get, runPath } from "./api.js";
import { Remote, app, redraw } from "./app.js";
import { h } from "./dom.js";
import { STATUSES, describe, openEvidence } from "./evidence.js";
import { slotTime, slotsAndTime, timeOnly, zoneAt } from "./time.js";
import { Pager, button, byName, number, waiting } from "./widgets.js";

const SPAN_SLOTS = 60;
const LEAD_SLOTS = 10;
const FEWEST_COLUMNS = 12;
const FRAMES = {
  frame: ["●", "frame"], relayed: ["◆", "relay on"], failed: ["✕", "no frame"], scheduled: ["○", "scheduled"],
};

const latest = new Remote();

function read(remote, run, first = null) {
  const version = app.state.run?.run === run ? `${app.state.run.phase} ${app.state.run.slot}` : "ended";
  const last = first == null ? null : first + SPAN_SLOTS - 1;
  return remote.read(`${run} ${first}`, version, () => get(`${runPath(run)}/timeline`, { first, last }).then(played));
}

/** Leave out the slots not yet played, which would crowd the present off a narrow screen. */
function played(data) {
  const last = Math.min(data.last, data.slots_played - 1);
  const cameras = Object.entries(data.cameras).map(([name, on]) => [name, on.filter(({ slot }) => slot <= last)]);
  const events = data.events.filter((event) => event.first_slot <= last);
  return { ...data, last, events, cameras: Object.fromEntries(cameras) };
}

/** The run that is playing, or else the last one. */
export const currentRun = () => (app.state.run ?? app.state.last_run)?.run;

/** Return the current run's latest events, and why they may be out of date. */
export function latestEvents() {
  const events = read(latest, currentRun())?.events;
  return { events, problem: latest.problem };
}

export class Timeline {
  #subject;
  #first = null;
  #remote = new Remote();
  #targets = new Pager("targets", 10);
  #cameras = new Pager("cameras", 10);

  /** Draw `run`, at first round `slot` or else at its latest slots. */
  view(run, slot = null) {
    if (`${run} ${slot}` !== this.#subject) {
      this.#subject = `${run} ${slot}`;
      this.#first = slot == null ? null : Math.max(0, slot - LEAD_SLOTS);
    }
    const remote = this.#first == null && run === currentRun() ? latest : this.#remote;
    const data = read(remote, run, this.#first);
    const drawable = data && (data.events.length > 0 || Object.values(data.cameras).some((on) => on.length));
    return h("div", { key: "timeline" },
      h("div.heading", {}, data && legend(data.events), this.#steps(data)),
      (!data || remote.problem != null) && waiting(remote),
      drawable ? this.#chart(data) : data && h("p.muted", {}, "Nothing has been played in these slots."));
  }

  #steps(data) {
    const go = (first) => () => {
      this.#first = first;
      redraw();
    };
    const following = this.#first == null;
    if (following && !data?.first) return null;
    const next = data && data.last + SPAN_SLOTS < data.slots_played ? data.last + 1 : null;
    return h("div.actions", {},
      button("‹ Earlier", go(Math.max(0, data?.first - SPAN_SLOTS)), { off: !data?.first }),
      button("Later ›", go(next), { off: following || !data }),
      button("Latest", go(null), { off: following }));
  }

  #chart({ run, first, last, events, cameras, time_of_day: clock }) {
    const slots = Math.max(last - first + 1, FEWEST_COLUMNS);
    const place = (from, to) =>
      `grid-column: ${Math.max(from, first) - first + 1} / ${Math.min(to, last) - first + 2}`;
    const bar = (event, index) => h("button.bar", {
      key: event.first_slot,
      class: STATUSES[event.status].tone,
      style: place(event.first_slot, event.last_slot),
      title: describe(clock, event),
      "aria-label": describe(clock, event),
      tabindex: index ? -1 : 0,
      onclick: () => openEvidence(run, clock, event),
    }, STATUSES[event.status].sign);
    const cell = ({ slot, state, detail }) => {
      const title = `${slotsAndTime(clock, slot)}: ${detail || FRAMES[state][1]}`;
      return h(`span.cell.is-${state}`, { key: slot, style: place(slot, slot), title }, FRAMES[state][0]);
    };
    const ticks = (every, room, text) => Array.from({ length: slots - room }, (_, index) => first + index)
      .filter((slot) => slot % every === 0)
      .map((slot) => h("span", { style: `grid-column: ${slot - first + 1}` }, text(slot)));
    const group = (title, pager, entries, isBad, mark) => {
      const [shown, controls] = pager.cut(worstFirst(entries, isBad), ([name]) => name);
      return [h("div.heading.group", {}, h("h3", {}, title), controls),
        shown.map(([name, marks]) => row(`${title} ${name}`, name, marks.map(mark)))];
    };
    const targets = [...Map.groupBy(events, (event) => event.target)];
    // The scroller runs from right to left, so that a narrow screen opens on the newest slots.
    return h("div.scroller", {}, h("div.chart", { style: `--slots: ${slots}`, onkeydown: step },
      clock && row("time", zoneAt(slotTime(clock, first)), ticks(5, 2, (slot) => timeOnly(slotTime(clock, slot))), "ruler"),
      row("ruler", "slot", slots <= 20 && last < 1000 ? ticks(1, 0, String) : ticks(5, 2, String), "ruler"),
      group("Events", this.#targets, targets, (event) => event.status === "missed", bar),
      group("Cameras", this.#cameras, Object.entries(cameras), (on) => on.state === "failed", cell)));
  }
}

function worstFirst(entries, isBad) {
  return entries
    .map(([name, marks]) => [name, marks, marks.some(isBad)])
    .sort((a, b) => b[2] - a[2] || byName(a[0], b[0]));
}

const row = (key, name, marks, kind) =>
  h("div.row", { key, class: kind }, h("span.name", { title: name }, name), h("div.track", {}, marks));

function legend(events) {
  const total = (status) => number(events.filter((event) => event.status === status).length);
  return h("ul.legend", {},
    Object.entries(STATUSES).map(([status, { tone, sign }]) =>
      h("li", {}, h(`span.bar.${tone}`, { "aria-hidden": "true" }, sign), `${total(status)} ${status}`)),
    Object.entries(FRAMES).map(([state, [sign, word]]) =>
      h("li", {}, h(`span.cell.is-${state}`, { "aria-hidden": "true" }, sign), word)));
}

/** Tab goes from row to row, and the arrow keys along one. */
function step(event) {
  if (!event.target.matches(".bar")) return;
  const { previousSibling, nextSibling } = event.target;
  const next = { ArrowLeft: previousSibling, ArrowRight: nextSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.focus();
}
