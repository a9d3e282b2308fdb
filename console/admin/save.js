// Hands a file to the browser's downloads.

import { h } from '../dom.js';

/** Milliseconds for which the browser may take to read it. */
const PATIENCE = 60_000;

/** @param {string} name @param {Blob} content */
export function save(name, content) {
  const href = URL.createObjectURL(content);
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
}
