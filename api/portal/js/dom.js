// Builds elements. Strings only ever become text nodes, so that no header can become markup.

/** `el("a.button", { href, onclick }, "Open")`. Attributes and children that are null or false are left out. */
export function el(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, rest);
}

/** Replaces the children of `node`. */
export function fill(node, ...children) {
  node.replaceChildren();
  return append(node, children);
}

let lastId = 0;

export function newId() {
  return `id-${++lastId}`;
}

/** `action`, put off until its calls have paused. */
export function debounce(action, milliseconds) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}

/** Gives signals within `outer`, each of which ends the one before: a late answer never covers a newer one. */
export function inTurns(outer) {
  let turn = new AbortController();
  return () => {
    turn.abort();
    turn = new AbortController();
    return AbortSignal.any([outer, turn.signal]);
  };
}

export function pause(milliseconds, signal) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds)).then(() => signal.throwIfAborted());
}

function build(node, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isGiven(value)) node.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) node.classList.add(...classes);
  return append(node, rest);
}

function append(node, children) {
  for (const child of children.flat(Infinity).filter(isGiven)) node.append(child);
  return node;
}

function isGiven(value) {
  return value !== null && value !== undefined && value !== false;
}
