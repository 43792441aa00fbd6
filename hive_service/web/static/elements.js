// Building the page's elements and spelling its numbers. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Changes the nodes that are there in place, so that a selection, the focus or a click survives the next poll.
// A child with a `data-key` stays the same node when others come and go around it.
export function fill(parent, ...children) {
  const nodes = children.map((child) => (typeof child === "string" ? document.createTextNode(child) : child));
  const keys = new Set(nodes.map(keyOf));
  for (const old of [...parent.childNodes]) if (!keys.has(keyOf(old))) old.remove();
  nodes.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (keyOf(old) !== keyOf(node)) old.before(node);
    else if (!old.isEqualNode(node)) update(old, node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

const keyOf = (node) => node.dataset?.key;

function update(old, node) {
  if (!(old instanceof Element) || old.nodeName !== node.nodeName) return old.replaceWith(node);
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) old.setAttribute(name, value);
  fill(old, ...node.childNodes);
}

export function show(id, visible) {
  byId(id).hidden = !visible;
  return visible;
}

export const whole = (number) => number.toLocaleString("en-US");

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

export const rounded = (number) => number.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const value = bytes / 1024 ** power;
  return `${value.toFixed(power && value < 10 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

// From seconds since the epoch to the viewer's own time. Swedish has the order of ISO 8601.
export function moment(seconds) {
  const date = new Date(seconds * 1000);
  return html("time", { datetime: date.toISOString() }, date.toLocaleString("sv-SE"));
}

export function duration(seconds) {
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(Math.round(seconds) / 60);
  if (minutes < 60) return `${minutes} min ${Math.round(seconds) % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
