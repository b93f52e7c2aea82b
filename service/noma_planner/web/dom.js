export const byId = (id) => document.getElementById(id);

/** A new element. String children become text nodes, so users' text is never markup. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function showWarnings(list, warnings) {
  list.replaceChildren(...warnings.map((warning) => element("li", {}, warning.message)));
}
