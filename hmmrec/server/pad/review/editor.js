// The chosen part close up, with its text, its other readings and its symbols.

import { $, html, toast } from "../dom.js";
import { cutting, rectangle, sides, widened } from "./cuttings.js";
import { advance, change, choose, chosenBox, chosenGlyph, chosenRow, chosenSpan, edit, model, onChange, parts } from "./model.js";
import { inTurn } from "./turns.js";

const DOUBTFUL_GLYPH = 0.7;
const CONTEXT = 5; // tokens on each side of a difference
const field = $("#text");

export const character = ({ label, character }) => html(character ? "span" : "code", { class: character ? "character" : "" }, character || label);
const choices = () => chosenGlyph()?.alternatives ?? chosenSpan()?.alternatives.map((label) => ({ label })) ?? [];
const textNow = () => (model.isAdding ? "" : (chosenGlyph()?.label ?? chosenSpan()?.source ?? chosenRow()?.text ?? ""));

function showFault(text) {
  Object.assign($("#fault"), { textContent: text, hidden: !text });
}

function showCloseUp() {
  const [box, frame] = [chosenBox(), $("#close-up")];
  if (!box || !model.page.has_original) return frame.replaceChildren();
  const unit = sides(model.page.box)[0] / 100;
  const around = widened(box, Math.max(unit, 9 * unit - sides(box)[0] / 2), Math.max(unit, 3 * unit - sides(box)[1] / 2));
  const glyphs = (chosenSpan()?.glyphs ?? []).map((own, glyph) => {
    const name = glyph === model.chosen.glyph ? "glyph" : own.probability < DOUBTFUL_GLYPH ? "doubtful" : "";
    return rectangle(widened(own.box, unit / 3), { class: name, click: () => choose({ ...model.chosen, glyph }) });
  });
  const outline = rectangle(widened(box, unit / 4), { class: "left-out" });
  frame.replaceChildren(cutting(model.page.number, around, frame.clientWidth || 400, frame.clientHeight || 180, outline, ...glyphs));
}

/** Return another reading with what differs from the present one marked, and without what is far from that. */
function difference(text, present) {
  const [own, other] = [text, present].map((latex) => latex.match(/\\[A-Za-z]+|./gsu) ?? []);
  let [start, end] = [0, 0];
  while (start < own.length && own[start] === other[start]) start++;
  while (end < Math.min(own.length, other.length) - start && own.at(-1 - end) === other.at(-1 - end)) end++;
  const [before, after] = [own.slice(0, start), own.slice(own.length - end)];
  const changed = own.slice(start, own.length - end).join("");
  const mark = changed ? html("mark", {}, changed) : html("del", {}, other.slice(start, other.length - end).join(""));
  const [head, tail] = [start > CONTEXT ? "…" : "", end > CONTEXT ? "…" : ""];
  return html("code", { title: text }, head + before.slice(-CONTEXT).join(""), mark, after.slice(0, CONTEXT).join("") + tail);
}

function glyphButton(own, glyph) {
  const name = own.probability === 1 ? "settled" : own.probability < DOUBTFUL_GLYPH ? "doubtful" : "";
  const click = () => choose({ ...model.chosen, glyph });
  return html("button", { class: name, title: own.label, "aria-pressed": glyph === model.chosen.glyph, click }, character(own));
}

const showButton = () => ($("#accept").textContent = field.value === textNow() && !$("#kind").value ? "Right ⏎" : "Save ⏎");

let shown = {};
onChange(() => {
  const { page, chosen, offer, isAdding } = model;
  $("#editor").hidden = !page || !$("#question").hidden;
  $("#twins").hidden = !offer;
  if (offer) $("#twins").replaceChildren(`${offer.count} more like the last `, html("kbd", {}, "T"));
  if (!page || (page === shown.page && chosen === shown.chosen && isAdding === shown.isAdding)) return;
  shown = { page, chosen, isAdding };
  const span = chosenSpan();
  const name = chosenGlyph() ? "Symbol" : span ? (span.mathml ? "Formula" : "Word") : chosen?.area ? "Area" : "Line";
  $("#chosen").textContent = isAdding ? "New line" : chosen ? name : "";
  Object.assign(field, { value: textNow(), disabled: !chosen && !isAdding, placeholder: chosen || isAdding ? "LaTeX or words" : "Choose a word or formula" });
  $("#kind").value = "";
  showButton();
  showFault("");
  showCloseUp();
  const shownAs = (own) => (span.mathml && !chosenGlyph() ? difference(own.label, span.text) : character(own));
  const button = (own, at) => html("button", { click: () => inTurn(() => take(at)) }, html("kbd", {}, `${at + 1}`), shownAs(own));
  $("#choices").replaceChildren(...choices().slice(0, 9).map(button));
  $("#glyphs").replaceChildren(...(span?.glyphs ?? []).map(glyphButton));
});

