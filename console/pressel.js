// The talk switch: a button to hold by pointer or touch, and the space bar.

import { h, set, write } from './dom.js';
import { icon } from './icons.js';
import { state, voice, watch, where, who } from './state.js';
import { span } from './words.js';

/** Milliseconds before the talk limit from which the time left is shown. */
const LAST_SECONDS = 10_000;

/** Whether a finger, a pointer or a key is down. */
let held = false;

function press() {
  if (held) return;
  held = true;
  voice.press();
}

function release() {
  if (held) voice.release();
  held = false;
}

/** The space bar talks, unless a field has the focus. So it is Enter that presses a button. */
export function bindSpaceBar() {
  const isOurs = (/** @type {KeyboardEvent} */ { code, target }) =>
    code === 'Space' &&
    !(target instanceof Element &&
      target.closest('input:not([type=range], [type=number]), form select'));
  addEventListener('keydown', (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    // A key that is still down after a lost link or focus must not take the floor again.
    if (!event.repeat) press();
  });
  addEventListener('keyup', (event) => {
    if (isOurs(event)) event.preventDefault();
    if (event.code === 'Space') release();
  });
  addEventListener('blur', release);
  watch(['link'], () => state.link.state === 'up' || release());
}

export function pressel() {
  const [doing, place] = [h('strong'), h('span')];
  const meter = h('i', { class: 'level' });
  const node = h(
    'button',
    {
      type: 'button',
      class: 'pressel',
      'aria-keyshortcuts': 'Space',
      onpointerdown: (/** @type {PointerEvent} */ event) => {
        if (event.button !== 0) return;
        node.setPointerCapture(event.pointerId);
        press();
      },
      onlostpointercapture: release,
      onpointerup: release,
      oncontextmenu: (/** @type {Event} */ event) => event.preventDefault(),
    },
    icon('microphone'),
    h('span', { 'aria-live': 'polite' }, doing, place),
    meter,
  );

  watch(['voice-floor', 'voice-selected', 'voice-calls', 'groups', 'second'], () => {
    // In a full-duplex call, the key turns the microphone to the selected group.
    const isAside = held || voice.floor.state !== 'idle';
    const call = voice.calls.find((it) => it.state === 'up' && !(it.duplex && isAside));
    const group = voice.floor.group ?? voice.selected;
    const party = call && (call.kind === 'private' ? who(call.with) : `all of ${where(call.with)}`);
    write(doing, call?.duplex ? 'Microphone open' : headline());
    write(place, party ? `to ${party}` : group ? `on ${where(group)}` : 'Select a group first');
    set(node, { 'data-floor': call?.duplex ? 'talking' : voice.floor.state });
  });
  setInterval(() => {
    meter.style.scale = `${node.dataset.floor === 'talking' ? voice.level() : 0} 1`;
  }, 100);
  return node;
}

function headline() {
  const { state, position, until = Infinity } = voice.floor;
  const left = until - Date.now();
  return {
    idle: 'Hold to talk',
    asking: 'Wait…',
    queued: `Queued, number ${position ?? 1}`,
    talking: left < LAST_SECONDS ? `Talking, ${span(left)} left` : 'Talking',
  }[state];
}
