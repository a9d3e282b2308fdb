// Chooses some of the users or groups, of which there may be too many to list.

/** @import { Page, User } from './types.js' */
import { coalesced, get, path } from './api.js';
import { h, list, searchBox, write } from './dom.js';
import { state } from './state.js';
import { matches, reason } from './words.js';

const MAX_SHOWN = 50;

/** @typedef {{name: string, alias?: string|null}} Named */
/** @typedef {(text: string) => Promise<Named[]>|Named[]} Search */

/** @param {string} text */
export async function findUsers(text) {
  /** @type {Page<User>} */
  const page = await get(path`users?limit=${MAX_SHOWN + 1}&search=${text.trim()}`);
  return page.items;
}

/** @param {(group: import('./types.js').Group) => boolean} fits @returns {Search} */
export function findGroups(fits) {
  return (text) =>
    [...state.groups.values()].filter((it) => fits(it) && matches(text, it.name, it.alias));
}

/** @param {string} noun In the plural. @param {Search} search @param {string[]} [first] Those chosen to begin with. */
export function picker(noun, search, first = []) {
  const chosen = new Set(first);
  const [options, total] = [h('div', { class: 'options' }), h('small', { role: 'status' })];
  let isMore = false;
  const sum = () => {
    const names = chosen.size <= 6 ? [...chosen].join(', ') : chosen.size;
    write(total, `Chosen: ${names || 'none'}.${isMore ? ' Search to see more.' : ''}`);
  };
  const show = list(
    options,
    (/** @type {Named} */ it) => `${it.name} ${it.alias}`,
    ({ name, alias }) => {
      const onchange = () => (box.checked ? chosen.add(name) : chosen.delete(name), sum());
      const box = h('input', {
        type: 'checkbox',
        value: name,
        checked: chosen.has(name),
        onchange,
      });
      return {
        node: h('label', { class: 'check' }, box, alias ?? name, alias && h('small', {}, name)),
      };
    },
  );
  const look = coalesced(
    async () => {
      const found = new Map((await search(text.value)).map((it) => [it.name, it]));
      const own = [...chosen].filter((name) => found.has(name) || matches(text.value, name));
      const all = [...new Set([...own, ...found.keys()])].map((name) =>
        found.get(name) ?? { name }
      );
      isMore = all.length > MAX_SHOWN;
      show(all.slice(0, MAX_SHOWN));
      sum();
    },
    150,
    (error) => write(total, `Could not search: ${reason(error)}.`),
  );
  const text = searchBox(`Search ${noun}`, look);
  text.addEventListener('keydown', (event) => event.key === 'Enter' && event.preventDefault());
  look();
  return { node: h('div', { class: 'picker' }, text, options, total), chosen: () => [...chosen] };
}
