// A table whose cells are text, or elements that were built from text.

/** @import { Child } from '../dom.js' */
import { h } from '../dom.js';

/** @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows) {
  return h(
    'table',
    {},
    h('thead', {}, h('tr', {}, ...headings.map((it) => h('th', { scope: 'col' }, it)))),
    h('tbody', {}, ...rows.map((cells) => h('tr', {}, ...cells.map((it) => h('td', {}, it))))),
  );
}

/** The first few of many names. @param {string[]} names */
export function some(names) {
  return names.length > 5
    ? `${names.slice(0, 4).join(', ')} and ${names.length - 4} more`
    : names.join(', ');
}
