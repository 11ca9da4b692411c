// Describes elements, and changes the page only where it differs from the description, so that
// focus, selections and pictures outlast an update. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";
const descriptions = new WeakMap();

/** Describe an element, as in `h("p.muted", {key: name}, "text")`. A key follows it as it moves. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, attributes.class].filter(Boolean).join(" ");
  return { tag, attributes: { ...attributes, class: names || null }, children };
}

/** Make the children of `parent` as described. False and null leave a place empty. */
export function render(parent, ...children) {
  const focused = document.activeElement;
  reconcile(parent, children);
  // Browsers drop the focus of an element that changes its place.
  if (focused !== document.activeElement && parent.contains(focused)) {
    focused.focus({ preventScroll: true });
  }
}

export const byId = (id) => document.getElementById(id);

function reconcile(parent, children) {
  const old = new Map([...parent.childNodes].map((node) => [descriptions.get(node)?.key, node]));
  const nodes = children.flat(Infinity).flatMap((child, index) => {
    if (child == null || child === false) return [];
    const key = `${child.tag} ${child.attributes?.key ?? `#${index}`}`;
    const node = old.get(key) ?? create(parent, child.tag);
    old.delete(key);
    if (child.tag) update(node, child);
    else if (node.textContent !== String(child)) node.textContent = child;
    descriptions.set(node, { key, attributes: child.attributes });
    return [node];
  });
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(parent, tag) {
  if (!tag) return document.createTextNode("");
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(element, { attributes, children }) {
  const before = descriptions.get(element)?.attributes ?? {};
  if (attributes === before) return; // the very description that it was last drawn from
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) element[name] = value;
    // The content security policy forbids the style attribute.
    else if (name === "style") element.style.cssText = value ?? "";
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
  reconcile(element, children);
}
