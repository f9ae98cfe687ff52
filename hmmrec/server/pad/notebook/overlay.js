// What is shown on the page besides its ink: scans, typed lines, doubts, answers and the first wrong step.

import { html, inlineMath, showOnly } from "../dom.js";
import { around, boxOf, measured } from "../ink/items.js";
import { laidAt, sheet, surface } from "./desk.js";
import { scanCanvas } from "./painting.js";
import { boxOfSpan, clings, isDoubtful, LEFT_OUT, spansOf, transcript } from "./transcript.js";
import { working } from "./working.js";

const PADDING = 5;
const [doubts, remarks, chosen] = [html("div"), html("div"), html("div", { class: "chosen-box" })];
const padded = ({ left, top, width, height }, by = PADDING) => ({ left: left - by, top: top - by, width: width + 2 * by, height: height + 2 * by });

function drawItems(items) {
  for (const item of items) {
    const { left, top } = item.kind === "typed" ? boxOf(item) : {};
    const element = item.kind === "scan" ? laidAt(scanCanvas(item), boxOf(item)) : item.kind === "typed" && laidAt(html("div", { class: "typed" }, html("span", {}, item.text)), { left, top });
    if (element) surface.drawn.set(item.id, surface.below.appendChild(element));
  }
  surface.element.classList.toggle("scanned", sheet.all("scan").length > 0);
}

let doubtBoxes = new Map();

function showReading() {
  const changed = transcript.blocks.filter((block) => block.typed && spansOf(block).length && typedElement(spansOf(block)[0])).filter((block) => {
    const [spans, element] = [spansOf(block), typedElement(spansOf(block)[0])];
    const signature = `${block.kind} ${block.marker} ${spans.map(({ key }) => key)}`;
    if (element.signature === signature) return false;
    const line = spans.flatMap((span, at) => [at && !clings(span) ? " " : "", span.formula ? inlineMath(span.mathml, true) : span.text]);
    element.firstChild.replaceChildren(block.kind === "item" ? `${block.marker || "•"} ` : "", ...line);
    element.classList.toggle("title", block.kind === "heading");
    return (element.signature = signature);
  });
  for (const [span] of changed.map(spansOf)) {
    const { offsetWidth, offsetHeight } = typedElement(span).firstChild;
    if (offsetWidth) measured(sheet.items.get(span.strokes[0]), offsetWidth, offsetHeight);
  }
  const known = doubtBoxes;
  doubtBoxes = new Map(transcript.spans.filter(isDoubtful).map((span) => [span, known.get(span) ?? laidAt(html("div", { class: "doubt" }), padded(boxOfSpan(span), 3))]));
  showOnly(doubts, [...doubtBoxes.values()]);
  surface.mark("left-out", transcript.blocks.filter(({ kind }) => LEFT_OUT.includes(kind)).flatMap(({ strokes }) => strokes));
}

function showChosen() {
  chosen.hidden = !transcript.chosen || Boolean(typedElement(transcript.chosen));
  if (!chosen.hidden) laidAt(chosen, padded(boxOfSpan(transcript.chosen), 2 * PADDING));
}

const typedElement = ({ strokes: [id] }) => (sheet.items.get(id)?.kind === "typed" ? surface.drawn.get(id) : null);

/** Return the box of a line, and that of the ink with which it ends. */
function lineBoxes({ span, strokes }) {
  const isWhole = !strokes.length || (span.halves?.length ?? 1) === 1;
  const boxes = (isWhole ? span.strokes : strokes).flatMap((id) => sheet.items.get(id) ?? []).map(boxOf);
  if (!boxes.length) return [boxOfSpan(span), boxOfSpan(span)];
  return [around(boxes), around(boxes.toSorted((a, b) => b.right - a.right).slice(0, 2))];
}

function answerAt(answer) {
  const element = html("span", { class: answer.doubtful ? "in-place unsure" : "in-place" }, inlineMath(answer.result.mathml, true));
  if (typedElement(answer.span)) return void typedElement(answer.span).append(element);
  const [line, sign] = lineBoxes(answer);
  const size = Math.min(Math.max(answer.span.scan ? line.height : Math.min(1.35 * sign.width, 1.2 * line.height), 16), 72);
  element.style.fontSize = `${size}px`;
  return laidAt(element, { left: line.right + 0.4 * size, top: (sign.top + sign.bottom) / 2 });
}

function showWorking() {
  for (const element of surface.below.querySelectorAll(".in-place")) element.remove();
  const slips = working.steps.filter(({ first }) => first).map((step) => laidAt(html("div", { class: "slip" }), padded(lineBoxes(step)[0], 2 * PADDING)));
  remarks.replaceChildren(...slips, ...working.answers.filter(({ result }) => result).flatMap((answer) => answerAt(answer) ?? []));
}

export function startOverlay() {
  surface.above.append(doubts, chosen, remarks);
  sheet.addEventListener("change", ({ detail }) => drawItems(detail.added));
  drawItems([...sheet.items.values()]);
  transcript.addEventListener("change", showReading);
  transcript.addEventListener("choose", showChosen);
  working.addEventListener("change", showWorking);
}
