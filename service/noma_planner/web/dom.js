// Building elements. String children become text nodes, so users' text is never markup.

export const byId = (id) => document.getElementById(id);

/** Attributes that are false or missing are left out, and so are such children. Functions become handlers. */
function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

export const element = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const shape = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, label);

export const headRow = (headings) =>
  element("thead", {}, element("tr", {}, headings.filter(Boolean).map((text) => element("th", { scope: "col" }, text))));

/** A row with a heading. A cell that is `false` is left out. */
export function row(heading, cells, attributes = {}) {
  const data = cells.map((cell) => cell !== false && element("td", {}, cell));
  return element("tr", attributes, element("th", { scope: "row" }, heading), data);
}

/** Call `draw` whenever a drawing's width changes. Drawings are in pixels, so their text stays legible on a phone. */
export function onResize(drawing, draw) {
  let width;
  new ResizeObserver(([{ contentRect }]) => {
    if (width !== (width = contentRect.width)) requestAnimationFrame(draw);
  }).observe(drawing);
}

export function download(name, ...parts) {
  const link = element("a", { href: URL.createObjectURL(new Blob(parts)), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}
