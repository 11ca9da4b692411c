// The dialog that shows what became of an event: its proof, or its cause and the nearest picture.

import { byId, h, render } from "./dom.js";
import { figure } from "./pictures.js";
import { slotsAndTime } from "./time.js";
import { badge, dialogHeading } from "./widgets.js";

export const STATUSES = {
  captured: { tone: "good", sign: "✓", note: "The picture that proves it" },
  missed: { tone: "bad", sign: "✕", note: "The nearest picture" },
  inconclusive: { tone: "warn", sign: "?", note: "The nearest picture" },
  pending: { tone: "idle", sign: "…", note: "The picture so far" },
};

export const describe = (clock, event) =>
  `${event.target}, ${slotsAndTime(clock, event.first_slot, event.last_slot)}: ${event.status}`;

/** Open an event of a run whose `time_of_day` is `clock`. */
export function openEvidence(run, clock, event) {
  const dialog = byId("evidence");
  const { status, cause, picture } = event;
  render(dialog);
  render(dialog,
    dialogHeading(dialog, `Target ${event.target}`),
    h("p.muted", {}, slotsAndTime(clock, event.first_slot, event.last_slot)),
    h("p.cause", {}, badge(STATUSES[status].tone, status), " ",
      cause ?? (status === "pending" ? "It is too early to say." : null)),
    picture
      ? figure(run, picture, `${STATUSES[status].note}: ${picture.device}, ${slotsAndTime(clock, picture.slot)}.`)
      : h("p.muted", {}, "There is no picture of this event."));
  dialog.showModal();
}
