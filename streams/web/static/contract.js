// One contract's page.

import { chart, legend } from "./chart.js";
import { html } from "./dom.js";
import { entry, eventEntries, merged, rulingEntry, seriesEntry } from "./entries.js";
import { remedyList } from "./evening.js";
import { ATTENTION, NONE, age, badges, change, clock, counted, day } from "./words.js";
import { distance, expiryName, isBreached, month, months, sentence } from "./words.js";

// These follow contract.css, since the chart is drawn at its real size to keep its text legible.
const LAYOUT = { twoColumnsFrom: 900, aside: 356, padding: 34 };

export function contractPage(contract, choices, width) {
  const chartWidth = width - LAYOUT.padding - (width >= LAYOUT.twoColumnsFrom ? LAYOUT.aside : 0);
  const { session_date: date, underlying, product, remedies } = contract;
  return html(
    "article.contract",
    html(
      "header.title",
      html("h1", { tabindex: -1 }, html("bdi", contract.contract)),
      html("a.back", { href: "#" }, "← All contracts"),
      badges(contract),
      html(
        "p",
        html("bdi", underlying),
        contract.month && ` ${month(contract.month)}`,
        ` · ${product}`,
        date && ` · ${day(date)}`,
      ),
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
        list("rulings", "Rulings", contract.rulings.map(rulingEntry), "None."),
        rejects(contract),
      ),
    ),
  );
}

function problem(cause, contract) {
  const [label, tone, meaning] = ATTENTION[cause];
  const detail = cause === "held" && contract.last_close.detail;
  return html(
    `p.notice.${tone}`,
    html("b", `${label}. `),
    detail && `${sentence(detail)}. `,
    meaning,
  );
}

function figures(contract) {
  const figure = (label, value, tone = "plain") =>
    html("div", html("dt", label), html(`dd.${tone}`, value ?? NONE));
  return html(
    "dl.card.figures",
    figure(contract.session === "closed" ? "Reference" : "Price", contract.last),
    figure("Change", change(contract)),
    figure("High", contract.high),
    figure("Low", contract.low),
    contract.has_breach_rule &&
      figure("To a breach", distance(contract), isBreached(contract) ? "breach" : "plain"),
    figure("Strikes", contract.strikes.toLocaleString("en-GB")),
    figure("Feed age", age(contract.feed_age_seconds)),
  );
}

function session(contract, width, isZoomed) {
  const zoom = html("input", { id: "zoom", name: "zoom", type: "checkbox", checked: isZoomed });
  const isClosed = contract.session === "closed";
  return html(
    "section.card",
    html(
      "header",
      html(
        "h2",
        isClosed ? "The last session" : "The session so far",
        html("small", isClosed ? "Against the strikes as they now stand" : `${contract.city} time`),
      ),
      html("label", zoom, "Zoom to price"),
    ),
    contract.high || contract.last
      ? html("div.body", chart(contract, width, isZoomed), legend(contract))
      : html("p.empty", "No prices yet."),
  );
}

function rejects({ rejects: all, zone }) {
  const entries = all.map(({ at, reason, detail, place }) =>
    entry(sentence(reason), at.includes("T") ? clock(at, zone) : day(at), [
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
  return list(
    "new",
    "New strikes",
    entries,
    otherwise,
    close && `For ${day(close.effective_date)}`,
  );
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
  return list(
    "dry-run",
    "If the session closed now",
    entries,
    nothing,
    `${counted(count, "strike")} for ${day(plan.effective_date)}`,
  );
}

function list(id, title, entries, otherwise, subtitle) {
  return html(
    "section.card.listing",
    { id },
    html("header", html("h2", title, subtitle && html("small", subtitle))),
    entries.length ? html("ol.entries", { tabindex: 0 }, entries) : html("p.empty", otherwise),
  );
}

function book(contract) {
  const planned = contract.if_closed_now?.listed ?? [];
  const lot = contract.lot_size ? `, on a lot of ${contract.lot_size}` : "";
  const key = (kind, meaning) => html(`span.strike.${kind}`, meaning);
  return html(
    "section.card",
    { id: "book" },
    html(
      "header",
      html("h2", "The book", html("small", `Each strike is a call and a put${lot}`)),
      html(
        "span.strikes",
        key("new", "New"),
        planned.length > 0 && key("planned", "If closed now"),
        contract.book.some(({ adjusted }) => adjusted.length) &&
          key("adjusted", "Adjusted: strike × lot size"),
      ),
    ),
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
  const rising = [...kinds].sort(([one], [other]) => one - other);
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
