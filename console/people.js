// Finds a user, to call them or to see where they are.

/** @import { Page, User } from './types.js' */
import { coalesced, get, path } from './api.js';
import { button, h, list, searchBox, write } from './dom.js';
import { icon } from './icons.js';
import { locateUser } from './map/index.js';
import { learn, may, state, voice } from './state.js';
import { count, reason } from './words.js';

const MAX_SHOWN = 50;
/** Milliseconds between readings while the list is on view. */
const PERIOD = 5000;

export function people() {
  const [rows, note] = [h('ul', { class: 'people' }), h('p', { class: 'quiet note' })];
  const show = list(rows, (/** @type {User} */ it) => `${it.name} ${it.alias}`, row);
  const look = coalesced(
    async () => {
      /** @type {Page<User>} */
      const { items, next } = await get(
        path`users?limit=${MAX_SHOWN}&search=${search.value.trim()}`,
      );
      show(items);
      write(note, next ? 'Search to see more.' : items.length ? '' : 'Nobody matches.');
    },
    150,
    (error) => write(note, `Could not search: ${reason(error)}.`),
  );
  const search = searchBox('Find a person', look);
  const node = h(
    'div',
    { id: 'people', class: 'column', onshown: look },
    h('div', { class: 'tools' }, search),
    h('div', { class: 'scroll' }, rows, note),
  );
  setInterval(() => node.checkVisibility() && look(), PERIOD);
  return node;
}

/** @param {User} user */
function row({ name, alias }) {
  const status = h('small');
  const find = button(icon('place'), () => locateUser(name), {
    'aria-label': `Find ${alias ?? name} on the map`,
    title: 'Find on the map',
  });
  const node = h(
    'li',
    {},
    h('span', {}, h('strong', {}, alias ?? name), status),
    find,
    callButton(name, alias),
  );
  const update = (/** @type {User} */ it) => {
    const devices = it.devices ? count(it.devices, 'device') : 'no device';
    write(
      status,
      [it['emergency-state'] && 'EMERGENCY STATE', name, it.organisation, devices].filter(Boolean)
        .join(' · '),
    );
  };
  return { node, update };
}

/** @param {string} name @param {string|null} alias */
export function callButton(name, alias) {
  const call = () => (learn({ [name]: alias ?? name }), voice.call(name));
  return may('private-call') && name !== state.me.name &&
    button([icon('phone'), 'Call'], call, { 'aria-label': `Call ${alias ?? name}` });
}
