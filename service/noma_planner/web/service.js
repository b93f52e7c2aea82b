// Calls to the service. Paths are relative, so the page works under any prefix.
import { byId } from "./dom.js";

export const apiKey = () => byId("api-key").value.trim();

/** A successful response; anything else is thrown as a problem document. */
export async function post(path, body, { accept = "application/json", signal } = {}) {
  const headers = { Accept: accept, ...(apiKey() && { Authorization: `Bearer ${apiKey()}` }) };
  const response = await fetch(path, { method: "POST", body, headers, signal }).catch(() => {
    throw { detail: "The service cannot be reached. Check that it runs, then try again." };
  });
  if (response.ok) return response;
  throw await response.json().catch(() => ({ detail: `The service answered with status ${response.status}.` }));
}

/** The answer to a request. Aborting `signal` also stops the service's work on it. */
export const ask = async (path, request, signal) => (await post(path, JSON.stringify(request), { signal })).json();

/** What the service reads in a file. Options without a value are left out. */
export async function upload(path, file, options) {
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => (value ?? "") !== ""));
  return (await post(`${path}?${query}`, file)).json();
}

export const preset = async (name) => (await fetch(`web/presets/${name}.json`)).json();
