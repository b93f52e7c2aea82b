// The work outlasts a reload. Each tab keeps its own, and a new tab starts from the one that was changed last.
// It is in IndexedDB, as channel samples are too large for the other stores.
import { onChange, work } from "./state.js";

const MOST_TABS = 10;
const done = (request) =>
  new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

let write;

export const storeWork = () => write?.();
onChange(storeWork);

/** The stored work, if there is any. From now on every change is stored, and `onFailure` hears if that fails. */
export async function restore(onFailure) {
  try {
    const opening = indexedDB.open("noma-planner");
    opening.onupgradeneeded = () => opening.result.createObjectStore("work");
    const database = await done(opening);
    const store = () => database.transaction("work", "readwrite").objectStore("work");
    const stored = await done(store().get(sessionStorage.tab ?? localStorage.lastTab ?? ""));
    const tab = (sessionStorage.tab ??= new Date().toISOString());
    const others = (await done(store().getAllKeys())).filter((key) => key !== tab);
    for (const key of others.slice(0, -MOST_TABS)) store().delete(key);
    write = () => {
      const { transaction } = store().put(work, tab);
      transaction.onabort = onFailure;
      transaction.commit();
      localStorage.lastTab = tab;
    };
    return stored;
  } catch {
    onFailure();
  }
}
