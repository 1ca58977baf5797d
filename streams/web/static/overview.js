// Every contract: what needs attention first, then what is nearest a breach.

import { html, svg } from "./dom.js";
import { eveningCard } from "./evening.js";
import { ATTENTION, NONE, age, badges, change, contractLink, counted, day } from "./words.js";
import { distance, isBreached } from "./words.js";

const GAUGE = { width: 150, margin: 14 };
const STATES = {
  all: "All",
  attention: "Need attention",
  ...Object.fromEntries(Object.entries(ATTENTION).map(([state, [label]]) => [state, label])),
  breached: "In breach",
  open: "In session",
  closed: "Closed",
  waiting: "Waiting",
  suspended: "Suspended",
};
// Each column's class, its title, and the figure that it sorts by.
const COLUMNS = [
  ["name", "Contract", "contract"],
  ["state", "State", "rank"],
  ["number", "Price", "last"],
  ["number", "Change", "change"],
  ["range", "Range against the second strikes"],
  ["number", "To a breach", "breach_distance"],
  ["number", "Feed age", "feed_age_seconds"],
  ["number.strikes", "Strikes", "strikes"],
];

export function overviewPage({ counts, matched, contracts, evening }, choices) {
  const { match, state, sort } = choices.query;
  const states = Object.keys(STATES).filter((key) => counts[key] || key === state);
  const options = states.map((value) => {
    const label = `${STATES[value]} (${counts[value].toLocaleString("en-GB")})`;
    return html("option", { value, selected: value === state }, label);
  });
  return html(
    "div.overview",
    !match && [
      html(
        "dl.card.figures",
        tally("Contracts", counts.all),
        tally("In session", counts.open),
        tally("In breach", counts.breached, "breach"),
        tally("Need attention", counts.attention, "bad"),
      ),
      evening.days.length > 0 && eveningCard(evening, choices),
    ],
    html(
      "section.card",
      html(
        "header",
        html("h1", { tabindex: -1 }, "Contracts", match && html("small", "Enter opens the first")),
        html("label", "Show", html("select", { id: "state", name: "state" }, options)),
      ),
      contracts.length > 0
        ? html("table.contracts", heading(sort), html("tbody", contracts.map(row)))
        : html("p.empty", counts.all ? "No contract matches." : "None yet."),
      matched > contracts.length &&
        html(
          "footer",
          `${contracts.length} of ${counted(matched, "contract")}`,
          html("button", { id: "more", name: "more" }, "Show more"),
        ),
    ),
  );
}

function tally(label, count, tone = "plain") {
  const value = html(`dd.${count ? tone : "plain"}`, count.toLocaleString("en-GB"));
  return html("div", html("dt", label), value);
}

function heading(sort) {
  const cells = COLUMNS.map(([kind, title, figure]) => {
    if (!figure) return html(`th.${kind}`, title);
    const order = { [figure]: "ascending", [`-${figure}`]: "descending" }[sort];
    const value = sort === figure ? `-${figure}` : figure;
    const button = html("button", { id: `sort-${figure}`, name: "sort", value }, title);
    return html(`th.${kind}`, { "aria-sort": order }, button);
  });
  return html("thead", html("tr", cells));
}

function row(contract) {
  const figure = (kind, label, text) => html(`td.number.${kind}`, { "data-label": label }, text);
  return html(
    "tr",
    html(
      "td.name",
      contractLink(contract.contract, "row"),
      html("small", html("bdi", contract.underlying), " · ", contract.product),
    ),
    html(
      "td.state",
      badges(contract),
      html("small", contract.session_date ? day(contract.session_date) : "No ticks yet"),
    ),
    figure("price", "Price", contract.last ?? NONE),
    figure("change", "Change", change(contract)),
    html("td.range", gauge(contract)),
    figure(
      `distance.${isBreached(contract) ? "breach" : "plain"}`,
      "To a breach",
      contract.has_breach_rule && distance(contract),
    ),
    figure("age", "Feed age", age(contract.feed_age_seconds)),
    figure("strikes", "Strikes", contract.strikes.toLocaleString("en-GB")),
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
