// Builds and updates elements. A string only ever becomes text, never markup.

/** @typedef {Node|string|false|null|undefined} Child */
/** @typedef {Record<string, string|number|boolean|null|undefined|((event: any) => unknown)>} Attributes */

/**
 * An element. An attribute such as `onclick` whose value is a function becomes a listener.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  set(element, attributes);
  fill(element, ...children);
  return element;
}

/** @param {Element} element @param {Attributes} attributes */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice(2), value);
    else if (name.startsWith('aria-') && typeof value === 'boolean') put(element, name, `${value}`);
    else if (value === false || value === null || value === undefined) {
      element.removeAttribute(name);
    } else put(element, name, value === true ? '' : `${value}`);
  }
}

/** @param {Element} element @param {string} name @param {string} value */
function put(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => child ? [child] : []));
}

/** Sets text unless it is there, so that a screen reader says it once. @param {Node} node @param {string} text */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {Child|Child[]} label @param {(event: MouseEvent) => unknown} onclick @param {Attributes} [attributes] */
export function button(label, onclick, attributes = {}) {
  return h('button', { type: 'button', onclick, ...attributes }, ...[label].flat());
}

/** Milliseconds for which a guarded button waits for its second press. */
const GUARD_TIME = 4000;

/**
 * A button for what must not happen by accident: it asks, in its own place, to be pressed again.
 * @param {Child|Child[]} label @param {string|(() => string)} question @param {() => unknown} act
 * @param {Attributes} [attributes]
 */
export function guardedButton(label, question, act, attributes = {}) {
  let timer = 0;
  const rest = () => {
    clearTimeout(timer);
    element.classList.remove('asking');
    element.style.minWidth = '';
    fill(element, ...[label].flat());
  };
  const element = button(label, () => {
    if (element.classList.contains('asking')) return rest(), act();
    element.style.minWidth = `${element.offsetWidth}px`;
    element.classList.add('asking');
    fill(element, typeof question === 'string' ? question : question());
    timer = setTimeout(rest, GUARD_TIME);
  }, { 'aria-live': 'polite', ...attributes });
  return element;
}

/**
 * @template T
 * @typedef {{node: HTMLElement, update?: (item: T) => void}} Row
 */

/**
 * Returns what keeps `parent`'s children in step with a list. A row that stays keeps its element,
 * and so its focus and any click in progress.
 * @template T
 * @param {HTMLElement} parent @param {(item: T) => string|number} keyOf @param {(item: T) => Row<T>} make
 * @returns {(items: T[]) => void}
 */
export function list(parent, keyOf, make) {
  /** @type {Map<string|number, Row<T>>} */
  const rows = new Map();
  return (items) => {
    const wanted = new Map(items.map((item) => [keyOf(item), item]));
    for (const [key, row] of rows) {
      if (!wanted.has(key)) row.node.remove(), rows.delete(key);
    }
    let next = parent.firstElementChild;
    for (const [key, item] of wanted) {
      const row = rows.get(key) ?? make(item);
      rows.set(key, row);
      row.update?.(item);
      if (row.node === next) next = next.nextElementSibling;
      else parent.insertBefore(row.node, next);
    }
  };
}

/** @param {Record<string, string>} choices Labels by value. @param {string} value @param {Attributes} [attributes] */
export function select(choices, value, attributes = {}) {
  const options = Object.entries(choices)
    .map(([key, label]) => h('option', { value: key, selected: key === value }, label));
  return h('select', attributes, ...options);
}

/** @param {string} label @param {() => unknown} oninput */
export function searchBox(label, oninput) {
  return h('input', { type: 'search', placeholder: label, 'aria-label': label, oninput });
}

/**
 * A row of buttons that each show one page, which is made when it is first shown.
 * @param {string} label @param {Record<string, () => HTMLElement>} makers By the page's name.
 */
export function tabs(label, makers) {
  /** @type {Map<string, HTMLElement>} */
  const pages = new Map();
  const body = h('div', { class: 'pages' });
  const buttons = Object.keys(makers).map((name) => button(name, () => show(name)));
  /** @param {string} name */
  function show(name) {
    if (!pages.has(name)) pages.set(name, body.appendChild(makers[name]()));
    for (const [other, page] of pages) page.hidden = other !== name;
    for (const it of buttons) set(it, { 'aria-current': it.textContent === name });
    pages.get(name)?.dispatchEvent(new Event('shown'));
  }
  show(Object.keys(makers)[0]);
  return { bar: h('nav', { class: 'tabs', 'aria-label': label }, ...buttons), body, show };
}
