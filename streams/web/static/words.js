// How figures, dates and states are worded, and the small parts that both pages use.

import { html } from "./dom.js";

export const NONE = "–";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const clocks = new Map();

export const ATTENTION = {
  unreadable: ["Unreadable", "bad", "A record of this contract cannot be shown."],
  held: ["Held", "bad", "Nothing is listed until a ruling, or until prices return."],
  no_price: ["No price", "bad", "Nothing is listed until a price ruling, or until prices return."],
  overdue: ["Close overdue", "bad", "The close has fallen due, and has not been published."],
  would_be_held: ["Would be held", "bad", "If the session closed now, it would list nothing."],
  no_ticks: ["No ticks", "bad", "It has never had a tick, so it blocks the listing file."],
  stale: ["Stale", "warn", "The last session had no timely price, so it closed on an earlier one."],
  silent: ["Silent feed", "warn", "The market is open, but no ticks are arriving."],
};

export const REASONS = {
  new_expiry: "New expiry",
  ladder: "Ladder top-up",
  breach_high: "Breach of the high",
  breach_low: "Breach of the low",
  discretion: "At discretion",
  request: "On request",
  gap: "Gap filled",
  adjustment: "Corporate action",
  import: "Imported",
  veto: "Vetoed",
  correction: "Corrected",
  revoke: "Revoked",
  delist: "Delisted",
  restored: "Restored",
  closure: "Moved by a closure",
};

export function number(count) {
  return count.toLocaleString("en-GB");
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function month(spelled) {
  return `${MONTHS[spelled.slice(5, 7) - 1]} ${spelled.slice(0, 4)}`;
}

function isWeekly(expiry) {
  return expiry.length > "2010-04".length;
}

export function expiryName(expiry) {
  return isWeekly(expiry) ? `${Number(expiry.slice(8))} ${month(expiry)}` : month(expiry);
}

/** As "Nov, Dec 2008; Jan 2009". */
export function months(all) {
  if (all.some(isWeekly)) return all.toSorted().map(expiryName).join(", ");
  const spelled = all.toSorted().map(month);
  const isLastOfYear = (name, index) => spelled[index + 1]?.slice(-4) !== name.slice(-4);
  const parts = spelled.map((name, index) =>
    isLastOfYear(name, index) ? `${name};` : `${name.slice(0, 3)},`,
  );
  return parts.join(" ").slice(0, -1);
}

export function day(spelled) {
  const date = new Date(spelled);
  if (Number.isNaN(date.getTime())) return NONE;
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${month(spelled)}`;
}

/** The time at the venue. */
export function clock(moment, timeZone) {
  const date = new Date(moment);
  if (!clocks.has(timeZone)) {
    clocks.set(timeZone, new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "short" }));
  }
  return Number.isNaN(date.getTime()) ? NONE : clocks.get(timeZone).format(date);
}

export function age(seconds) {
  if (seconds === null) return NONE;
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** For one of our own codes, such as `no_price`. */
export function label(code) {
  return sentence(String(code).replaceAll("_", " "));
}

export function isBreached(contract) {
  return contract.breach_distance < 0;
}

export function distance({ breach_distance: share }) {
  if (share === null) return NONE;
  return `${Math.abs(share * 100).toFixed(2)}%${share < 0 ? " past" : ""}`;
}

export function change({ change: share }) {
  if (share === null) return NONE;
  if (share >= 1) return `× ${(share + 1).toFixed(1)}`;
  return `${share < 0 ? "−" : "+"}${Math.abs(share * 100).toFixed(2)}%`;
}

export function addressOf(contract) {
  return `#${new URLSearchParams({ contract })}`;
}

/** `place` makes its id unique on the page. */
export function contractLink(contract, place) {
  return html("a", { href: addressOf(contract), id: `${place}-${contract}` }, html("bdi", contract));
}

export function badge(text, tone) {
  return html(`span.badge.${tone}`, text);
}

export function badges(contract) {
  return html(
    "span.badges",
    contract.attention.map((cause) => badge(...ATTENTION[cause])),
    isBreached(contract) && badge("Breach", "breach"),
    contract.pending.length > 0 && badge("Ruling pending", "plain"),
    contract.is_suspended && badge("Suspended", "plain"),
    badge(sentence(contract.session), contract.session === "open" ? "good" : "plain"),
  );
}

export function chips(kind, texts) {
  return texts.map((text) => html(`span.strike.${kind}`, text));
}

export function figure(title, value, tone) {
  return html("div", html("dt", title), html(`dd.${tone || "plain"}`, value ?? NONE));
}

/** `aside` stands opposite the title. */
export function card({ id, title, subtitle, aside }, ...body) {
  const heading = html("h2", { tabindex: -1 }, title, subtitle && html("small", subtitle));
  return html("section.card", { id }, html("header", heading, aside), body);
}
