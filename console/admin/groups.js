// Groups and their members.

import { get, path, send } from '../api.js';
import { button, fill, guardedButton, h, searchBox } from '../dom.js';
import { refresh } from '../feed.js';
import { findUsers, picker } from '../picker.js';
import { form, openSheet, sheet } from '../sheet.js';
import { state, watch } from '../state.js';
import { attempt, toast } from '../toasts.js';
import { label, matches } from '../words.js';
import { entryFields } from './entry.js';
import { table } from './table.js';

const MAX_SHOWN = 250;
const MAIN = {
  name: 'What is dialled for it.',
  alias: 'What users are shown.',
  number: 'To dial from a keypad.',
  organisation: '',
  kind: 'Members of a prearranged group are called. Those of a chat group dial in.',
  priority: '0 to 255.',
  members: '',
};

export function groups() {
  const body = h('div', { class: 'scroll' });
  const search = searchBox('Find a group', show);
  let drawn = '';
  function show() {
    const found = [...state.groups.values()].filter((it) =>
      !it.temporary && matches(search.value, it.name, it.alias, it.number)
    );
    const rows = found.slice(0, MAX_SHOWN).map((
      it,
    ) => [it.name, it.alias ?? '', it.number ?? '', label(it.kind), `${it.priority}`]);
    if (drawn === JSON.stringify(rows)) return;
    drawn = JSON.stringify(rows);
    const open = (/** @type {string} */ name) =>
      button(name, () => attempt('open the group', edit(name)), { class: 'link' });
    const note = found.length > MAX_SHOWN
      ? 'Search to see more.'
      : found.length
      ? ''
      : 'No group matches.';
    const headings = ['Name', 'Alias', 'Number', 'Kind', 'Priority'];
    fill(
      body,
      table(headings, rows.map(([name, ...rest]) => [open(name), ...rest])),
      h('p', { class: 'quiet note' }, note),
    );
  }
  watch(['groups'], show);
  const add = button('Add a group', () => attempt('open the form', edit()), { class: 'primary' });
  return h('div', { class: 'column' }, h('div', { class: 'tools' }, search, add), body);
}

/** @param {string} [name] With none, a new group. */
async function edit(name) {
  const route = path`groups/${name ?? ''}`;
  const group = name ? await get(route) : {};
  const members = picker('users', findUsers, group.members);
  const fields = await entryFields('GroupEntry', group, MAIN, {
    members: { node: members.node, read: members.chosen },
  });
  const done = () => (sheet.close(), refresh());
  async function submit() {
    const saved =
      await (name
        ? send('PATCH', route, fields.changes())
        : send('POST', 'groups', fields.changes()));
    toast(`${saved.name} is saved.`, 'done');
    done();
  }
  const remove = async () => await attempt('remove the group', send('DELETE', route)) && done();
  openSheet(
    name ?? 'New group',
    form('Save', submit, ...fields.nodes),
    name &&
      guardedButton('Remove this group', `Really remove ${name}?`, remove, { class: 'danger' }),
  );
}
