// The lasso, and what can be done with what it has caught: moving, copying, erasing and correcting.

import { $, counted, reporting, svg, toast } from "../dom.js";
import { circled, pathData, within } from "../ink/geometry.js";
import { around, boxOf, copies, hasPlace, isSound, moved } from "../ink/items.js";
import { freePlace, sheet, surface, view } from "./desk.js";
import { tryPin } from "./symbols.js";
import { transcript } from "./transcript.js";

const CLIPBOARD_TYPE = "application/x-hmmrec+json";
const [TAP_REACH_PX, GRIP_PX, COPY_OFFSET] = [14, 12, 24];

let selected = [];
const items = () => selected.map((id) => sheet.items.get(id));
const strokeIds = () => selected.filter((id) => sheet.items.get(id).kind === "stroke");
export const hasSelection = () => selected.length > 0;

export function select(ids) {
  selected = ids.filter((id) => sheet.items.has(id)).sort((a, b) => a - b);
  surface.mark("selected", selected);
  $("#selection").hidden = !selected.length;
  $("#selected-count").textContent = counted(selected.length, strokeIds().length === selected.length ? "stroke" : "item");
  $("#group").hidden = $("#retype").hidden = !strokeIds().length;
  $("#duplicate").hidden = !portable().length;
}

export function moveSelection(offset) {
  sheet.change(items().map((item) => moved(item, offset)));
}

/** Return the selected strokes and typed lines, with their pins and corrections. */
const portable = () => [...items().filter(({ kind }) => kind !== "scan"), ...sheet.touching(selected, "pin", "correction")];

function addCopies(originals, offset) {
  const added = copies(originals, offset);
  sheet.change(added);
  select(added.filter(hasPlace).map(({ id }) => id));
  view.reveal(around(items().map(boxOf)));
}

/** Add what was copied from a page, if that is what the clipboard holds. */
export function pasteItems(data) {
  let originals = [];
  try {
    originals = JSON.parse(data.getData(CLIPBOARD_TYPE)).filter(isSound);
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
  if (!selected.length || $("#write").hidden || event.target.matches?.("input, textarea")) return;
  const spans = new Set(selected.flatMap((id) => transcript.spanOf(id) ?? []));
  event.clipboardData.setData(CLIPBOARD_TYPE, JSON.stringify(portable()));
  event.clipboardData.setData("text/plain", [...spans].map(({ text, formula }) => (formula && spans.size > 1 ? `$${text}$` : text)).join(" "));
  event.preventDefault();
  toast(`Copied ${$("#selected-count").textContent}`);
  if (event.type === "cut") sheet.erase(portable().map(({ id }) => id));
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
  $("#duplicate").onclick = () => addCopies(portable(), [0, around(items().map(boxOf)).height + COPY_OFFSET]);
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
