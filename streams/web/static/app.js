// Asks the API for the page in the address once a second, and draws the answer.

import { contractPage } from "./contract.js";
import { html, patch } from "./dom.js";
import { overviewPage } from "./overview.js";
import { counted } from "./words.js";

const POLL_MS = 1000;
const TIMEOUT_MS = 8000;
const ROWS_AT_ONCE = 50;

const STATES = {
  live: ["Live"],
  waiting: ["Waiting", "Waiting for a worker to create the topics."],
  catching_up: ["Catching up", "Reading the topics. The contracts will appear in a moment."],
  out_of_touch: ["Out of touch", "Kafka cannot be read, so what is shown may be out of date."],
  lost: ["No connection", "Strikeline does not answer, so what is shown may be out of date."],
};

const [view, notice, connection] = ["view", "notice", "connection"].map((id) =>
  document.getElementById(id),
);
const choices = { match: "", limit: ROWS_AT_ONCE, isZoomed: false };
let latest = { request: 0 };
let timer;

function chosenContract() {
  return new URLSearchParams(location.hash.slice(1)).get("contract");
}

async function refresh() {
  clearTimeout(timer);
  const name = chosenContract();
  const request = ++latest.request;
  const address = name
    ? `api/contracts/?${new URLSearchParams({ name })}`
    : `api/contracts?${new URLSearchParams({ match: choices.match, limit: choices.limit })}`;
  const answer = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json())
    .catch(() => null);
  if (request !== latest.request) return;
  if (!document.hidden) timer = setTimeout(refresh, POLL_MS);
  showState(answer?.board ?? "lost", answer?.skipped_records);
  if (answer) {
    latest = { request, name, answer };
    draw();
  }
}

function showState(state, skipped) {
  const [label, warning] = STATES[state];
  if (connection.textContent !== label) connection.textContent = label;
  connection.dataset.state = state;
  const unread = skipped ? `Skipped ${counted(skipped, "unreadable record")}; see the log.` : "";
  notice.textContent = warning ?? unread;
  notice.hidden = !notice.textContent;
}

function draw() {
  const { name, answer } = latest;
  if (!answer) return;
  document.title = name ? `${name} · Strikeline` : "Strikeline";
  if (!name) patch(view, [overviewPage(answer, choices)]);
  else if (answer.error) patch(view, [html("p.empty", `Nothing to show: ${answer.error}.`)]);
  else patch(view, [contractPage(answer, choices, view.clientWidth)]);
}

view.addEventListener("input", ({ target }) => {
  if (target.id === "match") Object.assign(choices, { match: target.value, limit: ROWS_AT_ONCE });
  if (target.id === "zoom") choices.isZoomed = target.checked;
  refresh();
});
view.addEventListener("click", ({ target }) => {
  if (target.id !== "more") return;
  choices.limit *= 2;
  refresh();
});
addEventListener("hashchange", () => refresh().then(() => scrollTo(0, 0)));
addEventListener("resize", draw);
document.addEventListener("visibilitychange", refresh);
refresh();
