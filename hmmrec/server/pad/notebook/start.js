// Starting the Write tab, with its tools and its keys for moving about.

import { $, toast } from "../dom.js";
import { around, boxOf } from "../ink/items.js";
import { sheet, surface, view } from "./desk.js";
import { startDocument } from "./document.js";
import { startFiles } from "./files.js";
import { startFinding } from "./finding.js";
import { startInspector } from "./inspector.js";
import { startOverlay } from "./overlay.js";
import { startPages } from "./pages.js";
import { reading } from "./reading.js";
import { hasSelection, moveSelection, select, startSelecting } from "./selection.js";
import { startSharing } from "./sharing.js";
import { startSymbols } from "./symbols.js";
import { transcript } from "./transcript.js";
import { working } from "./working.js";

const ZOOM_STEP = 1.25;
const STEP_PX = { pan: 80, move: 10 };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function chooseTool(name) {
  surface.tool = name;
  select([]);
  for (const button of document.querySelectorAll("button[data-tool]")) button.ariaPressed = String(button.dataset.tool === name);
}

function onKey(event) {
  if ($("#write").hidden || $("dialog[open], :popover-open") || event.target.matches("input, textarea, select, [role=tab]")) return;
  const arrow = ARROWS[event.key];
  if (event.key === "a" && (event.ctrlKey || event.metaKey)) {
    chooseTool("select");
    select(sheet.placed.map(({ id }) => id));
  } else if (event.key === " " && !event.target.matches("button")) surface.isGrabbed = true;
  else if (!arrow || event.altKey) return;
  else if (hasSelection()) moveSelection(arrow.map((way) => way * STEP_PX.move * surface.unit));
  else view.pan(...arrow.map((way) => -way * STEP_PX.pan));
  event.preventDefault();
}

export async function startNotebook() {
  for (const button of document.querySelectorAll("button[data-tool]")) button.onclick = () => chooseTool(button.dataset.tool);
  chooseTool("pen");
  addEventListener("keydown", onKey);
  for (const type of ["keyup", "blur"]) addEventListener(type, () => (surface.isGrabbed = false));
  view.addEventListener("move", () => ($("#fit").textContent = `${Math.round(100 * view.zoom)}%`));
  $("#write [data-action=clear]").addEventListener("click", () => toast("The page was cleared. Undo brings it back, until you leave it."));
  $("#zoom-in").onclick = () => view.scale(ZOOM_STEP);
  $("#zoom-out").onclick = () => view.scale(1 / ZOOM_STEP);
  $("#fit").onclick = () => view.fit(around(sheet.placed.map(boxOf)));
  await startPages();
  for (const start of [startOverlay, startDocument, startInspector, startSelecting, startSharing, startFinding]) start();
  startSymbols(() => reading.afresh());
  transcript.start();
  working.start();
  reading.start();
  startFiles();
  $("#write").inert = false;
}
