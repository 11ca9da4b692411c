// A card for each device, the unwell first. Only the pictures on show are fetched.

import { send } from "./api.js";
import { act, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { Thumbnails } from "./pictures.js";
import { slotTime, timeAndZone } from "./time.js";
import { Pager, badge, button, byName, dutyShare, facts } from "./widgets.js";

const RANKS = { bad: 0, warn: 1, idle: 2, good: 3 };

const pager = new Pager("devices", 12);
const thumbnails = new Thumbnails();

/** Return a device's tone, and the word for how it is. */
export function condition(device) {
  if (device.maintenance) return ["idle", "maintenance"];
  if (!device.online) return ["bad", "offline"];
  if (device.switch_failing) return ["bad", "failing to switch"];
  if (device.standing) return [device.standing === "returning" ? "warn" : "bad", device.standing];
  return ["good", "online"];
}

export function drawDevices() {
  const rank = (device) => RANKS[condition(device)[0]];
  const sorted = app.state.devices.toSorted(
    (a, b) => rank(a) - rank(b) || byName(a.role, b.role) || byName(a.name, b.name));
  const [shown, controls] = pager.cut(sorted, (device) => `${device.name} ${condition(device)[1]}`);
  render(byId("devices"),
    h("div.heading", {}, h("h2", {}, "Devices"), controls),
    h("div.cards", {}, shown.map(card)));
}

function card(device) {
  const { name, maintenance, clock_error_ms: error } = device;
  const [tone, word] = condition(device);
  const camera = device.role === "camera";
  const clock = ["Clock", error == null ? "–" : `±${error.toFixed(1)} ms`];
  const toggle = () =>
    act(`maintain ${name}`, () => send("PUT", "/maintenance", { camera: name, out: !maintenance }));
  return h("article.card", { key: name, "aria-label": name, "data-tone": tone },
    h("div.heading", {}, h("h3", {}, name), badge(tone, word)),
    camera && !device.relay ? picture(device) : h("div.frame", {}, device.relay ? "Relay" : "LED Pi"),
    facts("dl.facts", camera
      ? [["Now", device.on ? "● on" : device.powered ? "◐ powered" : "○ off"], ["Duty", dutyShare(device.duty)], clock]
      : [clock]),
    device.last_fault != null && h("p.fault", {}, `Last fault: ${device.last_fault}`),
    camera && !app.readOnly && button(maintenance ? "Put back" : "Take out for maintenance", toggle));
}

function picture({ name, online, last_frame: frame }) {
  const { run } = app.state;
  const clock = run && run.run === frame?.run && run.time_of_day;
  const stamp = ({ slot }) => `slot ${slot}${clock ? `, ${timeAndZone(slotTime(clock, slot))}` : ""}`;
  return thumbnails.view(name, frame && { ...frame, device: name }, { online, stamp });
}
