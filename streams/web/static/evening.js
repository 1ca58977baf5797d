// The evening in one view: what lists next, what blocks the file, and the ruling that clears it.

import { html } from "./dom.js";
import { badge, contractLink, counted, day, sentence } from "./words.js";

const STATES = { held: "Held", no_price: "No price", no_tick: "No ticks", not_closed: "No feed" };

export function eveningCard(evening) {
  const { blocks, waiting, listing, states } = evening;
  const finished = (states.ok ?? 0) + (states.stale ?? 0);
  const totals = [
    counted(evening.listed, "new strike"),
    evening.adjusted && `${evening.adjusted.toLocaleString("en-GB")} adjusted`,
    `${counted(finished, "contract")} closed`,
    states.stale && `${states.stale} on a stale price`,
  ];
  return html(
    "section.card.evening",
    { id: "evening" },
    html(
      "header",
      html(
        "h2",
        `Listing for ${evening.days.map(day).join(" and ")}`,
        html("small", totals.filter(Boolean).join(" · ")),
      ),
      verdict(evening),
    ),
    blocks.first.map(block),
    blocks.count > blocks.first.length &&
      html(
        "p.row.faint",
        `${counted(blocks.count - blocks.first.length, "more contract")} to clear. `,
        html("code", "strikeline status"),
        " names them all.",
      ),
    names("Not closed yet", waiting, (contract) => contractLink(contract)),
    names("New strikes", listing, ({ contract, listed, adjusted }) => [
      contractLink(contract),
      ` ${listed}`,
      adjusted > 0 && `, ${adjusted} adjusted`,
    ]),
  );
}

export function remedyList(remedies) {
  return html(
    "dl.remedies",
    remedies.map(({ when, command }) => [html("dt", sentence(when)), html("dd", code(command))]),
  );
}

/** A line may break between words, but not after an option's dashes. */
function code(command) {
  const words = command.split(" ").flatMap((word) => [" ", html("span", word)]);
  return html("code", words.slice(1));
}

function verdict({ can_go: canGo, blocks }) {
  if (canGo) return badge("The file can go", "good");
  if (blocks.count) return badge(`Blocked by ${blocks.count.toLocaleString("en-GB")}`, "bad");
  return badge("Waiting for the close", "plain");
}

function block({ contract, state, detail, remedies }) {
  return html(
    "div.row.block",
    html("div", contractLink(contract), " ", badge(STATES[state], "bad")),
    html("div", html("p", html("bdi", sentence(detail))), remedyList(remedies)),
  );
}

function names(title, { count, first }, content) {
  const more = count - first.length;
  return (
    count > 0 &&
    html(
      "div.row.block",
      html("b", title),
      html(
        "span.chips",
        first.map((one) => html("span.strike", content(one))),
        more > 0 && html("span.faint", `and ${more.toLocaleString("en-GB")} more`),
      ),
    )
  );
}
