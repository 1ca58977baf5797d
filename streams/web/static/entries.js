// Events, alerts and rulings as entries of a list, each with its reason.

import { html } from "./dom.js";
import { ATTENTION, REASONS, badge, chips, clock, counted, day, expiryName } from "./words.js";
import { label, months, sentence } from "./words.js";

// An alert that is not here is named after its type.
const TITLES = {
  "alert.late_price": "Closed again on late prices",
  "alert.wrong_close": "Late prices show that the close was wrong",
};

export function entry(title, aside, detail, strikes = [], kind = "listed") {
  return html(
    "li",
    html("div.line", html("b", title), html("span", aside)),
    detail && html("p", detail),
    strikes.length > 0 && html("span.strikes", chips(kind, strikes)),
  );
}

/** Neighbours that differ only in their expiry become one, with `expiries`. */
export function merged(items) {
  const runs = [];
  let previous;
  for (const { expiry, ...rest } of items) {
    const likeness = JSON.stringify(rest);
    if (likeness !== previous) runs.push({ ...rest, expiries: [] });
    if (expiry) runs.at(-1).expiries.push(String(expiry));
    previous = likeness;
  }
  return runs;
}

export function seriesEntry({ reason, rule, expiries, strikes }, kind, because) {
  const detail = [html("span.months", months(expiries)), because];
  return entry(REASONS[reason] ?? reason, rule, detail, strikes, kind);
}

/** Under a heading for each session. */
export function eventEntries(events, zone) {
  return merged(events).flatMap((event, index, all) => {
    const date = event.session_date;
    const isFirst = date && date !== all[index - 1]?.session_date;
    return [isFirst && html("li.day", day(date)), eventEntry(event, zone)].filter(Boolean);
  });
}

function eventEntry(event, zone) {
  const expiries = html("span.months", months(event.expiries));
  switch (event.type) {
    case "series.listed":
    case "series.withdrawn":
    case "series.adjusted":
      return seriesEntry(event, event.type.slice("series.".length), why(event));
    case "session.closed":
      return closeEntry(event);
    case "expiry.ended":
      return entry("Expiry ended", null, expiries);
    case "expiry.moved": {
      const move = `From ${day(event.previous_last_trading_day)} to ${day(event.last_trading_day)}.`;
      return entry("Last trading day moved", null, [expiries, move]);
    }
    case "listing.moved": {
      const [closed, next] = [event.previous_effective_date, event.effective_date].map(day);
      return entry("Listing moved", null, `${closed} is closed, so it is for ${next}.`);
    }
    case "listing.restated":
      return entry("Still listed, on other grounds", null, expiries, [event.strike]);
    case "alert.breach": {
      const passed = event.side === "high" ? "above the second-highest" : "below the second-lowest";
      const detail = `The ${event.side} of ${event.extreme} is ${passed} strike, ${event.threshold}.`;
      return entry(html("span.breach", "Breach"), clock(event.at, zone), [expiries, detail]);
    }
    default:
      return entry(
        TITLES[event.type] ?? label(event.type.replace("alert.", "")),
        null,
        event.detail && `${sentence(event.detail)}.`,
      );
  }
}

function why({ reason, why: { reference, extreme, ladder, author, reason: words } }) {
  if (author) return attributed(author, words);
  if (words) return `${sentence(words)}.`;
  if (reason === "gap") return `The price reached ${extreme}.`;
  if (extreme) return `The ${reason === "breach_high" ? "high" : "low"} was ${extreme}.`;
  return reference && [`Around ${reference}`, ladder && [", on the ladder ", html("bdi", ladder)], "."];
}

function closeEntry(close) {
  const prices = ["high", "low", "reference"].filter((name) => close[name]);
  const detail = close.detail ?? prices.map((name) => `${name} ${close[name]}`).join(", ");
  const counts = `${close.listed} listed${close.withdrawn ? `, ${close.withdrawn} withdrawn` : ""}`;
  const tone = ATTENTION[close.status]?.[1] ?? "plain";
  const outcome = close.status === "ok" ? counts : badge(label(close.status), tone);
  const title = close.revision ? "Session closed again" : "Session closed";
  return entry(title, outcome, detail && `${sentence(detail)}.`);
}

/** Those that wait for a close come first, however long ago they were sent. */
export function rulingEntries({ pending, rulings }) {
  const ids = pending.map(({ ruling_id: id }) => id);
  const others = rulings.filter(({ ruling_id: id }) => !ids.includes(id));
  return [...pending, ...others].map(rulingEntry);
}

function rulingEntry(ruling) {
  const isRefused = ruling.type === "ruling.refused";
  const terms = [
    ruling.revokes && `of ${ruling.revokes}`,
    ruling.expiry && expiryName(String(ruling.expiry)),
    ruling.above && `${ruling.above} above`,
    ruling.below && `${ruling.below} below`,
    ruling.price && `at ${ruling.price}`,
    ruling.high && `high ${ruling.high}`,
    ruling.low && `low ${ruling.low}`,
    ruling.ratio && `ratio ${ruling.ratio}`,
    ruling.dividend && `dividend ${ruling.dividend}`,
    ruling.old && `${ruling.new} for ${ruling.old}`,
    ruling.subscription_price && `at ${ruling.subscription_price}`,
    ruling.imported && counted(ruling.imported, "strike"),
    (ruling.date ?? ruling.effective_date) && `for ${day(ruling.date ?? ruling.effective_date)}`,
  ];
  const facts = isRefused ? ruling.detail : terms.filter(Boolean).join(" · ");
  return entry(
    label(ruling.kind ?? "ruling"),
    badge(...outcomeOf(ruling)),
    [
      attributed(ruling.author, ruling.reason),
      html("small", html("bdi", [ruling.ruling_id, facts].filter(Boolean).join(" · "))),
    ],
    ruling.strikes,
    ruling.decision === "refuse" || ruling.is_revoked ? "withdrawn" : "listed",
  );
}

function outcomeOf(ruling) {
  if (!ruling.type) return ["Pending", "warn"];
  if (ruling.type === "ruling.refused") return ["Refused", "warn"];
  if (ruling.is_revoked) return ["Revoked", "plain"];
  if (ruling.decision === "refuse") return ["Not granted", "plain"];
  return [ruling.decision ? "Granted" : "Applied", "good"];
}

function attributed(author, reason) {
  return [html("bdi.author", author), ": ", html("bdi", reason)];
}
