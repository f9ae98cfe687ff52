// Files that are opened, dropped, pasted or photographed. Each is stored first, so none is lost if the server is away.

import { isAway, post, whenBack } from "../api.js";
import { $, toast } from "../dom.js";
import { bounds } from "../ink/geometry.js";
import { around, boxOf, made, rounded } from "../ink/items.js";
import { writer } from "../writer.js";
import { freePlace, sheet, view } from "./desk.js";
import { addTyped } from "./editor.js";
import { addSavedPages, pages, updatePage } from "./pages.js";
import { decoded, savedPagesOf } from "./saved.js";
import { CLIPBOARD_TYPE, pasteItems } from "./selection.js";
import { transcript } from "./transcript.js";

const LARGEST_FILE = 64 * 2 ** 20;
const SCAN = { width: 760, gap: 32 };
const PASTED = "what was pasted";
const USUAL_STROKE = 40;
const INK_TEXT = /^\s*(<[?!\w]|\[\s*[[{]|\{\s*"|SCG_INK)/;

let working = null;

async function take(files) {
  $("#tab-write").click();
  for (const blob of files) {
    const name = blob.name ?? PASTED;
    try {
      const saved = await savedPagesOf(blob);
      if (saved) {
        await addSavedPages(saved);
        continue;
      }
      if (blob.size > LARGEST_FILE) throw new Error("larger than the limit of 64 MB");
      const copy = new Blob([await blob.arrayBuffer()]); // the file itself may be gone by the time it is sent
      sheet.change([made("file", { blob: copy, name })], [], "aside");
    } catch (error) {
      toast(`${name}: ${error.message}`);
    }
  }
}

/** Return a file's ink as strokes of the usual size. */
function asStrokes(paths, [x, y]) {
  const box = bounds(paths.flat());
  const sizes = paths.map((path) => bounds(path)).map((one) => Math.max(one.width, one.height)).sort((a, b) => a - b);
  const scale = USUAL_STROKE / (sizes[Math.floor(sizes.length * 0.6)] || sizes.at(-1) || USUAL_STROKE);
  return paths.map((path) => made("stroke", { points: path.map((point) => [x + (point[0] - box.left) * scale, y + (point[1] - box.top) * scale].map(rounded)) }));
}

function asScans(file, originals, [x, y]) {
  return originals.map(({ number, box: own, picture, strokes, typed }) => {
    const margin = picture ? 0 : 0.04 * Math.max(own[2] - own[0], own[3] - own[1]) || 1;
    const box = own.map((side, at) => side + (at < 2 ? -margin : margin));
    const look = picture ? { picture: decoded(picture) } : { paths: strokes };
    const scale = SCAN.width / Math.max(box[2] - box[0], (box[3] - box[1]) / 3);
    const scan = made("scan", { file: file.id, number, box, x, y, scale, typed, ...look });
    y = boxOf(scan).bottom + SCAN.gap;
    return scan;
  });
}

/** One page of plain ink becomes ink that can be edited. The pages of anything else are shown as they are. */
async function open(file) {
  const { pages: all, more } = await post("pad/originals", file.blob);
  if (!sheet.items.has(file.id)) return;
  const originals = all.filter(({ error }) => !error);
  const isInk = all.length === 1 && all[0].strokes && !all[0].typed.length;
  const items = isInk ? asStrokes(all[0].strokes, freePlace()) : asScans(file, originals, freePlace());
  if (!sheet.placed.length && !pages.current.named && file.name !== PASTED) updatePage({ name: file.name.replace(/(.)\.\w+$/, "$1").slice(0, 80) });
  sheet.change(items);
  if (!isInk) transcript.choose(null); // its first formula is chosen when it has been read
  sheet.change(isInk ? [] : [{ ...file, opened: true }], [file], "aside");
  view.fit(around((isInk ? items : items.slice(0, 1)).map(boxOf)));
  const failures = all.filter(({ error }) => error).map(({ number, error }) => `page ${number}: ${error}`);
  if (more) failures.push(`only the first ${all.length} pages are shown; hmmrec convert reads them all`);
  if (failures.length) toast(`${file.name}: ${failures.join("; ")}`);
}

async function transcribe(scan) {
  if (!sheet.items.has(scan.file)) throw new Error("its file is no longer kept; add it again");
  const query = new URLSearchParams({ to: "json", page: scan.number, ...(writer.name === null ? {} : { profile: writer.name }) });
  const { pages: [{ blocks }] } = await post(`convert?${query}`, sheet.items.get(scan.file).blob);
  if (sheet.items.has(scan.id)) sheet.change([made("transcript", { scan: scan.id, blocks })], [], "aside");
}

/** Tell whether a request failed only because the writer's profile is gone, who is then a guest. */
async function hasLostProfile(error, name) {
  if (error.status === 404 && name !== null) await writer.refresh().catch(() => {});
  return writer.name !== name;
}

/** Wait until each stored file has been opened and each of its pages read, or has failed to be. */
export const filesRead = () => (working ??= Promise.resolve().then(work));

async function work() {
  for (;;) {
    const file = sheet.all("file").find(({ opened }) => !opened);
    const scan = sheet.all("scan").find(({ id }) => !sheet.all("transcript").some((own) => own.scan === id));
    $("#opening").hidden = !file;
    $("#opening").textContent = file ? `Opening ${file.name}…` : "";
    if (!file && !scan) break;
    const { name } = writer;
    try {
      await (file ? open(file) : transcribe(scan));
    } catch (error) {
      if (scan && !file && (await hasLostProfile(error, name))) continue;
      if (isAway(error)) await whenBack();
      else if (file) toast(`${file.name}: ${error.message}`);
      if (!isAway(error) && sheet.items.has((file ?? scan).id)) {
        sheet.change(file ? [] : [made("transcript", { scan: scan.id, blocks: [], error: error.message })], file ? [file] : [], "aside");
      }
    }
  }
  working = null;
}

function paste(event) {
  const [files, text] = [[...event.clipboardData.files], event.clipboardData.getData("text")];
  if (event.target.matches?.("input, textarea") && (text || !files.length)) return;
  event.preventDefault();
  $("#tab-write").click();
  if (pasteItems(event.clipboardData.getData(CLIPBOARD_TYPE))) return;
  if (files.length || INK_TEXT.test(text)) take(files.length ? files : [new Blob([text])]);
  else if (text.trim()) addTyped(text.trim()).catch((error) => toast(error.message));
}

export function startFiles() {
  for (const [button, input] of [[$("#open"), $("#file")], [$("#photograph"), $("#camera")]]) {
    button.onclick = () => input.click();
    input.onchange = () => {
      take([...input.files]);
      input.value = "";
    };
  }
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") take([...event.dataTransfer.files]);
    });
  }
  addEventListener("paste", paste);
  sheet.addEventListener("change", ({ detail }) => detail.cause !== "elsewhere" && filesRead());
  filesRead();
}
