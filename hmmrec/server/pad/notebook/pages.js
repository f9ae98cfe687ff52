// The named pages: which is open, keeping it stored, and the dialog that lists them.

import { $, html, icon, recall, remember, reporting, sentence } from "../dom.js";
import { around, boxOf } from "../ink/items.js";
import { sheet, view } from "./desk.js";
import { deletePage, newPage, openStorage, storeChange, storedItems, storedPages, storePage } from "./storage.js";

const VIEW_REST_MS = 300;
const otherTabs = new BroadcastChannel("hmmrec");

/** Sends "open" when another page has been opened. */
export const pages = Object.assign(new EventTarget(), { current: newPage("Page 1") });
let hasFailed = false;

function warn(error) {
  hasFailed = Boolean(error);
  $("#unsaved").hidden = !error;
  $("#unsaved").textContent = error ? sentence(`the browser cannot keep this page, so download it before you leave: ${error.message}`) : "";
}

/** Change some fields of the open page. */
export function updatePage(fields) {
  Object.assign(pages.current, fields);
  $("#page-name").textContent = pages.current.name;
  document.title = `${pages.current.name} – hmmrec`;
  storePage(pages.current).then(() => "name" in fields && otherTabs.postMessage({ page: pages.current }), warn);
}

/** Leave out what an undo could have brought back until the page was closed. */
function withoutOrphans(page, items) {
  const scans = items.filter(({ kind }) => kind === "scan");
  const isUnread = ({ id }) => !items.some((item) => item.kind === "transcript" && item.scan === id);
  const isOrphan = (item) => (item.kind === "file" ? item.opened && !scans.some((scan) => scan.file === item.id && isUnread(scan)) : item.scan && !scans.some(({ id }) => id === item.scan));
  if (items.some(isOrphan)) storeChange(page, [], items.filter(isOrphan)).catch(warn);
  return items.filter((item) => !isOrphan(item));
}

async function open(page) {
  const items = withoutOrphans(page, await storedItems(page.id));
  const kept = page.view;
  pages.current = page;
  remember("page", page.id);
  sheet.load(items);
  view.set(kept ?? undefined);
  if (!kept) view.reveal(around(sheet.placed.map(boxOf)));
  updatePage({});
  pages.dispatchEvent(new Event("open"));
}

async function addPage() {
  const names = (await storedPages()).map(({ name }) => name);
  let number = names.length + 1;
  while (names.includes(`Page ${number}`)) number += 1;
  await open(newPage(`Page ${number}`));
}

async function openAny(id) {
  const stored = await storedPages();
  await open(stored.find((page) => page.id === id) ?? stored.at(-1) ?? newPage("Page 1"));
}

async function list() {
  const row = (page) => {
    const choose = reporting(async () => {
      $("#pages-dialog").close();
      if (page.id !== pages.current.id) await openAny(page.id);
    });
    const remove = reporting(async () => {
      if (!confirm(`Delete “${page.name}” with all that is on it? This cannot be undone.`)) return;
      await deletePage(page.id);
      otherTabs.postMessage({ page, deleted: true });
      if (page.id === pages.current.id) await openAny();
      await list();
      $("#new-page").focus();
    });
    const date = new Date(page.id / 1000).toLocaleDateString(undefined, { day: "numeric", month: "short", year: "numeric" });
    return html(
      "li",
      {},
      html("button", { class: "quiet", "aria-current": page.id === pages.current.id, click: choose }, html("span", {}, page.name), html("small", {}, date)),
      html("button", { class: "icon", "aria-label": `Delete ${page.name}`, title: "Delete", click: remove }, icon("clear")),
    );
  };
  $("#page-list").replaceChildren(...(await storedPages()).reverse().map(row));
  $("#rename").value = pages.current.name;
}

function store({ added, removed, cause }) {
  if (cause === "load" || cause === "elsewhere") return;
  const [page, isRetry] = [pages.current, hasFailed];
  storeChange(page, isRetry ? [...sheet.items.values()] : added, removed).then(() => isRetry && warn(null), warn);
  otherTabs.postMessage({ page, added, removed: removed.map(({ id }) => ({ id })) });
}

export async function startPages() {
  await openStorage().catch(warn);
  await openAny(recall("page"));
  sheet.addEventListener("change", ({ detail }) => store(detail));
  let timer;
  view.addEventListener("move", () => {
    pages.current.view = { x: view.x, y: view.y, zoom: view.zoom };
    clearTimeout(timer);
    timer = setTimeout(() => updatePage({}), VIEW_REST_MS);
  });
  otherTabs.onmessage = ({ data: { page, added = [], removed = [], deleted } }) => {
    if (page.id !== pages.current.id) return;
    if (deleted) return void openAny();
    Object.assign(pages.current, { name: page.name, named: page.named });
    $("#page-name").textContent = page.name;
    sheet.change(added, removed, "elsewhere");
  };
  addEventListener("beforeunload", (event) => hasFailed && sheet.items.size && event.preventDefault());
  $("#pages").onclick = reporting(async () => {
    navigator.storage?.persist?.(); // or the browser may drop the pages when its disk is full
    await list();
    $("#pages-dialog").showModal();
  });
  $("#new-page").onclick = reporting(async () => {
    $("#pages-dialog").close();
    await addPage();
  });
  $("#rename").oninput = ({ target }) => {
    if (!target.value.trim()) return;
    updatePage({ name: target.value.trim(), named: true });
    $("#page-list [aria-current=true] span")?.replaceChildren(pages.current.name);
  };
}
