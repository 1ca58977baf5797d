// Builds elements. A string child is always a text node, so users' text is never markup.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, classes, rest) {
  const hasAttributes = rest[0]?.constructor === Object;
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(hasAttributes ? rest.shift() : {})) {
    if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  element.append(...rest.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** html("a.name", {href}, ...children). The attributes are optional, and empty children dropped. */
export function html(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS(SVG, tag), classes, rest);
}

/** Changes only what differs, so that focus, selection and a click under way survive an update. */
export function patch(parent, wanted) {
  wanted.forEach((next, index) => {
    const current = parent.childNodes[index];
    if (!current) parent.append(next);
    else if (current.nodeName !== next.nodeName) current.replaceWith(next);
    else if (!current.isEqualNode(next)) patchNode(current, next);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patchNode(current, next) {
  if (current.nodeType === Node.TEXT_NODE) {
    current.textContent = next.textContent;
    return;
  }
  for (const name of current.getAttributeNames()) {
    if (!next.hasAttribute(name)) current.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (current.getAttribute(name) !== value) current.setAttribute(name, value);
  }
  const { value } = next;
  patch(current, [...next.childNodes]);
  // Once a control has been used, its attributes no longer say what it shows.
  if (current.matches("select, input") && current.value !== value) current.value = value;
}