export async function nextDoubt(direction = 1) {
  if (!(await advance(direction, true))) toast("Nothing is doubtful any more. hmmrec convert gives the corrected document.");
}

/** After a symbol, its formula is chosen, since more may be wrong with that. */
async function goOn(wasGlyph) {
  if (wasGlyph) choose({ row: model.chosen.row, span: model.chosen.span });
  else await nextDoubt();
}

async function save(act, fields, staysHere) {
  const wasGlyph = Boolean(chosenGlyph());
  const wasDoubt = parts().some(({ row, span, is_doubtful }) => is_doubtful && row === model.chosen?.row && span === model.chosen.span);
  staysHere ||= act === "type" && !wasGlyph && !wasDoubt; // the user is reading on from here
  const notes = await edit(act, fields);
  $("#transcription").focus();
  if (notes.length) toast(notes.join("; "));
  if (!staysHere && model.chosen) await goOn(wasGlyph);
}

/** Take one of the other readings. */
export async function take(at) {
  const [choice, is_formula] = [choices()[at], Boolean(chosenSpan()?.mathml)];
  if (choice) await save("type", { text: choice.label, is_formula });
}

/** Save what the field says, or confirm the part if that is unchanged. */
export async function accept(staysHere) {
  const [text, kind] = [field.value, $("#kind").value];
  const fields = { text, is_formula: kind ? kind === "formula" : null };
  if (model.isAdding) return save("add", { ...fields, area: undefined }, true);
  if (text !== textNow() || kind) return save("type", fields, staysHere);
  const isOpen = chosenGlyph() || (chosenSpan() ? !chosenSpan().is_settled : chosenRow()?.kind === "unread");
  if (isOpen) return save("confirm", {}, staysHere);
  $("#transcription").focus();
  await nextDoubt();
}

/** Leave the chosen part out. After a doubt, go on to the next. */
export async function remove() {
  const [wasDoubt, { row, span } = {}] = [chosenSpan()?.is_doubtful && !chosenGlyph(), model.chosen ?? {}];
  const count = model.page.rows.length;
  await edit("delete");
  if (!wasDoubt) return;
  model.chosen = { row, span: model.page.rows.length < count ? -1 : span - 1 };
  const nearby = model.page.rows.length ? { row: Math.min(row, model.page.rows.length - 1) } : null;
  if (!(await advance(1, true))) choose(nearby);
}

export function beginEditing() {
  field.focus();
  if (chosenGlyph() || (chosenSpan() && !chosenSpan().mathml)) field.select();
}

export function beginAdding() {
  change({ isAdding: true });
  field.focus();
}

/** Choose the next symbol of the chosen formula, from the most doubtful on. */
export function nextSymbol() {
  const glyphs = chosenSpan()?.glyphs ?? [];
  const order = [...glyphs.keys()].sort((one, other) => glyphs[one].probability - glyphs[other].probability);
  if (order.length) choose({ ...model.chosen, glyph: order[(order.indexOf(model.chosen.glyph) + 1) % order.length] });
}

/** The field gives up the keys at once, so that those that follow are not typed into it while the server works. */
export async function submit(staysHere) {
  $("#transcription").focus();
  try {
    await accept(staysHere);
  } catch (error) {
    field.focus();
    if (!error.status || error.status === 409) throw error;
    showFault(error.message);
  }
}

field.oninput = $("#kind").onchange = showButton;
$("#text-form").onsubmit = (event) => {
  event.preventDefault();
  inTurn(submit, showFault);
};
field.onkeydown = (event) => {
  if (event.key === "Enter" && event.shiftKey) {
    event.preventDefault();
    inTurn(() => submit(true), showFault);
  } else if (event.key === "Escape") {
    shown = {};
    change({ isAdding: false });
    $("#transcription").focus();
  }
};
