// Which group this tab talks on, which it monitors and how loudly. It follows groups into patches.

/** @import { Group } from './types.js' */
import { recall, remember } from './preferences.js';
import { changed, isOwn, state, voice, watch } from './state.js';

/** A dispatcher with no more groups than this starts by monitoring them all. */
const FEW = 16;

/** @typedef {{monitored?: boolean, muted?: boolean, volume?: number}} Choice */

/** @type {Map<string, Choice>} */
let choices = new Map();
/** The groups that were selected, latest first, so that a patch's end leads back. @type {string[]} */
let selections = [];
/** The last of the user's own conditions from which they have turned to another group. */
let leftBehind = 0;
/** What the voice was last told. */
const told = { selected: '', usual: '', monitored: '' };

export function startListening() {
  choices = new Map(recall('groups', []));
  selections = recall('selections', []);
  choices.forEach((_, name) => adjust(name));
  watch(['groups'], forgetRemoved);
  watch(['groups', 'emergencies', 'voice-floor'], tell);
}

/** @param {Group} group */
export function listening({ name, member }) {
  const usual = { monitored: member || state.groups.size <= FEW, muted: false, volume: 1 };
  return { ...usual, ...choices.get(name) };
}

/** @param {string} name @param {Choice} choice */
export function choose(name, choice) {
  choices.set(name, { ...choices.get(name), ...choice });
  // The next patch may have the same name.
  remember('groups', [...choices].filter(([name]) => !state.groups.get(name)?.temporary));
  adjust(name);
  tell();
  changed('listening');
}

/** @param {string} name */
export function selectGroup(name) {
  selections = [name, ...selections.filter((it) => it !== name)].slice(0, 4);
  remember('selections', selections);
  told.selected = '';
  leftBehind = ownCondition()?.id ?? leftBehind;
  tell();
}

/** @param {string} name */
function adjust(name) {
  const { muted = false, volume = 1 } = choices.get(name) ?? {};
  voice.setMuted(name, muted);
  voice.setVolume(name, volume);
}

function forgetRemoved() {
  for (const name of choices.keys()) {
    if (state.groups.size && !state.groups.has(name)) choices.delete(name), adjust(name);
  }
}

/** The user talks where their call for help has gone, which may be their `emergency-group`. */
function ownCondition() {
  return state.emergencies.findLast((it) =>
    isOwn(it) && it.kind !== 'alert' && it.id > leftBehind && state.groups.has(it.group ?? '')
  );
}

function tell() {
  const groups = [...state.groups.values()];
  const carrier = (/** @type {Group} */ group) => group['regrouped-into'] ?? group.name;
  const ordinary = groups.filter((it) => it.kind === 'prearranged' || it.kind === 'chat');
  const chosen = selections.map((name) => state.groups.get(name)).find(Boolean) ??
    ordinary.find((it) => it.member) ?? ordinary[0];
  const usual = chosen ? carrier(chosen) : '';
  const isKept = voice.floor.state !== 'idle' && told.usual === usual && told.selected;
  // A change of group gives up the floor, so a condition waits for the key to come up.
  const selected = isKept || (ownCondition()?.group ?? usual);
  // A default is kept once it is taken, or a new group could move the dispatcher unawares.
  if (chosen && !selections.includes(chosen.name)) selections.push(chosen.name);
  const before = { ...told };
  const monitored = [...new Set(groups.filter((it) => listening(it).monitored).map(carrier))];
  Object.assign(told, { selected, usual, monitored: monitored.join() });
  if (selected !== before.selected) voice.select(selected || undefined);
  if (told.monitored !== before.monitored) voice.monitor(monitored);
}
