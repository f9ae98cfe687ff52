// The review's frame: its list of pages, its buttons and its keys.

import { post } from "../api.js";
import { $, counted, html, toast } from "../dom.js";
import { accept, beginAdding, beginEditing, nextDoubt, nextSymbol, remove, submit, take } from "./editor.js";
import { beginSearching } from "./finding.js";
import { advance, choose, chosenBox, chosenGlyph, chosenSpan, edit, model, nearest, onChange, open, parts, update } from "./model.js";
import "./original.js";
import { actionOf, ask, isAsking, show } from "./question.js";
import "./transcription.js";
import { inTurn, isBusy } from "./turns.js";

const POLL_MS = 400;
let hasActed = false;

async function step(way) {
  const { state, pages, box, what } = await post(`review/${way}`, {});
  const isAnswer = pages.length > 1 || isAsking();
  model.offer = null;
  if (pages.length && !isAnswer) await open(pages[0], (page) => box && nearest(box, page));
  await update(state);
  toast(what ? `${way === "undo" ? "Undid" : "Redid"} ${what}` : `Nothing to ${way}`);
  if (isAsking()) await ask();
}

async function sideways(direction) {
  if (!chosenGlyph()) return advance(direction, false);
  const count = chosenSpan().glyphs.length;
  choose({ ...model.chosen, glyph: (model.chosen.glyph + direction + count) % count });
}

async function vertically(direction) {
  const rows = [...new Set(parts().map((part) => part.row))];
  const row = rows[rows.indexOf(model.chosen?.row) + direction];
  if (row === undefined || !model.chosen) return advance(direction, false);
  choose(nearest(chosenBox(), model.page, (part) => part.row === row));
}

const turnPage = (by) => model.state.pages[model.page.number + by] && open(model.page.number + by);
const wholeLine = () => model.chosen?.row !== undefined && choose({ row: model.chosen.row });

const ACTS = {
  "previous-page": () => turnPage(-1),
  "next-page": () => turnPage(1),
  "next-doubt": () => (show(null), nextDoubt()),
  questions: async () => (await ask(), isAsking() || toast("No question would settle much now.")),
  undo: () => step("undo"),
  redo: () => step("redo"),
  help: () => $("#help").showModal(),
  search: beginSearching,
  twins: () => model.offer && show(model.offer),
  edit: beginEditing,
  symbol: nextSymbol,
  line: () => (wholeLine(), beginEditing()),
  add: beginAdding,
  delete: remove,
  ...Object.fromEntries(["split", "join", "up", "down", "figure"].map((act) => [act, () => edit(act)])),
};

const KEYS = {
  Enter: () => accept(),
  Escape: () => chosenGlyph() && choose({ ...model.chosen, glyph: undefined }),
  ArrowLeft: () => sideways(-1),
  ArrowRight: () => sideways(1),
  ArrowUp: () => vertically(-1),
  ArrowDown: () => vertically(1),
  "Shift+ArrowUp": ACTS.up,
  "Shift+ArrowDown": ACTS.down,
  Delete: ACTS.delete,
  Backspace: ACTS.delete,
  "Shift+Delete": () => (wholeLine(), ACTS.delete()),
  "Shift+Backspace": () => (wholeLine(), ACTS.delete()),
  F2: ACTS.edit,
  "Shift+n": () => nextDoubt(-1),
  ...{ n: ACTS["next-doubt"], e: ACTS.edit, s: ACTS.symbol, l: ACTS.line, a: ACTS.add, t: ACTS.twins },
  ...{ b: ACTS.split, j: ACTS.join, f: ACTS.figure, q: ACTS.questions, "/": ACTS.search },
  ...Object.fromEntries([...Array(9).keys()].map((at) => [at + 1, () => take(at)])),
};
const KEYS_EVERYWHERE = { PageUp: ACTS["previous-page"], PageDown: ACTS["next-page"], "?": ACTS.help };

function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  const name = key.length === 1 ? key.toLowerCase() : key;
  if (ctrlKey || metaKey) return { z: shiftKey ? ACTS.redo : ACTS.undo, y: ACTS.redo, f: ACTS.search }[name];
  if (altKey) return undefined;
  return KEYS_EVERYWHERE[key] ?? (isAsking() ? actionOf(key) : ((shiftKey && KEYS[`Shift+${name}`]) || KEYS[name]));
}

/** A key that was pressed while the server worked may belong in the field that an earlier one has opened. */
function typeLate({ key, shiftKey }) {
  const field = document.activeElement;
  if (key === "Enter") return field.id === "text" ? submit(shiftKey) : void field.form.requestSubmit();
  if (key.length === 1) field.setRangeText(key, field.selectionStart, field.selectionEnd, "end");
  field.dispatchEvent(new Event("input"));
}

document.addEventListener("keydown", (event) => {
  const isOwn = event.target.closest("input, select, dialog") || (event.target.closest("button") && ["Enter", " "].includes(event.key));
  const isLate = isBusy() && event.key.length === 1 && !event.ctrlKey && !event.metaKey;
  if (isOwn || !model.page || !(isLate || actionFor(event))) return;
  event.preventDefault();
  if (event.repeat && isBusy()) return;
  hasActed = true;
  inTurn(() => (document.activeElement.matches("input") ? typeLate(event) : actionFor(event)?.()));
});

document.addEventListener("click", (event) => {
  hasActed = true;
  const button = event.target.closest("button");
  if (button && event.detail && !button.closest("dialog, #text-form")) $("#transcription").focus(); // so that the keys go on working
  if (button?.dataset.act && model.page) inTurn(ACTS[button.dataset.act]);
});
$("#transcription").ondblclick = beginEditing;
$("#pages").onchange = (event) => {
  const number = event.target.selectedIndex;
  inTurn(() => open(number));
  $("#transcription").focus();
};

let listed = null;
onChange(() => {
  const { state, page } = model;
  if (state !== listed) {
    listed = state;
    $("#pages").replaceChildren(...state.pages.map(({ name, doubts }) => html("option", {}, doubts ? `${name} · ${counted(doubts, "doubt")}` : `${name} ✓`)));
    $("#notes").replaceChildren(...state.notes.map((note) => html("p", { class: "problem" }, note)));
    const pages = counted(state.pages.length, "page");
    $("#progress").textContent = state.is_reading ? `Reading… ${pages} so far` : `${pages}, ${counted(state.corrections, "correction")} saved`;
    $("#doubts").replaceChildren(`${counted(state.pages.reduce((sum, own) => sum + own.doubts, 0), "doubt")} `, html("kbd", {}, "N"));
    $('[data-act="undo"]').disabled = !state.can_undo;
    $('[data-act="redo"]').disabled = !state.can_redo;
  }
  $("#pages").selectedIndex = page?.number ?? 0;
});

await inTurn(update);
while (model.state?.is_reading ?? true) {
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  await inTurn(update, () => {});
}
if (!hasActed) await inTurn(ask);
addEventListener("focus", () => inTurn(update, () => {}));
