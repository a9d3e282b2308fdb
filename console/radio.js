// The page of a user who is no dispatcher: a group, who is talking, and the talk bar's one button.

/** @import { Group } from './types.js' */
import { coalesced, path, send } from './api.js';
import { button, fill, h, list, set, write } from './dom.js';
import { icon } from './icons.js';
import { selectGroup } from './listening.js';
import { recall, remember } from './preferences.js';
import { replay } from './replay.js';
import { state, voice, watch, who } from './state.js';
import { toast } from './toasts.js';
import { bursts } from './bursts.js';

/** Milliseconds between reports of the position. */
const REPORT_PAUSE = 5000;

export function radio() {
  function onchange() {
    selectGroup(choice.value);
    choice.value = voice.selected ?? '';
  }
  const choice = h('select', { 'aria-label': 'Group', onchange });
  const show = list(choice, (/** @type {Group} */ it) => it.name, (group) => {
    const node = h('option', { value: group.name });
    return { node, update: (it) => write(node, it.alias ?? it.name) };
  });
  const [talker, company] = [
    h('p', { class: 'talker', role: 'status' }),
    h('p', { class: 'quiet' }),
  ];
  watch(['groups', 'voice-selected'], () => {
    show([...state.groups.values()].filter((it) => !it['regrouped-into']));
    choice.value = voice.selected ?? '';
    const group = state.groups.get(choice.value);
    const name = group?.talker === state.me.name
      ? 'You are'
      : group?.talker && `${who(group.talker)} is`;
    write(talker, name ? `${name} talking` : group ? 'Nobody is talking' : 'No group is selected');
    write(
      company,
      group
        ? `${group['present-count']} in the call · ${group['affiliated-count']} affiliated`
        : '',
    );
    set(talker, { 'data-talking': Boolean(name) });
  });
  const last = () => bursts().findLast((it) => it.group === voice.selected && it.end);
  const again = button([icon('play'), 'Replay last'], () => replay(last()?.grant));
  watch(['log', 'voice-selected'], () => set(again, { disabled: !last() }));
  return h(
    'section',
    { id: 'radio' },
    choice,
    talker,
    company,
    h('div', { class: 'pair' }, again, sharing()),
  );
}

/** A switch that tells the server where this device is, for its alerts and the dispatcher's map. */
function sharing() {
  /** @type {number[]} */
  let position = [];
  let watcher = 0;
  const route = path`users/${state.me.name}/position`;
  // A lost link has its own warning.
  const report = coalesced(() => send('PUT', route, { position }), REPORT_PAUSE, () => {});
  const node = button('', () => share(!watcher));
  /** @param {boolean} wanted */
  function share(wanted) {
    navigator.geolocation.clearWatch(watcher);
    watcher = !wanted ? 0 : navigator.geolocation.watchPosition(({ coords }) => {
      position = [coords.latitude, coords.longitude];
      report();
    }, (error) => {
      toast(`Could not find your position: ${error.message || 'the browser does not know it'}.`);
      if (error.code === error.PERMISSION_DENIED) share(false);
    }, { enableHighAccuracy: true });
    remember('share', wanted);
    set(node, { 'aria-pressed': wanted });
    fill(node, icon(wanted ? 'tick' : 'place'), 'Share position');
  }
  share(recall('share', false));
  return node;
}
