// The dialog that shows a target's gaps of one day: when, why, and the pictures on either side.

import { get } from "./api.js";
import { byId, h, render } from "./dom.js";
import { figure } from "./pictures.js";
import { runLink } from "./runs.js";
import { dateAndTime, dateOnly, duration, timeRange } from "./time.js";
import { badge, button, dialogHeading, slotRange, waiting } from "./widgets.js";

const STATUSES = { missed: ["bad", "gap"], inconclusive: ["warn", "inconclusive"], unwatched: ["warn", "not on duty"] };

const dialog = byId("gaps");
let asked;

/** Show the gaps of `target` from the midnight with the index `day` to the next. */
export async function openGaps(target, midnights, day) {
  const question = (asked = {});
  const turn = (text, to) => button(text, () => openGaps(target, midnights, to), { off: to < 0 || to > midnights.length - 2 });
  const draw = (...body) => render(dialog,
    dialogHeading(dialog, `Gaps of ${target} on ${dateOnly(midnights[day])}`),
    h("div.actions", {}, turn("‹ Day before", day - 1), turn("Day after ›", day + 1)),
    h("div", {}, body));

  // Only the gap that is open has its pictures fetched.
  const list = (answer, open) => draw(
    !answer.gaps.length && h("p.cause", {}, "None is on record."),
    answer.more && h("p.muted", {}, `These are only the first ${answer.gaps.length}.`),
    answer.gaps.map((gap) => h("div.gap", {},
      h("button", { "aria-expanded": String(gap === open), onclick: () => list(answer, gap === open ? null : gap) },
        badge(...STATUSES[gap.status]),
        h("span", {}, timeRange(gap.start, gap.end)),
        h("strong", {}, gap.began_earlier || gap.goes_on ? "at least " : "", duration(gap.end - gap.start))),
      gap === open && details(gap))));

  draw(waiting({}));
  if (!dialog.open) dialog.showModal();
  try {
    const answer = await get("/duty/gaps", { target, since: midnights[day], until: midnights[day + 1] });
    if (asked === question) list(answer, answer.gaps[0]);
  } catch (error) {
    if (asked === question) draw(waiting({ problem: error.message }));
  }
}

function details({ cause, camera, run, first_slot: first, last_slot: last, before, after, ...gap }) {
  const side = (title, picture, absence) => (picture
    ? figure(run, picture, `${title}: ${picture.device}, slot ${picture.slot} (${dateAndTime(picture.time)})`)
    : h("div.frame", {}, absence));
  return [
    h("p.cause", {}, cause, camera && `: ${camera}`),
    run && h("div.sides", {},
      side("Before", before, gap.began_earlier ? "It began on an earlier day" : "No picture just before it"),
      side("After", after, gap.goes_on ? "It goes on" : "No picture ended it")),
    run && h("p.muted", {}, runLink(run, `Run ${run}`, first), `, ${slotRange(first, last)}`),
  ];
}
