// Patches groups, or chosen users, into a regroup.

import { send } from './api.js';
import { select } from './dom.js';
import { refresh } from './feed.js';
import { selectGroup } from './listening.js';
import { findGroups, findUsers, picker } from './picker.js';
import { field, form, input, openSheet, sheet } from './sheet.js';
import { state } from './state.js';
import { toast } from './toasts.js';

/** @param {string} [first] A group to start with. */
export function openPatch(first) {
  const free = findGroups((it) => it.kind !== 'system' && !it['regrouped-into']);
  const pickers = {
    groups: picker('groups', free, first ? [first] : []),
    users: picker('users', findUsers),
  };
  const [groups, users] = [
    field('Groups', pickers.groups.node),
    field('Users', pickers.users.node),
  ];
  const onchange = () =>
    [groups.hidden, users.hidden] = [of.value !== 'groups', of.value !== 'users'];
  const of = select({ groups: 'Groups', users: 'Chosen users' }, 'groups', {
    name: 'of',
    onchange,
  });
  onchange();
  let number = 1;
  while (state.groups.has(`patch-${number}`)) number++;
  const name = input('name', { required: true, value: `patch-${number}` });
  const alias = input('alias');
  const priority = input('priority', {
    type: 'number',
    min: 0,
    max: 255,
    placeholder: 'The highest of its groups',
  });
  const oneWay = input('one-way', { type: 'checkbox' });

  async function submit() {
    const chosen = pickers[of.value === 'users' ? 'users' : 'groups'].chosen();
    if (!chosen.length) throw new Error(`choose the ${of.value} to patch.`);
    const patch = await send('POST', 'regroups', {
      name: name.value.trim(),
      alias: alias.value.trim() || null,
      [of.value]: chosen,
      'one-way': oneWay.checked,
      priority: priority.value ? priority.valueAsNumber : null,
    });
    sheet.close();
    toast(`${patch.alias ?? patch.name} is made, and selected.`, 'done');
    selectGroup(patch.name);
    refresh();
  }
  openSheet(
    'Patch',
    form(
      'Make the patch',
      submit,
      field('Join', of),
      groups,
      users,
      field('Name', name, 'What is dialled for it.'),
      field('Shown as', alias),
      field('Priority', priority),
      field('One way', oneWay, 'Only you talk, and the groups go on with their own calls.'),
    ),
  );
}
