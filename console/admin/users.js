// Users, their rights and their groups.

/** @import { Page, User } from '../types.js' */
import { coalesced, get, path, request, send } from '../api.js';
import { button, fill, guardedButton, h, searchBox, set } from '../dom.js';
import { findGroups, picker } from '../picker.js';
import { form, input, openSheet, sheet } from '../sheet.js';
import { softphone } from '../softphone.js';
import { attempt, toast } from '../toasts.js';
import { reason } from '../words.js';
import { entryFields } from './entry.js';
import { save } from './save.js';
import { some, table } from './table.js';

const PAGE = 50;
const USUAL_RIGHTS = ['emergency', 'imminent-peril', 'alert', 'private-call'];
const MAIN = {
  name: 'What the user logs in with, and what is dialled for them.',
  alias: 'What others are shown.',
  password: 'Left empty, it stays as it is. A new user gets a random one.',
  organisation: '',
  priority: 'On the floor, 0 to 255.',
  rights: '',
  groups: '',
};

export function users() {
  /** The `after` of this page, and of each before it. */
  let trail = [''];
  let next = '';
  const body = h('div', { class: 'scroll' });
  const look = coalesced(
    async () => {
      /** @type {Page<User>} */
      const page = await get(
        path`users?limit=${PAGE}&search=${search.value.trim()}&after=${trail[0]}`,
      );
      next = page.next ?? '';
      const rows = page.items.map((it) => [
        button(it.name, () => attempt('open the user', edit(look, it.name)), { class: 'link' }),
        it.alias,
        it.organisation,
        some(it.groups),
        some(it.rights.filter((right) => !USUAL_RIGHTS.includes(right))),
        `${it.priority}`,
        `${it.devices}`,
      ]);
      const headings = [
        'Name',
        'Alias',
        'Organisation',
        'Groups',
        'Further rights',
        'Priority',
        'Devices',
      ];
      fill(
        body,
        rows.length ? table(headings, rows) : h('p', { class: 'quiet note' }, 'Nobody matches.'),
      );
      set(back, { disabled: trail.length === 1 });
      set(on, { disabled: !next });
    },
    150,
    (error) => toast(`Could not list the users: ${reason(error)}.`),
  );
  const search = searchBox('Find a user', () => (trail = [''], look()));
  const back = button('Previous', () => (trail.length > 1 && trail.shift(), look()));
  const on = button('Next', () => (next !== trail[0] && trail.unshift(next), look()));
  const add = button('Add a user', () => attempt('open the form', edit(look)), {
    class: 'primary',
  });
  const tools = h('div', { class: 'tools' }, search, back, on, button('Export CSV', download), add);
  return h('div', { class: 'column', onshown: look }, tools, body);
}

async function download() {
  await attempt(
    'export the users',
    request('export').then(async (it) => save('users.csv', await it.blob())),
  );
}

/** @param {() => void} done @param {string} [name] With none, a new user. */
async function edit(done, name) {
  const route = path`users/${name ?? ''}`;
  const user = name ? await get(route) : { rights: USUAL_RIGHTS, groups: [] };
  const isLasting = findGroups((it) => !it.temporary);
  const groups = picker('groups', isLasting, user.groups);
  const secret = input('password', { type: 'password', autocomplete: 'new-password' });
  const fields = await entryFields('UserEntry', user, MAIN, {
    groups: { node: groups.node, read: groups.chosen },
    password: { node: secret, read: () => secret.value },
  });

  async function submit() {
    const { groups: _, ...keys } = fields.changes();
    const password = name ? secret.value : secret.value || randomPassword();
    const saved = name
      ? await change(name, keys, user.groups, groups.chosen())
      : await send('POST', 'users', { ...keys, password, groups: groups.chosen() });
    done();
    toast(`${saved.name} is saved.`, 'done');
    if (password) openSheet(saved.name, softphone(saved.name, password));
    else sheet.close();
  }
  const remove = async () =>
    await attempt('remove the user', send('DELETE', route)) && (sheet.close(), done());
  openSheet(
    name ?? 'New user',
    form('Save', submit, ...fields.nodes),
    name && softphone(name),
    name &&
      guardedButton('Remove this user', `Really remove ${name}?`, remove, { class: 'danger' }),
  );
}

/**
 * Groups are joined before the keys that may name them are set, and left after.
 * @param {string} name @param {object} keys @param {string[]} before @param {string[]} after
 */
async function change(name, keys, before, after) {
  const member = (/** @type {string} */ group) => path`groups/${group}/members/${name}`;
  for (const group of after.filter((it) => !before.includes(it))) await send('PUT', member(group));
  const saved = await send('PATCH', path`users/${name}`, keys);
  for (const group of before.filter((it) => !after.includes(it))) {
    await send('DELETE', member(group));
  }
  return saved;
}

/** 60 bits, with no 0, o, 1 or l to mistake. */
function randomPassword() {
  const letters = 'abcdefghijkmnpqrstuvwxyz23456789';
  return Array.from(
    crypto.getRandomValues(new Uint8Array(12)),
    (byte) => letters[byte % letters.length],
  ).join('');
}
