// The dialog that shows what became of an event: its proof, or its cause and the nearest picture.

import { pictureUrl } from "./api.js";
import { byId, h, render } from "./dom.js";
import { badge, slotRange } from "./widgets.js";

export const STATUSES = {
  captured: { tone: "good", sign: "✓", note: "The picture that proves it" },
  missed: { tone: "bad", sign: "✕", note: "The nearest picture" },
  inconclusive: { tone: "warn", sign: "?", note: "The nearest picture" },
  pending: { tone: "idle", sign: "…", note: "The picture so far" },
};

export const describe = (event) =>
  `${event.target}, ${slotRange(event.first_slot, event.last_slot)}: ${event.status}`;

export function openEvidence(run, event) {
  const dialog = byId("evidence");
  const { status, cause, picture } = event;
  const src = picture && pictureUrl(run, picture.device, picture.slot);

  function draw(absence) {
    render(dialog,
      h("div.heading", {},
        h("h2", { id: "evidence-title" }, `Target ${event.target}, ${slotRange(event.first_slot, event.last_slot)}`),
        h("button", { onclick: () => dialog.close() }, "Close")),
      h("p.cause", {}, badge(STATUSES[status].tone, status), " ",
        cause ?? (status === "pending" ? "It is too early to say." : null)),
      h("figure", { key: src },
        h("div.frame", {}, absence, picture && h("img", {
          key: "picture",
          alt: `The view from ${picture.device}, with the LEDs marked`,
          hidden: absence != null,
          onload: () => draw(null),
          onerror: () => draw(`${picture.device} no longer has this picture, or does not answer.`),
          src,
        })),
        picture && h("figcaption.muted", {}, `${STATUSES[status].note}: ${picture.device}, slot ${picture.slot}.`)));
  }

  render(dialog);
  draw(picture ? "Fetching the picture…" : "There is no picture of this event.");
  dialog.showModal();
}
