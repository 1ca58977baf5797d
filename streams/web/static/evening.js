// The evening in one view: what lists next, what blocks the file, and the ruling that clears it.

import { html } from "./dom.js";
import { badge, card, chips, contractLink, counted, day, label, number, sentence } from "./words.js";

const STATES = { no_tick: "No ticks", not_closed: "No feed" };

export function eveningCard(evening, choices) {
  const { blocks, would_be_held: warnings, waiting, listing, pending, states } = evening;
  const finished = (states.ok ?? 0) + (states.stale ?? 0);
  const totals = [
    counted(evening.listed, "new strike"),
    evening.adjusted && `${number(evening.adjusted)} adjusted`,
    `${counted(finished, "contract")} closed`,
    states.stale && `${states.stale} on a stale price`,
  ];
  const title = `Listing for ${evening.days.map(day).join(" and ")}`;
  const rows = ({ count, first }, more) => [
    first.map((item) => block(item, choices)),
    count > first.length && html("p.row.faint", counted(count - first.length, "more contract"), more),
  ];
  return card(
    { id: "evening", title, subtitle: totals.filter(Boolean).join(" · "), aside: verdict(evening) },
    rows(warnings, " would be held."),
    rows(blocks, " to clear, below."),
    names("Pending rulings", pending, ({ contract, kind, date, ruling_id: id }) => [
      contractLink(contract, `pending-${id}`),
      ` ${kind}${date ? ` for ${day(date)}` : ""}`,
    ]),
    finished > 0 && names("Not closed yet", waiting, (name) => contractLink(name, "waiting")),
    names("New strikes", listing, ({ contract, listed, adjusted }) => [
      contractLink(contract, "listing"),
      ` ${listed}`,
      adjusted > 0 && `, ${adjusted} adjusted`,
    ]),
  );
}

/** The commands, with the author and the reason that are typed above them. */
export function remedyList(remedies, { author, reason, copied }) {
  const field = (name, title, value) => html("label", title, html("input", { id: name, name, value }));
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
  if (blocks.count) return badge(`Blocked by ${number(blocks.count)}`, "bad");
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
    html("div", contractLink(contract, "block"), " ", badge(STATES[state] ?? label(state), "bad")),
    html("p", html("bdi", sentence(detail))),
    remedies && html("button", toggle, "Commands"),
    isUnfolded && remedyList(remedies, choices),
  );
}

function names(title, { count, first }, content) {
  const more = count > first.length && html("small", `and ${number(count - first.length)} more`);
  const shown = html("span.strikes", chips("listed", first.map(content)), more);
  return count > 0 && html("div.row.block", html("b", title), shown);
}
