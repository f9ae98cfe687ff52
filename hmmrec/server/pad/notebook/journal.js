// Changes on their way to IndexedDB, which drops a write if the tab is killed first. localStorage takes one at once.
//
// Each is under a key of its own, "hmmrec.journal.<id>", as {version, page, added, removed} or {version, page, deleted}.
// `removed` has only the ids of its items.

import { recall, remember } from "../dom.js";
import { newId } from "../ink/items.js";

const VERSION = 1;
const KEY = /^hmmrec\.(journal\.\d+)$/;
const underWay = new Set();

const hasId = (thing) => Number.isInteger(thing?.id);
const isWhole = ({ page, added, removed, deleted }) => hasId(page) && (deleted || [added, removed].every((list) => Array.isArray(list) && list.every(hasId)));
const hasFile = (item) => Object.values(item).some((value) => value instanceof Blob);

/** Return the changes that another tab, or a write that failed, may not have stored, oldest first and each after its key. */
function leftOver() {
  try {
    const keys = Object.keys(localStorage).flatMap((key) => KEY.exec(key)?.[1] ?? []).filter((key) => !underWay.has(key));
    return keys.sort().map((key) => [key, recall(key)]).filter(([, change]) => change?.version === VERSION && isWhole(change));
  } catch {
    return []; // the browser allows no localStorage
  }
}

/**
 * Have `store` write some changes, and keep them until it has. It first gets any that are left over, so that an old
 * change is never made after a newer one. A change that holds a file, or is too large for localStorage, is not kept.
 */
export async function journaled(changes, store) {
  const earlier = leftOver();
  const keys = earlier.map(([key]) => key);
  for (const change of changes) {
    const key = `journal.${newId()}`;
    if (!change.added?.some(hasFile) && remember(key, { version: VERSION, ...change })) keys.push(key);
  }
  for (const key of keys) underWay.add(key);
  try {
    await store([...earlier.map(([, change]) => change), ...changes]);
    for (const key of keys) localStorage.removeItem(`hmmrec.${key}`);
  } finally {
    for (const key of keys) underWay.delete(key);
  }
}
