// A session's price, high and low, against the second-highest and second-lowest strikes.

import { html, svg } from "./dom.js";
import { clock, months } from "./words.js";

const MINUTE_MS = 60_000;
const MARGIN = { top: 8, bottom: 24, beside: 8 };
const LABEL_HEIGHT = 14;
const CHARACTER_WIDTH = 8;
const FEW_POINTS = 30;

export function chart(contract, width, isZoomed) {
  const isNarrow = width < 500;
  const height = isNarrow ? 250 : 290;
  const { opens, closes, breaks, points, extremes } = contract.chart;
  const levels = [
    { kind: "threshold", name: "2nd highest", price: contract.second_highest?.strike },
    { kind: "extreme", name: "High", price: contract.high },
    { kind: "extreme", name: "Low", price: contract.low },
    { kind: "threshold", name: "2nd lowest", price: contract.second_lowest?.strike },
  ].filter(({ price }) => price);
  const [bottom, top] = padded([
    ...levels.filter(({ kind }) => !isZoomed || kind === "extreme").map(({ price }) => price),
    ...points.map(([, price]) => price),
    contract.last ?? contract.high,
  ]);
  const isShown = (price) => bottom <= price && price <= top;
  const label = ({ name, price }) =>
    (isNarrow ? "" : `${name} `) + price.replace(/(\.\d{4})\d+/, "$1…");
  const room = (texts) =>
    MARGIN.beside + CHARACTER_WIDTH * Math.max(0, ...texts.map((text) => String(text).length));
  const [left, right] = [room(steps(bottom, top)), width - room(levels.map(label))];
  const minuteOf = (moment) => (new Date(moment) - new Date(opens)) / MINUTE_MS;
  const x = scale(0, minuteOf(closes), left, right);
  const y = scale(bottom, top, height - MARGIN.bottom, MARGIN.top);
  const across = (price) => ({ d: `M${left} ${y(price)}H${right}` });
  const place = ([minute, price]) => [x(minute), y(price)];
  const line = [...extremes, ...points].sort(([a], [b]) => a - b).map(place);
  // A lone price has stood since it traded.
  if (line.length === 1 && contract.session === "closed") line.push([right, line[0][1]]);
  const shown = levels.filter(({ price }) => isShown(price)).sort((a, b) => b.price - a.price);
  const heights = apart(shown.map(({ price }) => y(price) + 4));

  return svg(
    `svg.chart.${contract.has_breach_rule ? "ruled" : "unruled"}`,
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The session's price" },
    steps(bottom, top).map((price) => [
      svg("path.grid", across(price)),
      svg("text.axis.prices", { x: left - 8, y: y(price) + 4 }, String(price)),
    ]),
    hours(opens, closes, right - left).map((moment) =>
      svg("text.axis.times", { x: x(minuteOf(moment)), y: height - 5 }, clock(moment, contract.zone)),
    ),
    breaks.map((hours) => {
      const [from, to] = hours.map((moment) => x(minuteOf(moment)));
      return svg("path.break", { d: `M${from} ${y(top)}H${to}V${y(bottom)}H${from}Z` });
    }),
    contract.high &&
      svg("path.band", { d: `${across(contract.high).d}V${y(contract.low)}H${left}Z` }),
    shown.map((level, index) => [
      svg(`path.${level.kind}`, across(level.price)),
      svg(`text.${level.kind}`, { x: right + 8, y: heights[index] }, label(level)),
    ]),
    svg("polyline.price", { points: line.join(" ") }),
    points.length <= FEW_POINTS &&
      points.map(place).map(([cx, cy]) => svg("circle.seen", { cx, cy, r: 2.5 })),
    extremes.map(place).map(([cx, cy]) => svg("circle.estimated", { cx, cy, r: 3 })),
    points.slice(-1).map(place).map(([cx, cy]) => svg("circle.tip", { cx, cy, r: 4 })),
    contract.breaches
      .filter(({ threshold }) => isShown(threshold))
      .map(({ at, threshold }) =>
        svg("circle.crossing", { cx: x(minuteOf(at)), cy: y(threshold), r: 4.5 }),
      ),
  );
}

export function legend({ second_highest: upper, second_lowest: lower, ...contract }) {
  const expiries = upper && months([...new Set([upper.expiry, lower.expiry])]);
  return html(
    `p.legend.${contract.has_breach_rule ? "ruled" : "unruled"}`,
    upper && html("span.dashes", `2nd highest and lowest of ${expiries}`),
    contract.breaches.length > 0 && html("span.ring", "Breach"),
    contract.chart.extremes.length > 0 && html("span.ring.estimated", "Time estimated"),
  );
}

function scale(from, to, start, end) {
  return (value) => Math.round((start + ((value - from) / (to - from)) * (end - start)) * 10) / 10;
}

function padded(prices) {
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const room = (most - least || most / 100) * 0.08;
  return [least - room, most + room];
}

/** Round prices for the grid: four or five of them. */
function steps(bottom, top) {
  const rough = (top - bottom) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((times) => times * unit >= rough);
  const first = Math.ceil(Math.max(bottom, 0) / step);
  const length = Math.floor(top / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

function hours(opens, closes, room) {
  const hour = 60 * MINUTE_MS;
  const first = Math.ceil(new Date(opens) / hour);
  const length = Math.floor(new Date(closes) / hour) - first + 1;
  const every = Math.ceil((length * 56) / room);
  return Array.from({ length }, (_, index) => (first + index) * hour).filter(
    (_, index) => index % every === 0,
  );
}

/** Moves labels, given from the top down, so that none covers another. */
function apart(wanted) {
  const pushed = (sign, heights) => {
    let limit = -Infinity;
    return heights.map((height) => sign * (limit = Math.max(sign * height, limit + LABEL_HEIGHT)));
  };
  const [down, up] = [pushed(1, wanted), pushed(-1, wanted.toReversed()).reverse()];
  return down.map((height, index) => (height + up[index]) / 2);
}
