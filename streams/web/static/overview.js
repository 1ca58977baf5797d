// Every contract: what needs attention first, then what is nearest a breach.

import { html, svg } from "./dom.js";
import { eveningCard } from "./evening.js";
import { NONE, age, badges, contractLink, counted, day, distance, isBreached } from "./words.js";

const GAUGE = { width: 150, margin: 14 };

export function overviewPage({ counts, matched, contracts, evening }, { match }) {
  const search = { id: "match", type: "search", value: match, placeholder: "Find a contract" };
  return html(
    "div.overview",
    html(
      "dl.card.figures",
      tally("Contracts", counts.all),
      tally("In session", counts.open),
      tally("In breach", counts.breached, "breach"),
      tally("Need attention", counts.attention, "bad"),
    ),
    evening.days.length > 0 && eveningCard(evening),
    html(
      "section.card",
      html(
        "header",
        html("h1", "Contracts", html("small", "Problems first, then the nearest to a breach")),
        html("input", { ...search, "aria-label": search.placeholder }),
      ),
      contracts.length > 0 && html("table.contracts", heading(), html("tbody", contracts.map(row))),
      !contracts.length && html("p.empty", counts.all ? "No contract matches." : "None yet."),
      matched > contracts.length &&
        html(
          "footer",
          `${contracts.length} of ${counted(matched, "contract")}`,
          html("button", { id: "more" }, "Show more"),
        ),
    ),
  );
}

function tally(label, count, tone = "plain") {
  const value = html(`dd.${count ? tone : "plain"}`, count.toLocaleString("en-GB"));
  return html("div", html("dt", label), value);
}

function heading() {
  return html(
    "thead",
    html(
      "tr",
      html("th", "Contract"),
      html("th", "Session"),
      html("th.number", "Price"),
      html("th.range", "Range against the second strikes"),
      html("th.number", "To a breach"),
      html("th.number", "Feed age"),
      html("th.number.strikes", "Strikes"),
    ),
  );
}

function row(contract) {
  const isExempt = contract.session !== "waiting" && !contract.has_breach_rule;
  return html(
    "tr",
    html(
      "td.name",
      contractLink(contract.contract),
      html("small", html("bdi", contract.underlying), " · ", contract.product),
    ),
    html(
      "td.state",
      badges(contract),
      html("small", contract.session_date ? day(contract.session_date) : "No ticks yet"),
    ),
    html("td.number.price", { "data-label": "Price" }, contract.last ?? NONE),
    html("td.range", gauge(contract)),
    html(
      `td.number.distance.${isBreached(contract) ? "breach" : "plain"}`,
      { "data-label": "To a breach" },
      isExempt ? html("span.faint", "No rule") : distance(contract),
    ),
    html("td.number.age", { "data-label": "Feed age" }, age(contract.feed_age_seconds)),
    html("td.number.strikes", contract.strikes.toLocaleString("en-GB")),
  );
}

/** The day's range as a bar, between posts at the second-lowest and second-highest strikes. */
function gauge(contract) {
  const { second_lowest: lower, second_highest: upper, last } = contract;
  if (!lower || !last) return null;
  const { width, margin } = GAUGE;
  const x = (price) => {
    const share = (price - lower.strike) / (upper.strike - lower.strike || 1);
    return Math.min(Math.max(margin + share * (width - 2 * margin), 4), width - 4).toFixed(1);
  };
  const picture = svg(
    `svg.${isBreached(contract) ? "breached" : "within"}`,
    { viewBox: `0 0 ${width} 16`, width, height: 16, "aria-hidden": true },
    svg("path.rail", { d: `M${margin} 2v12m0-6H${width - margin}m0-6v12` }),
    svg("path.span", { d: `M${x(contract.low ?? last)} 8H${x(contract.high ?? last)}` }),
    svg("circle", { cx: x(last), cy: 8, r: 3.5 }),
  );
  return html("span.gauge", html("span", lower.strike), picture, html("span", upper.strike));
}
