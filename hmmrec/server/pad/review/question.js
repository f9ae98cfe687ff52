// A question: glyphs of one shape, each in its formula, and the labels that they may have.

import { post } from "../api.js";
import { $, counted, html, toast } from "../dom.js";
import { cutting, rectangle, sides, widened } from "./cuttings.js";
import { character, nextDoubt } from "./editor.js";
import { change, model, update } from "./model.js";
import { inTurn } from "./turns.js";

const STRIKING_KEYS = "abcdefghijklmnopqrstuvwxyz";
let asked = null;

export const isAsking = () => asked !== null;

/** Return the part of a glyph's formula that is near it. size: that of the formula's usual glyph. */
function surroundings({ box, around, size }) {
  const reach = widened(box, 3 * size, size);
  const near = around.map((side, at) => (at < 2 ? Math.max : Math.min)(side, reach[at]));
  return widened(near, 0.6 * size + 1e-6, 0.3 * size + 1e-6);
}

function memberButton(member, at) {
  const box = asked.is_about_glyphs ? surroundings(member) : widened(member.box, sides(member.box)[1] / 2, sides(member.box)[1] / 4);
  const mark = rectangle(widened(member.box, sides(box)[1] / 16), { class: asked.is_about_glyphs ? "glyph" : "" });
  const attributes = { "aria-pressed": false, "aria-label": `Strike out the one on ${member.page_name}`, title: member.page_name, click: () => strike(at) };
  const key = STRIKING_KEYS[at] ? [html("kbd", {}, STRIKING_KEYS[at].toUpperCase())] : [];
  return html("button", attributes, cutting(member.page, box, 190, 80, mark), ...key);
}

function strike(at) {
  const button = $("#members").children[at];
  if (button) button.ariaPressed = String(button.ariaPressed !== "true");
}

export function show(question) {
  asked = question;
  $("#question").hidden = !question;
  $("#transcription").focus();
  change({});
  if (!question) return;
  const { labels, members, count, is_offer } = question;
  const names = labels.slice(0, is_offer ? 1 : 2).flatMap((label, at) => [at ? " or " : "", character(label)]);
  $("#asked").replaceChildren("Are these ", ...names, is_offer ? " too?" : "?");
  const more = count > members.length ? ` ${count - members.length} more follow those that they are most like.` : "";
  $("#reach").textContent = `Strike out any that differ, with a click or its letter.${more}`;
  $("#members").replaceChildren(...members.map(memberButton));
  const labelButton = (own, at) => {
    const name = own.character && own.character !== own.label ? [html("small", {}, own.label)] : [];
    const attributes = { type: "button", "data-label": own.label, click: () => inTurn(() => answer(own.label)) };
    return html("button", attributes, html("kbd", {}, `${at + 1}`), character(own), ...name);
  };
  $("#labels").replaceChildren(...labels.map(labelButton));
  Object.assign($("#other"), { value: "", hidden: !question.is_about_glyphs });
  $("#pass").hidden = is_offer;
}

/** Ask the best question, or go on to the doubts if none is left. */
export async function ask() {
  const { question } = await post("review/question", {});
  model.offer = null;
  if (question) return show(question);
  if (isAsking()) toast("No more questions. Enter confirms a doubt, and E edits it.");
  await leave();
}

async function leave() {
  show(null);
  if (!model.chosen && model.page) await nextDoubt();
}

async function answer(label) {
  if (!asked) return;
  const struck_out = [...$("#members").children].flatMap((button, at) => (button.ariaPressed === "true" ? [at] : []));
  const { name, is_offer, is_about_glyphs } = asked;
  try {
    const { state, settled } = await post("review/answer", { question: name, label, struck_out });
    if (label !== null) toast(`Settled ${counted(settled, is_about_glyphs ? "symbol" : "place")} as ${label}`);
    await update(state);
  } catch (error) {
    if (error.status !== 409) throw error;
    toast(error.message);
    await update();
  }
  model.offer = null;
  await (is_offer ? leave() : ask());
}

/** Return what a key does to the question, if anything. */
export function actionOf(key) {
  const [label, member] = [asked.labels[key === "Enter" ? 0 : Number(key) - 1], STRIKING_KEYS.indexOf(key.toLowerCase())];
  if (label) return () => answer(label.label);
  if (key.length === 1 && member >= 0) return () => strike(member);
  return { " ": () => answer(null), Escape: leave, "/": () => $("#other").focus() }[key];
}

$("#pass").onclick = () => inTurn(() => answer(null));
$("#leave").onclick = () => inTurn(leave);
$("#other").onkeydown = (event) => event.key === "Escape" && $("#transcription").focus();
$("#answer-form").onsubmit = (event) => {
  event.preventDefault();
  const label = $("#other").value.trim();
  if (label) inTurn(() => answer(label));
};
