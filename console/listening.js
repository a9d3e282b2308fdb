// Which group this tab talks on, which it monitors and how loudly. It follows groups into patches.

/** @import { Group } from './types.js' */
import { recall, remember } from './preferences.js';
import { changed, state, voice, watch } from './state.js';

/** A dispatcher with no more groups than this starts by monitoring them all. */
const FEW = 16;

/** @typedef {{monitored?: boolean, muted?: boolean, volume?: number}} Choice */

/** @type {Map<string, Choice>} */
let choices = new Map();
/** The groups that were selected, latest first, so that a patch's end leads back. @type {string[]} */
let selections = [];
/** What the voice was last told. */
const told = { selected: '', monitored: '' };

export function startListening() {
  choices = new Map(recall('groups', []));
  selections = recall('selections', []);
  choices.forEach((_, name) => adjust(name));
  watch(['groups'], tell);
}

/** @param {Group} group */
export function listening({ name, member }) {
  const usual = { monitored: member || state.groups.size <= FEW, muted: false, volume: 1 };
  return { ...usual, ...choices.get(name) };
}

/** @param {string} name @param {Choice} choice */
export function choose(name, choice) {
  choices.set(name, { ...choices.get(name), ...choice });
  remember('groups', [...choices]);
  adjust(name);
  tell();
  changed('listening');
}

/** @param {string} name */
export function selectGroup(name) {
  selections = [name, ...selections.filter((it) => it !== name)].slice(0, 4);
  remember('selections', selections);
  told.selected = '';
  tell();
}

/** @param {string} name */
function adjust(name) {
  const { muted = false, volume = 1 } = choices.get(name) ?? {};
  voice.setMuted(name, muted);
  voice.setVolume(name, volume);
}

function tell() {
  const groups = [...state.groups.values()];
  const carrier = (/** @type {Group} */ group) => group['regrouped-into'] ?? group.name;
  const ordinary = groups.filter((it) => it.kind === 'prearranged' || it.kind === 'chat');
  const chosen = selections.map((name) => state.groups.get(name)).find(Boolean) ??
    ordinary.find((it) => it.member) ?? ordinary[0];
  const selected = chosen ? carrier(chosen) : '';
  // A default is kept once it is taken, or a new group could move the dispatcher unawares.
  if (chosen && !selections.includes(chosen.name)) selections.push(chosen.name);
  if (selected !== told.selected) voice.select(selected || undefined);
  const monitored = [...new Set(groups.filter((it) => listening(it).monitored).map(carrier))];
  if (monitored.join() !== told.monitored) voice.monitor(monitored);
  Object.assign(told, { selected, monitored: monitored.join() });
}
