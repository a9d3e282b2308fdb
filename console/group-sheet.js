// One group, close up: its priority, its members, and ending its call or its patch.

/** @import { Page } from './types.js' */
import { get, path, send } from './api.js';
import { openBroadcast } from './broadcast.js';
import { button, fill, guardedButton, h } from './dom.js';
import { refresh } from './feed.js';
import { openPatch } from './patch.js';
import { callButton } from './people.js';
import { field, form, input, openSheet, sheet } from './sheet.js';
import { may, state } from './state.js';
import { attempt, toast } from './toasts.js';

const MAX_MEMBERS = 200;

/** @typedef {{name: string, alias: string|null, affiliated: boolean, present: boolean}} Member */

/** @param {string} name */
export function openGroup(name) {
  const group = state.groups.get(name);
  if (!group) return;
  const title = group.alias ?? name;
  const route = group.temporary ? path`regroups/${name}` : path`groups/${name}`;
  const priority = input('priority', {
    type: 'number',
    min: 0,
    max: 255,
    required: true,
    value: group.priority,
  });
  const reprioritise = async () => {
    await send('PATCH', route, { priority: priority.valueAsNumber });
    toast(`${title} now has priority ${priority.value}.`, 'done');
    refresh();
  };
  const remove = (/** @type {string} */ what, /** @type {string} */ from) => async () => {
    if (await attempt(what, send('DELETE', from))) sheet.close();
    refresh();
  };
  const members = h('ul', { class: 'people' });
  openSheet(
    title,
    form(
      'Set priority',
      reprioritise,
      field(
        'Priority',
        priority,
        '0 to 255; the higher is heard first. It holds at once, in mid-call too.',
      ),
    ),
    h(
      'div',
      { class: 'buttons' },
      may('regroup') && !group.temporary && button('Patch with…', () => openPatch(name)),
      may('broadcast', 'system-call') && button('Broadcast…', () => openBroadcast({ group: name })),
      group['in-call'] &&
        guardedButton(
          'End the call',
          'End it for everyone?',
          remove('end the call', path`calls/${name}`),
        ),
      group.temporary &&
        guardedButton('Remove the patch', 'Really remove it?', remove('remove the patch', route)),
    ),
    h('h3', {}, 'Members'),
    members,
  );
  attempt('list the members', listMembers(name, members));
}

/** @param {string} group @param {HTMLElement} node */
async function listMembers(group, node) {
  /** @type {Page<Member>} */
  const { items, next } = await get(path`groups/${group}/members?limit=${MAX_MEMBERS}`);
  items.sort((a, b) => +b.present - +a.present || +b.affiliated - +a.affiliated);
  const rows = items.map(({ name, alias, present, affiliated }) => {
    const status = present ? 'In the call' : affiliated ? 'Affiliated' : 'Away';
    const words = h(
      'span',
      {},
      h('strong', {}, alias ?? name),
      h('small', {}, `${name} · ${status}`),
    );
    return h('li', {}, words, callButton(name, alias));
  });
  fill(node, ...rows, next && h('li', { class: 'quiet' }, `These are the first ${MAX_MEMBERS}.`));
}
