// Calls to the service. Paths are relative, so the page works under any prefix.
import { byId } from "./dom.js";

const RETRY_MS = 1000;

export const apiKey = () => byId("api-key").value.trim();

function unreachable() {
  throw { code: "unreachable", detail: "The service cannot be reached. Check that it runs, then try again." };
}

/** A successful response; anything else is thrown as a problem document. */
async function call(path, options) {
  const response = await fetch(path, options).catch(unreachable);
  if (response.ok) return response;
  throw await response.json().catch(() => ({ detail: `The service answered with status ${response.status}.` }));
}

export const look = async (path) => (await call(path)).json();

/** Call `back` when a service that is down answers again. One that was up all along is not asked twice for what failed. */
export async function whenBack(back, signal, wasDown = false) {
  const up = await fetch("healthz").then(({ ok }) => ok, () => false);
  if (signal?.aborted) return;
  if (!up) setTimeout(whenBack, RETRY_MS, back, signal, true);
  else if (wasDown) back();
}

export function post(path, body, { accept = "application/json", signal } = {}) {
  const headers = { Accept: accept, ...(apiKey() && { Authorization: `Bearer ${apiKey()}` }) };
  return call(path, { method: "POST", body, headers, signal });
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read().catch(unreachable)).done; ) {
    const parts = (rest + chunk.value).split("\n");
    rest = parts.pop();
    yield* parts;
  }
  if (rest) yield rest;
}

/** The answer to a request. `onProgress` hears the share that is done. Aborting `signal` also stops the service's work. */
export async function ask(path, request, signal, onProgress) {
  const accept = onProgress && "application/x-ndjson";
  let last;
  for await (const line of lines(await post(path, JSON.stringify(request), { accept, signal }))) {
    last = JSON.parse(line);
    if ("progress" in last) onProgress(last.progress);
  }
  if (!last || "progress" in last) unreachable();
  if (last.status) throw last;
  return last;
}

/** What the service reads in a file. Options without a value are left out. */
export async function upload(path, file, options) {
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => (value ?? "") !== ""));
  byId("reading").hidden = false;
  try {
    return await (await post(`${path}?${query}`, file)).json();
  } finally {
    byId("reading").hidden = true;
  }
}
