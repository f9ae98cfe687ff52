// The symbols of the chosen formula, on the ink and in a list; what a tap means; and correcting symbols with pins.

import { post } from "../api.js";
import { $, characters, glyph, html, reporting, svg, toast } from "../dom.js";
import { within } from "../ink/geometry.js";
import { boxOf } from "../ink/items.js";
import { writer } from "../writer.js";
import { openChooser } from "./chooser.js";
import { sheet, surface, view } from "./desk.js";
import { focusDocument } from "./document.js";
import { placed, tapped } from "./placing.js";
import { boxOfSpan, DOUBTFUL_BELOW, transcript } from "./transcript.js";

const PADDING = 4;
const REACH_PX = 5;
const DOT_FOLLOWS_MS = 600; // a tap this soon after a stroke is the dot of an i, or a decimal point

/** For each step that corrected a label, a promise of its sample's path, and the pin that it replaced. */
const lessons = new WeakMap();
let wroteAt = -Infinity;

function draw() {
  const symbols = placed(transcript.chosen?.symbols ?? [], sheet).sort((a, b) => a.ids[0] - b.ids[0]);
  const standing = (symbol) => (symbol.pinned ? "pinned" : symbol.probability < DOUBTFUL_BELOW.symbol ? "doubtful" : "");
  const outline = (symbol) => {
    const { left, top, width, height } = symbol.box;
    const [x, y] = [left - PADDING, top - PADDING];
    return svg(
      "g",
      { class: `outline ${standing(symbol)}`, "data-label": symbol.label },
      svg("rect", { x, y, width: width + 2 * PADDING, height: height + 2 * PADDING, rx: PADDING }),
      svg("text", { x: x + 1, y: y - 3 }, glyph(symbol.label).textContent),
    );
  };
  const button = (symbol) => {
    const name = `Change ${symbol.label}${standing(symbol) && `, ${standing(symbol)}`}`;
    const click = (event) => correct(symbol, event.currentTarget.getBoundingClientRect());
    return html("button", { class: standing(symbol), "aria-label": name, title: name, click }, glyph(symbol.label));
  };
  const focused = [...$("#symbols").children].indexOf(document.activeElement);
  surface.underlay.replaceChildren(...symbols.map(outline));
  $("#symbols").replaceChildren(...symbols.map(button));
  $("#symbols").children[focused]?.focus();
  $("#symbols-part").hidden = !symbols.length;
}

/** A tap on a symbol offers other labels for it, and one on a word, a typed line or a scan's span chooses that. */
function tap(point) {
  if (surface.tool === "pen" && performance.now() - wroteAt < DOT_FOLLOWS_MS) return false;
  const near = transcript.spans.filter((span) => within(point, boxOfSpan(span), REACH_PX * surface.unit));
  const symbol = tapped(near.flatMap((span) => placed(span.symbols ?? [], sheet)), point, surface.unit);
  const item = surface.strokeAt(point, REACH_PX) ?? sheet.all("typed").find((own) => within(point, boxOf(own)));
  const area = (span) => boxOfSpan(span).width * boxOfSpan(span).height;
  const whole = near.filter(({ scan }) => scan || surface.tool === "pan").sort((a, b) => area(a) - area(b))[0];
  const touched = transcript.spanOf(item?.id);
  const isDot = touched?.drawn || touched?.symbols?.some(({ strokes }) => strokes.includes(item.id));
  const span = symbol ? transcript.spanOf(symbol.ids[0]) : ((isDot ? null : touched) ?? whole);
  if (span) transcript.choose(span);
  if (symbol) correct(symbol, view.toWindow(symbol.box), point);
  else if (span) focusDocument(true);
  return Boolean(span);
}

/** point: where it was tapped, if the symbol was chosen on the ink. */
function correct(symbol, anchor, point = null) {
  const { ids, joined } = symbol;
  openChooser(symbol, anchor, {
    choose: reporting((label) => (joined ? relabelJoined(joined, label) : relabel(ids, label))),
    unpin: () => (joined ? sheet.labelJoined(joined, null) : sheet.repin(ids, [])),
    dot: point && (() => sheet.write([point])),
    split: () => sheet.repin(ids, ids.map((id) => ({ ids: [id], label: null }))),
    erase: () => sheet.erase(ids),
  });
}

/** Throw if the server refuses a pin, which would spoil every later reading. Tell if the strokes are still there. */
export async function tryPin(ids, label) {
  const { strokes } = sheet.request(ids);
  await post("recognize", { strokes, pins: [{ strokes: [...strokes.keys()], label }] });
  return ids.every((id) => sheet.items.has(id));
}

async function relabel(ids, label) {
  if (!characters.has(label) && !(await tryPin(ids, label))) return;
  const earlier = sheet.all("pin").find((pin) => pin.label && !("place" in pin) && String(pin.ids) === String(ids));
  const context = [...new Set([...(transcript.spanOf(ids[0])?.strokes ?? []), ...ids])].filter((id) => sheet.items.has(id));
  const [{ strokes }, numbers] = [sheet.request(context), ids.map((id) => context.indexOf(id))];
  const step = sheet.repin(ids, [{ ids, label }]);
  if (writer.name === null) return;
  const lesson = writer.learn(strokes, label, numbers);
  lessons.set(step, { lesson, restore: earlier && (() => writer.learn(strokes, earlier.label, numbers)) });
  await lesson;
  toast(`Learned ${label} for ${writer.name}. Undo takes it back.`);
}

/** A profile does not learn from this, since its sample would hold the ink of both symbols. */
async function relabelJoined(joined, label) {
  if (characters.has(label) || (await tryPin([joined.id], label))) sheet.labelJoined(joined, label);
}

/** reread: has the page read without the sample. */
async function unlearn(step, reread) {
  const { lesson, restore } = lessons.get(step);
  lessons.delete(step);
  const sample = await lesson;
  await (restore && sample.startsWith(`${writer.path()}/`) ? restore() : writer.forget(sample));
  reread();
}

export function startSymbols(reread) {
  surface.onTap = tap;
  transcript.addEventListener("choose", draw);
  sheet.addEventListener("change", ({ detail: { added, removed, cause, step } }) => {
    if (cause === "edit" && added.length === 1 && added[0].kind === "stroke") wroteAt = performance.now();
    if (removed.length || added.some(({ kind }) => kind === "pin")) draw();
    if (cause === "undo" && lessons.has(step)) reporting(unlearn)(step, reread);
  });
}
