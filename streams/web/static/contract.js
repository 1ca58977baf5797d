// One contract's page.

import { chart, legend } from "./chart.js";
import { html } from "./dom.js";
import { entry, eventEntries, merged, rulingEntries, seriesEntry } from "./entries.js";
import { remedyList } from "./evening.js";
import { ATTENTION, age, badges, card, change, chips, clock, counted, day } from "./words.js";
import { distance, expiryName, figure, isBreached, month, months, number } from "./words.js";
import { label, sentence } from "./words.js";

// These follow contract.css, since the chart is drawn at its real size to keep its text legible.
const LAYOUT = { twoColumnsFrom: 900, aside: 356, padding: 34 };

export function contractPage(contract, choices, width) {
  const chartWidth = width - LAYOUT.padding - (width >= LAYOUT.twoColumnsFrom ? LAYOUT.aside : 0);
  const { session_date: date, underlying, product, remedies } = contract;
  const delivery = contract.month && ` ${month(contract.month)}`;
  return html(
    "article.contract",
    html(
      "header.title",
      html("h1", { tabindex: -1 }, html("bdi", contract.contract)),
      html("a.back", { href: "#" }, "← All contracts"),
      badges(contract),
      html("p", html("bdi", underlying), delivery, ` · ${product}`, date && ` · ${day(date)}`),
    ),
    html(
      "div.problems",
      contract.attention.map((cause) => problem(cause, contract)),
      remedies.length > 0 && html("div.notice.bad", remedyList(remedies, choices)),
    ),
    figures(contract),
    html(
      "div.columns.today",
      session(contract, chartWidth, choices.isZoomed),
      contract.if_closed_now ? dryRun(contract.if_closed_now) : lastListing(contract),
    ),
    html(
      "div.columns",
      book(contract),
      html(
        "div.stack",
        list("events", "Recent events", eventEntries(contract.events, contract.zone), "None yet."),
        list("rulings", "Rulings", rulingEntries(contract), "None."),
        rejects(contract),
      ),
    ),
  );
}

function problem(cause, { last_close: close, would_be_held: warning }) {
  const [title, tone, meaning] = ATTENTION[cause];
  const detail = { held: close?.detail, would_be_held: warning }[cause];
  return html(`p.notice.${tone}`, html("b", `${title}. `), meaning, detail && ` ${sentence(detail)}.`);
}

function figures(contract) {
  return html(
    "dl.card.figures",
    figure(contract.session === "closed" ? "Reference" : "Price", contract.last),
    figure("Change", change(contract)),
    figure("High", contract.high),
    figure("Low", contract.low),
    contract.has_breach_rule &&
      figure("To a breach", distance(contract), isBreached(contract) && "breach"),
    figure("Strikes", number(contract.strikes)),
    figure("Feed age", age(contract.feed_age_seconds)),
  );
}

function session(contract, width, isZoomed) {
  const zoom = html("input", { id: "zoom", name: "zoom", type: "checkbox", checked: isZoomed });
  const [title, subtitle] =
    contract.session === "closed"
      ? ["The last session", "Against the strikes as they now stand"]
      : ["The session so far", `${contract.city} time`];
  return card(
    { title, subtitle, aside: html("label", zoom, "Zoom to price") },
    contract.high || contract.last
      ? html("div.body", chart(contract, width, isZoomed), legend(contract))
      : html("p.empty", "No prices yet."),
  );
}

function rejects({ rejects: all, zone }) {
  const entries = all.map(({ at, reason, detail, place }) =>
    entry(label(reason), at.includes("T") ? clock(at, zone) : day(at), [
      html("bdi", detail),
      html("small", place),
    ]),
  );
  return list("rejects", "Ticks that did not count", entries, "None.", "In this session, and since");
}

function lastListing({ book, last_close: close }) {
  const fresh = book.map(({ expiry, new: strikes }) => ({ expiry, strikes }));
  const runs = merged(fresh.filter(({ strikes }) => strikes.length));
  const entries = runs.map((run) => entry(months(run.expiries), null, null, run.strikes, "new"));
  const otherwise = close ? "Nothing was listed." : "No session has closed yet.";
  return list("new", "New strikes", entries, otherwise, close && `For ${day(close.effective_date)}`);
}

function dryRun(plan) {
  const entries = [
    ...(plan.adjusted ? [entry("Corporate action", `${plan.adjusted} series adjusted`)] : []),
    ...merged(plan.listed).map((run) => seriesEntry(run, "planned")),
    ...merged(plan.vetoed).map(({ expiries, strike, ruling_id: id }) =>
      seriesEntry({ reason: "veto", expiries, strikes: [strike] }, "withdrawn", html("bdi", id)),
    ),
  ];
  const count = plan.listed.reduce((sum, run) => sum + run.strikes.length, 0);
  const nothing = plan.detail ? `It would be held: ${plan.detail}.` : "Nothing would be listed.";
  const subtitle = `${counted(count, "strike")} for ${day(plan.effective_date)}`;
  return list("dry-run", "If the session closed now", entries, nothing, subtitle);
}

function list(id, title, entries, otherwise, subtitle) {
  const body = html("ol.entries", { tabindex: 0, "aria-label": title }, entries);
  return card({ id, title, subtitle }, entries.length ? body : html("p.empty", otherwise));
}

function book(contract) {
  const planned = contract.if_closed_now?.listed ?? [];
  const lot = contract.lot_size ? `, on a lot of ${contract.lot_size}` : "";
  const hasAdjusted = contract.book.some(({ adjusted }) => adjusted.length);
  const aside = html(
    "span.strikes",
    chips("new", ["New"]),
    planned.length > 0 && chips("planned", ["If closed now"]),
    hasAdjusted && chips("adjusted", ["Adjusted: strike × lot size"]),
  );
  return card(
    { id: "book", title: "The book", subtitle: `Each strike is a call and a put${lot}`, aside },
    contract.book.map((expiry) => bookRow(expiry, planned)),
    !contract.book.length && html("p.empty", "Nothing is listed until the first close."),
  );
}

function bookRow({ expiry, last_trading_day: last, strikes, new: fresh, adjusted }, planned) {
  const runs = planned.filter((run) => run.expiry === expiry);
  const kinds = new Map([
    ...strikes.map((strike) => [strike, "listed"]),
    ...fresh.map((strike) => [strike, "new"]),
    ...runs.flatMap((run) => run.strikes.map((strike) => [strike, "planned"])),
  ]);
  const rising = [...kinds].sort(([a], [b]) => a - b);
  return html(
    "div.expiry",
    html("h3", expiryName(expiry), html("small", `to ${day(last).slice(0, -5)}`)),
    html(
      "span.strikes",
      rising.map(([strike, kind]) => html(`span.strike.${kind}`, strike)),
      adjusted.map(({ series_id: id, strike, lot_size: lot, version }) =>
        html("span.strike.adjusted", { title: `${id}, version ${version}` }, `${strike} × ${lot}`),
      ),
    ),
  );
}
