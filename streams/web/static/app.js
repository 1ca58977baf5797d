// Asks the API for the page in the address once a second, and draws the answer.

import { contractPage } from "./contract.js";
import { html, patch } from "./dom.js";
import { overviewPage } from "./overview.js";
import { addressOf, counted, sentence } from "./words.js";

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

const [view, notice, connection, search] = ["view", "notice", "connection", "match"].map((id) =>
  document.getElementById(id),
);
const query = { match: "", state: "all", sort: "rank", limit: ROWS_AT_ONCE };
// `unfolded` is the contract whose commands the front page shows.
const choices = { query, isZoomed: false, unfolded: null, author: "", reason: "", copied: null };
let latest = { request: 0 };
let timer;

function chosenContract() {
  return new URLSearchParams(location.hash.slice(1)).get("contract");
}

function answerTo(name) {
  const parameters = new URLSearchParams(name ? { name } : query);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  return fetch(`api/contracts${name ? "/" : ""}?${parameters}`, { signal })
    .then((response) => response.json())
    .catch(() => null);
}

async function refresh() {
  clearTimeout(timer);
  const name = chosenContract();
  const request = ++latest.request;
  const answer = await answerTo(name);
  if (request !== latest.request) return;
  if (!document.hidden) timer = setTimeout(refresh, POLL_MS);
  showState(answer ?? {});
  if (answer) {
    latest = { request, name, answer };
    draw();
  }
}

function showState({ board: state = "lost", skipped_records: skipped, worker_waits: waits = [] }) {
  const [label, warning] = STATES[state];
  if (connection.textContent !== label) connection.textContent = label;
  connection.dataset.state = state;
  const unread = skipped ? `Skipped ${counted(skipped, "unreadable record")}; see the log.` : "";
  notice.textContent = [...waits.map((wait) => `${sentence(wait)}.`), warning ?? unread].join(" ");
  notice.hidden = !notice.textContent;
}

function draw() {
  const { name, answer } = latest;
  if (!answer) return;
  document.title = name ? `${name} · Strikeline` : "Strikeline";
  const focused = document.activeElement.id;
  if (!name) patch(view, [overviewPage(answer, choices)]);
  else if (answer.error) patch(view, [html("p.empty", `Nothing to show: ${answer.error}.`)]);
  else patch(view, [contractPage(answer, choices, view.clientWidth)]);
  // Rows change places, and the focus must stay with the contract.
  document.getElementById(focused)?.focus({ preventScroll: true });
}

function ask(changes) {
  Object.assign(query, { limit: ROWS_AT_ONCE }, changes);
  return refresh();
}

/** A page that is not on HTTPS or loopback has no `navigator.clipboard`, but can copy a selection. */
function copy(code) {
  getSelection().selectAllChildren(code);
  if (document.execCommand("copy")) choices.copied = code.textContent;
}

// What a control does, by its name.
const ACTIONS = {
  state: ({ value }) => ask({ state: value }),
  sort: ({ value }) => ask({ sort: value }),
  more: async () => {
    const shown = query.limit;
    await ask({ limit: shown * 2 });
    view.querySelectorAll("tbody a")[shown]?.focus();
  },
  zoom: ({ checked }) => (choices.isZoomed = checked),
  unfold: ({ value }) => Object.assign(choices, { unfolded: value || null, reason: "" }),
  author: ({ value }) => (choices.author = value),
  reason: ({ value }) => (choices.reason = value),
  copy: (button) => copy(button.previousSibling),
};

function act(control) {
  if (!control) return;
  ACTIONS[control.name](control);
  draw();
}

/** Focus goes to a contract's title, and on the way back to its row. */
async function turnPage() {
  const left = latest.name;
  Object.assign(choices, { unfolded: null, reason: "" });
  await refresh();
  if (document.activeElement === search && !latest.name) return;
  scrollTo(0, 0);
  (document.getElementById(`row-${left}`) ?? view.querySelector("h1, h2"))?.focus();
}

view.addEventListener("input", ({ target }) => act(target));
view.addEventListener("click", ({ target }) => act(target.closest("button")));
search.addEventListener("input", () => {
  if (chosenContract()) location.hash = "";
  ask({ match: search.value, state: "all" });
});
search.form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [first] = (await answerTo(null))?.contracts ?? [];
  if (first && query.match) location.hash = addressOf(first.contract);
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  search.focus();
  search.select();
});
addEventListener("hashchange", turnPage);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", refresh);
refresh();
