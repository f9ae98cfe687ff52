// The lasso, and what can be done with what it has caught: moving, copying, erasing and correcting.

import { $, counted, recall, remember, reporting, svg, toast } from "../dom.js";
import { circled, pathData, within } from "../ink/geometry.js";
import { around, boxOf, copies, hasPlace, isSound } from "../ink/items.js";
import { freePlace, sheet, surface, view } from "./desk.js";
import { tryPin } from "./symbols.js";
import { transcript } from "./transcript.js";

export const CLIPBOARD_TYPE = "application/x-hmmrec+json";
const [TAP_REACH_PX, GRIP_PX, COPY_OFFSET] = [14, 12, 24];

let selected = [];
/** What was copied last, for the Paste button: browsers do not let a button read their clipboard freely. */
let held = null;
const copied = () => recall("copied") ?? held;
const items = () => selected.map((id) => sheet.items.get(id));
const strokeIds = () => selected.filter((id) => sheet.items.get(id).kind === "stroke");
export const hasSelection = () => selected.length > 0;

export function select(ids) {
  selected = ids.filter((id) => sheet.items.has(id)).sort((a, b) => a - b);
  surface.mark("selected", selected);
  $("#selection").hidden = !selected.length;
  $("#selected-count").textContent = counted(selected.length, strokeIds().length === selected.length ? "stroke" : "item");
  $("#group").hidden = $("#retype").hidden = !strokeIds().length;
  $("#duplicate").hidden = $("#copy-ink").hidden = $("#cut-ink").hidden = !portable().length;
  $("#pasting").hidden = selected.length > 0 || surface.tool !== "select" || !copied();
}

export const moveSelection = (offset) => sheet.move(selected, offset);

/** Return the selected strokes and typed lines, with their pins and corrections. */
const portable = () => [...items().filter(({ kind }) => kind !== "scan"), ...sheet.touching(selected, "pin", "correction")];

function addCopies(originals, offset) {
  const added = copies(originals, offset);
  sheet.change(added);
  select(added.filter(hasPlace).map(({ id }) => id));
  view.reveal(around(items().map(boxOf)));
}

/** Put a copy of the selection in the first free place below it. */
function duplicate() {
  const box = around(items().map(boxOf));
  const below = sheet.placed.map(boxOf).filter((own) => own.right > box.left - COPY_OFFSET && own.left < box.right + COPY_OFFSET);
  let top = box.bottom + COPY_OFFSET;
  for (const own of below.sort((a, b) => a.top - b.top)) if (own.top < top + box.height + COPY_OFFSET) top = Math.max(top, own.bottom + COPY_OFFSET);
  addCopies(portable(), [0, top - box.top]);
}

/** Keep the selection for pasting, and return it as text. */
function hold(cut) {
  remember("copied", (held = JSON.stringify(portable())));
  toast(`${cut ? "Cut" : "Copied"} ${$("#selected-count").textContent}`);
  if (cut) sheet.erase(portable().map(({ id }) => id));
  return held;
}

/** Add what was copied from a page, if that is what the clipboard holds. */
export function pasteItems(text) {
  let originals = [];
  try {
    originals = JSON.parse(text).filter(isSound);
  } catch {
    // It holds something else.
  }
  if (!originals.some(hasPlace)) return false;
  const [box, [x, y]] = [around(originals.filter(hasPlace).map(boxOf)), freePlace()];
  $("button[data-tool=select]").click();
  addCopies(originals, [x - box.left, y - box.top]);
  return true;
}

function toClipboard(event) {
  if ($("#write").hidden || event.target.matches?.("input, textarea")) return;
  if (!selected.length) {
    if ($("#document").contains(document.activeElement) && getSelection().isCollapsed) $("#copy-latex").click();
    return;
  }
  const spans = new Set(selected.flatMap((id) => transcript.spanOf(id) ?? []));
  event.clipboardData.setData("text/plain", [...spans].map(({ text, formula }) => (formula && spans.size > 1 ? `$${text}$` : text)).join(" "));
  event.clipboardData.setData(CLIPBOARD_TYPE, hold(event.type === "cut"));
  event.preventDefault();
}

function toggleAt(point) {
  const id = (surface.strokeAt(point, TAP_REACH_PX) ?? sheet.placed.findLast((item) => !item.points && within(point, boxOf(item))))?.id;
  select(id === undefined ? [] : selected.includes(id) ? selected.filter((own) => own !== id) : [...selected, id]);
}

function dragging() {
  const offset = (points) => points.at(-1).map((value, axis) => value - points[0][axis]);
  const shift = (value) => selected.forEach((id) => surface.drawn.get(id)?.style.setProperty("translate", value));
  return surface.tracing({
    extend: (points) => shift(offset(points).map((value) => `${value}px`).join(" ")),
    cancel: () => shift(""),
    finish: (points, isTap) => (isTap ? toggleAt(points[0]) : moveSelection(offset(points))),
  });
}

function circling() {
  const trail = surface.trails.appendChild(svg("path", { class: "lasso" }));
  const outline = (item) => {
    const { left, top, right, bottom } = boxOf(item);
    return item.points ? item : { id: item.id, points: [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]] };
  };
  return surface.tracing({
    extend: (points) => trail.setAttribute("d", pathData(points)),
    cancel: () => trail.remove(),
    finish: (points, isTap) => (isTap ? toggleAt(points[0]) : select(circled(sheet.placed.map(outline), points).map(({ id }) => id))),
  });
}

export function startSelecting() {
  surface.tools.select = ({ clientX, clientY }) => {
    const isOnSelection = selected.length && within(view.toSheet([clientX, clientY]), around(items().map(boxOf)), GRIP_PX * surface.unit);
    return isOnSelection ? dragging() : circling();
  };
  sheet.addEventListener("change", () => selected.length && select(selected));
  $("#duplicate").onclick = duplicate;
  $("#copy-ink").onclick = () => hold(false);
  $("#cut-ink").onclick = () => hold(true);
  $("#paste-ink").onclick = () => pasteItems(copied());
  $("#erase-selected").onclick = () => sheet.erase(selected);
  $("#deselect").onclick = () => select([]);
  $("#group").onclick = reporting(async () => {
    const ids = strokeIds();
    if (await tryPin(ids, null)) sheet.repin(ids, [{ ids, label: null }]);
    select([]);
  });
  $("#retype").onclick = () => {
    transcript.chooseStrokes(strokeIds());
    select([]);
    $("#latex").focus();
  };
  addEventListener("copy", toClipboard);
  addEventListener("cut", toClipboard);
}
