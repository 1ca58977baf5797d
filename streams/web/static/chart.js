// A session's price, high and low, against the second-highest and second-lowest strikes.

import { svg } from "./dom.js";
import { clock, month } from "./words.js";

const MINUTE_MS = 60_000;
const MARGIN = { top: 8, bottom: 24, left: 46 };
const LABEL_HEIGHT = 15;

export function chart(contract, width, isZoomed) {
  const height = width < 500 ? 260 : 310;
  const { opens, closes, points } = contract.chart;
  const minuteOf = (moment) => (new Date(moment) - new Date(opens)) / MINUTE_MS;
  const levels = [contract.high, contract.low, contract.last].filter(Boolean);
  const prices = [...levels.map(Number), ...points.map(([, price]) => price)];
  const thresholds = [
    ["Second-highest", contract.second_highest, -7],
    ["Second-lowest", contract.second_lowest, 16],
  ].filter(([, threshold]) => threshold);
  const strikes = isZoomed ? [] : thresholds.map(([, { strike }]) => Number(strike));
  const [bottom, top] = padded([...prices, ...strikes]);
  const longest = Math.max(...levels.map((level) => level.length));
  const left = MARGIN.left;
  const right = width - (width < 500 ? 8 : 44 + 7 * Math.min(longest, 12));
  const floor = height - MARGIN.bottom;
  const x = scale(0, minuteOf(closes), left, right);
  const y = scale(bottom, top, floor, MARGIN.top);
  const isShown = (price) => bottom <= price && price <= top;
  const across = (price) => ({ d: `M${left} ${y(price)}H${right}` });
  const tip = points.at(-1);

  return svg(
    `svg.chart.${contract.has_breach_rule ? "ruled" : "unruled"}`,
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The session's price" },
    steps(bottom, top).map((price) => [
      svg("path.grid", across(price)),
      svg("text.axis", { x: left - 8, y: y(price) + 4, "text-anchor": "end" }, String(price)),
    ]),
    hours(opens, closes, right - left).map((moment) =>
      svg("text.axis", { x: x(minuteOf(moment)), y: height - 5, "text-anchor": "middle" }, clock(moment)),
    ),
    contract.high && contract.low && [
      svg("path.band", { d: `${across(contract.high).d}V${y(contract.low)}H${left}Z` }),
      svg("path.extreme", across(contract.high)),
      svg("path.extreme", across(contract.low)),
      width >= 500 && extremeLabels(contract, right + 8, y),
    ],
    thresholds
      .filter(([, { strike }]) => isShown(Number(strike)))
      .map(([, { strike }]) => svg("path.threshold", across(strike))),
    svg("polyline.price", { points: points.map(([at, price]) => `${x(at)},${y(price)}`).join(" ") }),
    tip && svg("circle.tip", { cx: x(tip[0]), cy: y(tip[1]), r: 4 }),
    contract.breaches
      .filter(({ threshold }) => isShown(Number(threshold)))
      .map(({ at, threshold, expiry }) =>
        svg(
          "circle.crossing",
          { cx: x(minuteOf(at)), cy: y(threshold), r: 5 },
          svg("title", `${clock(at)}: ${month(expiry)} passed ${threshold}`),
        ),
      ),
    thresholds
      .filter(([, { strike }]) => isShown(Number(strike)))
      .map(([name, { strike, expiry }, shift]) =>
        svg("text.threshold", { x: left + 6, y: y(strike) + shift }, `${name} ${strike} · ${month(expiry)}`),
      ),
  );
}

function scale(from, to, start, end) {
  return (value) => Math.round((start + ((value - from) / (to - from)) * (end - start)) * 10) / 10;
}

function padded(prices) {
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const room = (most - least || most / 100) * 0.12;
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

function extremeLabels({ high, low }, x, y) {
  const apart = Math.max(LABEL_HEIGHT - (y(low) - y(high)), 0) / 2;
  return [
    svg("text.extreme", { x, y: y(high) + 4 - apart }, `High ${high}`),
    svg("text.extreme", { x, y: y(low) + 4 + apart }, `Low ${low}`),
  ];
}
