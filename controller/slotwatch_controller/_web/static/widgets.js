// The small parts from which the pages are made.

import { redraw } from "./app.js";
import { h } from "./dom.js";

/** Each tone has a sign of its own, so that nothing is told by colour alone. */
export const SIGNS = { good: "✓", bad: "✕", warn: "!", idle: "–" };
const VERDICT_TONES = { pass: "good", fail: "bad", error: "warn" };

export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const number = (value) => value.toLocaleString("en");
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share) => (share == null ? "–" : `${Math.round(share * 100)}%`);
export const dutyShare = (share) => (share > 0 && share < 0.01 ? `1 in ${number(Math.round(1 / share))}` : percent(share));
export const slotRange = (first, last) => (first === last ? `slot ${first}` : `slots ${first}–${last}`);

export function some(names, most = 4) {
  const rest = names.length - most;
  return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${number(rest)} more` : "");
}

export const badge = (tone, text) =>
  h(`span.badge.${tone}`, {}, h("span", { "aria-hidden": "true" }, SIGNS[tone]), text);

export const verdictBadge = (verdict) => badge(VERDICT_TONES[verdict] ?? "idle", verdict ?? "no verdict");

export const facts = (selector, pairs) =>
  h(selector, {}, pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

export const waiting = (remote) =>
  remote.problem ? h("p.bad", {}, remote.problem) : h("p.muted", {}, "Loading…");

/** A button that keeps the focus while it is `off`, as a disabled one would not. */
export const button = (text, onclick, { off = false, ...attributes } = {}) =>
  h("button", { ...attributes, "aria-disabled": off && "true", onclick: off ? null : onclick }, text);

export const dialogHeading = (dialog, title) =>
  h("div.heading", {}, h("h2", { id: `${dialog.id}-title` }, title), h("button", { onclick: () => dialog.close() }, "Close"));

export function table(headings, rows) {
  const head = h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text)));
  const body = rows.map((cells) =>
    h("tr", {}, cells.map((cell, column) => h("td", { "data-heading": headings[column] }, cell))));
  return h("table", {}, h("thead", {}, head), h("tbody", {}, body));
}

/** Filters a long list and shows a page of it. A short list gets no controls. */
export class Pager {
  #page = 0;
  #filter = "";

  constructor(noun, size) {
    Object.assign(this, { noun, size });
  }

  /** Return the items to show, and the controls to put above them. */
  cut(items, textOf) {
    if (items.length <= this.size && !this.#filter) return [items, null];
    const wanted = this.#filter.trim().toLowerCase();
    const found = items.filter((item) => textOf(item).toLowerCase().includes(wanted));
    const lastPage = Math.max(0, Math.ceil(found.length / this.size) - 1);
    this.#page = Math.min(this.#page, lastPage);
    const start = this.#page * this.size;
    const shown = found.slice(start, start + this.size);
    const label = `Filter ${this.noun}`;
    const oninput = ({ target }) => this.#show(0, target.value);
    const turn = (sign, word, step, off) =>
      button(sign, () => this.#show(this.#page + step), { off, "aria-label": `${word} ${this.noun}` });
    const place = `${number(start + 1)}–${number(start + shown.length)} of ${number(found.length)}`;
    return [shown, h("div.pager", { key: this.noun },
      h("input", { type: "search", placeholder: label, "aria-label": label, value: this.#filter, oninput }),
      h("span.muted", {}, found.length ? place : "None match"),
      turn("‹", "Previous", -1, this.#page === 0),
      turn("›", "Next", 1, this.#page === lastPage))];
  }

  #show(page, filter = this.#filter) {
    this.#page = page;
    this.#filter = filter;
    redraw();
  }
}
