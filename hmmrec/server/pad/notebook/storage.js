// Keeping pages in the browser's IndexedDB. Each change is written by itself, at once, by way of the journal.
//
// "pages" holds {id, version, name, named, checking, view}, and "items" holds {page, item} under [page, item.id].

import { recall, remember } from "../dom.js";
import { byId, isSound, made, newId } from "../ink/items.js";
import { journaled } from "./journal.js";

export const VERSION = 1;

const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error ?? new Error("the browser refused"));
  });
const ofPage = (id) => IDBKeyRange.bound([id, -Infinity], [id, Infinity]);

let database;
/** The changes that are not known to be stored, oldest first. After a failure, all are tried again with the next. */
let [unstored, hasFailed] = [[], false];

export async function openStorage() {
  const request = indexedDB.open("hmmrec", VERSION);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("pages", { keyPath: "id" });
    request.result.createObjectStore("items", { keyPath: ["page", "item.id"] });
  };
  database = await outcome(request);
  database.onversionchange = () => database.close();
  await writing(); // what a killed tab left in the journal
  await carryOver();
}

async function writing(...changes) {
  unstored.push(...changes);
  const [isRetry, tried] = [hasFailed, hasFailed ? [...unstored] : changes];
  try {
    if (!database) throw new Error("its storage is not available");
    await journaled(changes, (all) => {
      const transaction = database.transaction(["pages", "items"], "readwrite");
      for (const change of isRetry ? [...all, ...tried] : all) write(change, transaction.objectStore("pages"), transaction.objectStore("items"));
      transaction.commit();
      return outcome(transaction);
    });
  } catch (error) {
    hasFailed = true;
    throw error;
  }
  if (hasFailed && !isRetry) return; // an older change failed meanwhile, and must not be made after this one
  [unstored, hasFailed] = [unstored.filter((change) => !tried.includes(change)), false];
}

export const isAllStored = () => !hasFailed;

function write({ page, added, removed, deleted }, pages, items) {
  if (deleted) {
    pages.delete(page.id);
    items.delete(ofPage(page.id));
    return;
  }
  pages.put(page);
  for (const { id } of removed) items.delete([page.id, id]);
  for (const item of added) items.put({ page: page.id, item });
}

async function reading(store, range) {
  try {
    return database ? await outcome(database.transaction(store).objectStore(store).getAll(range)) : [];
  } catch (error) {
    if (hasFailed) return []; // what is in memory must still be reached
    throw error;
  }
}

export const newPage = (name) => ({ id: newId(), version: VERSION, name, named: false, checking: false, view: null });

/** This and `storedItems` include what the browser has refused to store. */
export async function storedPages() {
  const pages = new Map((await reading("pages")).map((page) => [page.id, page]));
  for (const { page, deleted } of unstored) deleted ? pages.delete(page.id) : pages.set(page.id, page);
  return [...pages.values()].sort(byId);
}

export async function storedItems(id) {
  const items = new Map((await reading("items", ofPage(id))).map(({ item }) => [item.id, item]));
  for (const { added = [], removed = [] } of unstored.filter(({ page }) => page.id === id)) {
    for (const item of removed) items.delete(item.id);
    for (const item of added) items.set(item.id, item);
  }
  return [...items.values()];
}

/** The page is stored too, so that ink is never left without one. */
export const storeChange = (page, added, removed) => writing({ page, added, removed: removed.map(({ id }) => ({ id })) });
export const storePage = (page) => storeChange(page, [], []);
export const deletePage = (id) => writing({ page: { id }, deleted: true });

/** Make a page of the one sheet that earlier releases kept in localStorage: its strokes, pins and edited LaTeX. */
async function carryOver() {
  const [{ strokes, pins }, typed] = [recall("ink") ?? {}, recall("typed")];
  const listed = (list, kind, id) => (Array.isArray(list) ? list : []).map((own) => ({ ...own, kind, id: id?.() ?? own?.id })).filter(isSound);
  const items = listed(strokes, "stroke");
  const ids = items.map(({ id }) => id);
  items.push(...listed(pins, "pin", newId).filter((pin) => pin.ids.every((id) => ids.includes(id))));
  if (typeof typed === "string" && typed.trim()) {
    items.push(ids.length ? made("correction", { ids, text: typed, formula: true }) : made("typed", { text: typed, formula: true, x: 40, y: 40 }));
  }
  if (!items.length) return;
  const page = newPage("Page 1");
  await storeChange(page, items, []);
  remember("page", page.id);
  for (const key of ["ink", "typed"]) localStorage.removeItem(`hmmrec.${key}`);
}
