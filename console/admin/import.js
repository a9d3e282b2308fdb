// Imports users from a CSV file, after showing what it would change.

import { Refusal, request } from '../api.js';
import { button, fill, h } from '../dom.js';
import { refresh } from '../feed.js';
import { field, input } from '../sheet.js';
import { capital, count, reason } from '../words.js';
import { save } from './save.js';
import { table } from './table.js';

/** Rows of a preview that are listed. All are counted. */
const MAX_SHOWN = 200;

/**
 * @typedef {{
 *   line: number, name: string, action: 'add'|'change', password?: string,
 *   changes: {key: string, from: string, to: string}[],
 * }} Row
 * @typedef {{
 *   applied: boolean, encoding: string, notes: string[], users: Row[], unchanged: number,
 *   'added-groups': string[],
 * }} Report
 */

export function importing() {
  const file = input('file', { type: 'file', accept: '.csv,.tsv,.txt,text/csv' });
  const addGroups = input('add-groups', { type: 'checkbox' });
  const encoding = input('encoding', { placeholder: 'Found by itself' });
  const outcome = h('div', { class: 'outcome', role: 'status' });
  /** What was previewed is what is imported, even if the file changes meanwhile. @type {Blob|undefined} */
  let body;
  let latest = 0;

  /** @param {boolean} isPreview */
  async function run(isPreview) {
    const turn = ++latest;
    const terms = new URLSearchParams({
      'dry-run': `${isPreview}`,
      'add-groups': `${addGroups.checked}`,
    });
    if (encoding.value.trim()) terms.set('encoding', encoding.value.trim());
    fill(outcome, h('p', {}, isPreview ? 'Checking…' : 'Importing…'));
    const options = { method: 'POST', headers: { 'Content-Type': 'text/csv' }, body };
    const shown = await request(`import?${terms}`, options)
      .then(async (response) => report(await response.json(), () => run(false)), faults);
    // An import's passwords are shown once, so nothing may take their place unasked.
    if (turn === latest || !isPreview) fill(outcome, ...shown);
    if (!isPreview) refresh();
  }
  async function preview() {
    const chosen = file.files?.[0];
    if (chosen) body = new Blob([await chosen.arrayBuffer()]);
    if (body) await run(true);
  }
  // Otherwise choosing the same file again, once it is mended, would do nothing.
  file.addEventListener('click', () => file.value = '');
  const help =
    'One row for each user, under a row of keys: name, alias, groups, priority, rights and so on. ' +
    'Nothing changes until you have seen the preview.';
  const options = h(
    'form',
    { onchange: preview, onsubmit: (/** @type {Event} */ event) => event.preventDefault() },
    field('CSV file', file, help),
    field('Add the groups that it names and the directory lacks', addGroups),
    field('Encoding', encoding, 'Such as windows-1250, if names come out wrong.'),
  );
  return h('div', { id: 'import', class: 'scroll' }, options, outcome);
}

/** @param {Report} report @param {() => void} apply */
function report({ applied, notes, users, unchanged, 'added-groups': groups }, apply) {
  const added = users.filter((it) => it.action === 'add').length;
  const sums = `${count(added, 'user')} added, ${
    users.length - added
  } changed, ${unchanged} as they were.`;
  const secrets = users.filter((it) => it.password);
  const passwords = ['name,password', ...secrets.map((it) => `${it.name},${it.password}`)].join(
    '\r\n',
  );
  const rows = users.slice(0, MAX_SHOWN).map(({ line, name, action, changes, password }) => {
    const words = changes.map(({ key, from, to }) =>
      `${key}: ${from && `${from} → `}${key === 'password' && password || to || '(none)'}`
    );
    return [`${line}`, name, capital(action), words.join('; ')];
  });
  return [
    h('h3', {}, applied ? `Imported: ${sums}` : `Preview: ${sums}`),
    groups.length > 0 && h('p', {}, `New groups: ${groups.join(', ')}`),
    ...notes.map((note) => h('p', {}, capital(note))),
    !applied && users.length > 0 &&
    button(`Import ${count(users.length, 'user')}`, apply, { class: 'primary' }),
    secrets.length > 0 && h('p', {}, 'The new passwords cannot be shown again.'),
    secrets.length > 0 &&
    button('Save the passwords', () => save('passwords.csv', new Blob([passwords])), {
      class: 'primary',
    }),
    ...listed(['Line', 'User', 'Action', 'Changes'], rows, users.length),
  ];
}

/** @param {unknown} error */
function faults(error) {
  const mistakes = error instanceof Refusal ? error.mistakes : [];
  const rows = mistakes.slice(0, MAX_SHOWN).map((
    it,
  ) => [`${it.line ?? ''}`, it.entry ?? '', it.field, it.message]);
  const words = mistakes.length
    ? `The file has ${count(mistakes.length, 'mistake')}. Nothing has changed.`
    : capital(reason(error));
  return [
    h('p', { class: 'problem' }, words),
    ...listed(['Line', 'User', 'Column', 'What is wrong'], rows, mistakes.length),
  ];
}

/** @param {string[]} headings @param {string[][]} rows @param {number} total */
function listed(headings, rows, total) {
  return [
    total > 0 && table(headings, rows),
    total > rows.length && h('p', { class: 'quiet' }, `And ${total - rows.length} more.`),
  ];
}
