// The named pages: which is open, keeping it stored, and the dialog that lists them.

import { $, counted, download, html, icon, recall, remember, reporting, sentence, toast } from "../dom.js";
import { around, boxOf } from "../ink/items.js";
import { sheet, view } from "./desk.js";
import { forgetIndex } from "./indexes.js";
import { savedText, SUFFIX } from "./saved.js";
import { deletePage, isAllStored, newPage, openStorage, storeChange, storedItems, storedPages, storePage } from "./storage.js";

const VIEW_REST_MS = 300;
const otherTabs = new BroadcastChannel("hmmrec");

/** Sends "open" when another page has been opened. */
export const pages = Object.assign(new EventTarget(), { current: newPage("Page 1") });
let hasFailed = false;

function warn(error) {
  hasFailed = Boolean(error);
  $("#unsaved").hidden = !error;
  $("#unsaved").textContent = error ? sentence(`the browser cannot keep this page, so download it as a whole page before you leave: ${error.message}`) : "";
}

/** Remember the open page for this tab alone, so that a reload does not open that of another. */
function claimPage() {
  try {
    sessionStorage.setItem("hmmrec.page", pages.current.id);
  } catch {
    // Then the page that any tab opened last will do.
  }
}

function claimedPage() {
  try {
    return Number(sessionStorage.getItem("hmmrec.page")) || recall("page");
  } catch {
    return recall("page");
  }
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
  const isUnread = ({ id }) => !items.some((item) => item.kind === "transcript" && item.scan === id && !item.error);
  const isOrphan = (item) => (item.kind === "file" ? item.opened && !scans.some((scan) => scan.file === item.id && isUnread(scan)) : item.scan && !scans.some(({ id }) => id === item.scan));
  if (items.some(isOrphan)) storeChange(page, [], items.filter(isOrphan)).catch(warn);
  return items.filter((item) => !isOrphan(item));
}

/** isAsked: the user chose it. An empty page that nobody chose is not claimed. */
async function open(page, isAsked = true) {
  const items = withoutOrphans(page, await storedItems(page.id));
  const kept = page.view;
  pages.current = page;
  remember("page", page.id);
  if (isAsked || items.length) claimPage();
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

/** Add pages that were saved in a file, and open the first. They take the place of an untouched page. */
export async function addSavedPages(saved) {
  const [before, isUntouched] = [pages.current, !sheet.items.size && !pages.current.named];
  const added = saved.map(({ name, checking }) => ({ ...newPage(name), named: true, checking }));
  await Promise.all(added.map((page, at) => storeChange(page, saved[at].items, []).catch(warn)));
  await open(added[0]);
  if (isUntouched) await remove(before).catch(warn);
  toast(`Opened ${added.length > 1 ? counted(added.length, "page") : `“${added[0].name}”`}`);
}

async function saveAll() {
  const all = await Promise.all((await storedPages()).map(async (page) => ({ ...page, items: await storedItems(page.id) })));
  download(new Blob([await savedText(all)]), `Pages${SUFFIX}`);
}

async function remove(page) {
  otherTabs.postMessage({ page, deleted: true });
  await Promise.all([deletePage(page.id), forgetIndex(page.id)]);
}

/** gone: the id of a page that is being deleted. */
async function openAny(id, { isAsked = true, gone } = {}) {
  const stored = (await storedPages()).filter((page) => page.id !== gone);
  await open(stored.find((page) => page.id === id) ?? stored.at(-1) ?? newPage("Page 1"), isAsked);
}

export const openPage = async (id) => id === pages.current.id || openAny(id);

async function list() {
  const row = (page) => {
    const choose = reporting(async () => {
      $("#pages-dialog").close();
      await openPage(page.id);
    });
    const drop = reporting(async () => {
      if (!confirm(`Delete “${page.name}” with all that is on it? This cannot be undone.`)) return;
      await remove(page).catch(warn);
      if (page.id === pages.current.id) await openAny();
      await list();
      $("#new-page").focus();
    });
    const date = new Date(page.id / 1000).toLocaleDateString(undefined, { day: "numeric", month: "short", year: "numeric" });
    return html(
      "li",
      {},
      html("button", { class: "quiet", "aria-current": page.id === pages.current.id, click: choose }, html("span", {}, page.name), html("small", {}, date)),
      html("button", { class: "icon", "aria-label": `Delete ${page.name}`, title: "Delete", click: drop }, icon("clear")),
    );
  };
  $("#page-list").replaceChildren(...(await storedPages()).reverse().map(row));
  $("#rename").value = pages.current.name;
}

function store({ added, removed, cause }) {
  if (cause === "load") return;
  claimPage();
  if (cause === "elsewhere") return;
  const page = pages.current;
  storeChange(page, added, removed).then(() => hasFailed && isAllStored() && warn(null), warn);
  otherTabs.postMessage({ page, added, removed: removed.map(({ id }) => ({ id })) });
}

export async function startPages() {
  await openStorage().catch(warn);
  await openAny(claimedPage(), { isAsked: false });
  sheet.addEventListener("change", ({ detail }) => store(detail));
  let timer;
  view.addEventListener("move", () => {
    pages.current.view = { x: view.x, y: view.y, zoom: view.zoom };
    clearTimeout(timer);
    timer = setTimeout(() => updatePage({}), VIEW_REST_MS);
  });
  otherTabs.onmessage = async ({ data: { page, added = [], removed = [], deleted } }) => {
    const { id, name } = pages.current;
    if (page.id !== id) return;
    if (deleted) {
      clearTimeout(timer); // or storing the view would bring it back
      await openAny(null, { gone: id });
      return toast(`“${name}” was deleted in another tab. This is “${pages.current.name}”.`);
    }
    if (page.name !== name) toast(`This page was renamed “${page.name}” in another tab.`);
    Object.assign(pages.current, { name: page.name, named: page.named });
    document.title = `${page.name} – hmmrec`;
    $("#page-name").textContent = page.name;
    sheet.change(added, removed, "elsewhere");
  };
  addEventListener("beforeunload", (event) => hasFailed && event.preventDefault());
  $("#pages").onclick = reporting(async () => {
    navigator.storage?.persist?.(); // or the browser may drop the pages when its disk is full
    await list();
    $("#pages-dialog").showModal();
  });
  $("#save-pages").onclick = reporting(saveAll);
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
