// The evening in one view: what lists next, what blocks the file, and the ruling that clears it.

import { html } from "./dom.js";
import { badge, contractLink, counted, day, sentence } from "./words.js";

const STATES = { held: "Held", no_price: "No price", no_tick: "No ticks", not_closed: "No feed" };

export function eveningCard(evening, choices) {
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
    blocks.first.map((blocked) => block(blocked, choices)),
    blocks.count > blocks.first.length &&
      html(
        "p.row.faint",
        `${counted(blocks.count - blocks.first.length, "more contract")} to clear. `,
        html("code", "strikeline status"),
        " names them all.",
      ),
    names("Not closed yet", waiting, (contract) => contractLink(contract, "waiting")),
    names("New strikes", listing, ({ contract, listed, adjusted }) => [
      contractLink(contract, "listing"),
      ` ${listed}`,
      adjusted > 0 && `, ${adjusted} adjusted`,
    ]),
  );
}

/** The commands, with the author and the reason that are typed above them. */
export function remedyList(remedies, { author, reason, copied }) {
  const field = (name, label, value) => html("label", label, html("input", { id: name, name, value }));
  const commands = remedies.map(({ when, command }, index) => {
    const whole = `${command} --author ${shellWord(author)} --reason ${shellWord(reason)}`;
    const copy = { id: `copy-${index}`, name: "copy", "aria-describedby": `when-${index}` };
    return [
      html("dt", { id: `when-${index}` }, sentence(when)),
      html("dd", code(whole), html("button", copy, whole === copied ? "Copied" : "Copy")),
    ];
  });
  return html(
    "div.remedies",
    html("p", field("author", "Your name", author), field("reason", "Reason", reason)),
    html("dl", commands),
  );
}

/** An empty author or reason is refused, where a placeholder would be recorded for good. */
function shellWord(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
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

function block({ contract, state, detail, remedies }, choices) {
  const isUnfolded = contract === choices.unfolded;
  const toggle = {
    id: `unfold-${contract}`,
    name: "unfold",
    value: isUnfolded ? "" : contract,
    "aria-expanded": String(isUnfolded),
    "aria-label": `Commands for ${contract}`,
  };
  return html(
    "div.row.block",
    html("div", contractLink(contract, "block"), " ", badge(STATES[state], "bad")),
    html("p", html("bdi", sentence(detail))),
    html("button", toggle, "Commands"),
    isUnfolded && remedyList(remedies, choices),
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
        first.map((item) => html("span.strike", content(item))),
        more > 0 && html("span.faint", `and ${more.toLocaleString("en-GB")} more`),
      ),
    )
  );
}
