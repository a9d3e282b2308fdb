// Says in words what was refused, and what was done.

import { button, h } from './dom.js';
import { icon } from './icons.js';
import { reason } from './words.js';

const MAX_SHOWN = 3;
/** In milliseconds. */
const LIFETIMES = { refused: 15_000, done: 4000 };

export const toasts = h('div', { class: 'toasts', role: 'status', 'aria-atomic': false });

/** @param {string} text @param {keyof LIFETIMES} [kind] */
export function toast(text, kind = 'refused') {
  const close = button(icon('cross'), () => node.remove(), {
    class: 'plain',
    'aria-label': 'Dismiss',
  });
  const mark = icon(kind === 'done' ? 'tick' : 'imminent-peril');
  const node = h('div', { class: `toast ${kind}` }, mark, h('span', {}, text), close);
  const others = [...toasts.children].filter((it) => it.textContent !== text);
  toasts.replaceChildren(...others.slice(1 - MAX_SHOWN), node);
  setTimeout(() => node.remove(), LIFETIMES[kind]);
}

/**
 * Waits for `work`, and says so if it fails. Returns whether it was done.
 * @param {string} what To follow "Could not". @param {Promise<unknown>} work
 */
export function attempt(what, work) {
  return work.then(() => true, (error) => (toast(`Could not ${what}: ${reason(error)}.`), false));
}
