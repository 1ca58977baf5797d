// Every contract: what needs attention first, then what is nearest a breach.

import { html, svg } from "./dom.js";
import { eveningCard } from "./evening.js";
import { ATTENTION, NONE, age, badges, card, change, contractLink, counted } from "./words.js";
import { day, distance, figure, isBreached, number } from "./words.js";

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
  pending: "Ruling pending",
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
  const options = states.map((value) =>
    html("option", { value, selected: value === state }, `${STATES[value]} (${number(counts[value])})`),
  );
  const aside = html("label", "Show", html("select", { id: "state", name: "state" }, options));
  const tally = (label, count, tone) => figure(label, number(count), count && tone);
  const tallies = [
    tally("Contracts", counts.all),
    tally("In session", counts.open),
    tally("In breach", counts.breached, "breach"),
    tally("Need attention", counts.attention, "bad"),
  ];
  const more = html("button", { id: "more", name: "more" }, "Show more");
  return html(
    "div.overview",
    !match && html("dl.card.figures", tallies),
    !match && evening.days.length > 0 && eveningCard(evening, choices),
    card(
      { title: "Contracts", subtitle: match && "Enter opens the first", aside },
      contracts.length > 0
        ? html("table.contracts", heading(sort), html("tbody", contracts.map(row)))
        : html("p.empty", counts.all ? "No contract matches." : "None yet."),
      matched > contracts.length &&
        html("footer", `${contracts.length} of ${counted(matched, "contract")}`, more),
    ),
  );
}

function heading(sort) {
  const cells = COLUMNS.map(([kind, title, key]) => {
    const order = key && { [key]: "ascending", [`-${key}`]: "descending" }[sort];
    const button = { id: `sort-${key}`, name: "sort", value: sort === key ? `-${key}` : key };
    return html(`th.${kind}`, { "aria-sort": order }, key ? html("button", button, title) : title);
  });
  return html("thead", html("tr", cells));
}

function row(contract) {
  const { underlying, product, session_date: date, has_breach_rule: hasRule } = contract;
  const cell = (kind, label, text) => html(`td.number.${kind}`, { "data-label": label }, text);
  const link = contractLink(contract.contract, "row");
  return html(
    "tr",
    html("td.name", link, html("small", html("bdi", underlying), " · ", product)),
    html("td.state", badges(contract), html("small", date ? day(date) : "No ticks yet")),
    cell("price", "Price", contract.last ?? NONE),
    cell("change", "Change", change(contract)),
    html("td.range", gauge(contract)),
    cell(isBreached(contract) ? "breach" : "plain", "To a breach", hasRule && distance(contract)),
    cell("age", "Feed age", age(contract.feed_age_seconds)),
    cell("strikes", "Strikes", number(contract.strikes)),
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
