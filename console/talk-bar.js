// What this tab is hearing and saying, its calls, and the user's own emergency buttons.

/** @import { Call, Heard } from './voice.js' */
import { repeat } from './alarm.js';
import { button, guardedButton, h, list, set, write } from './dom.js';
import { icon } from './icons.js';
import { pressel } from './pressel.js';
import { may, state, voice, watch, where, who } from './state.js';
import { KINDS } from './words.js';

export function talkBar() {
  const [calls, heard] = [
    h('div', { class: 'calls', role: 'status' }),
    h('ul', { class: 'heard' }),
  ];
  const refusal = h('p', { class: 'floor-reason', role: 'status' });
  const showCalls = list(
    calls,
    (/** @type {Call} */ it) => `${it.id} ${it.state} ${it.class}`,
    callRow,
  );
  const showHeard = list(heard, (/** @type {Heard} */ it) => `${it.group} ${it.talker}`, heardRow);
  watch(['voice-calls'], () => {
    showCalls(voice.calls);
    repeat('ring', voice.calls.some((it) => it.state === 'incoming'));
  });
  watch(['voice-hearing', 'groups'], () => showHeard(voice.hearing));
  watch(['voice-floor'], () => write(refusal, voice.floor.reason ?? ''));
  const air = h('div', { class: 'air' }, refusal, calls, heard);
  return h('footer', { id: 'talk-bar' }, pressel(), air, ownButtons());
}

/** @param {Call} call */
function callRow(call) {
  const name = call.kind === 'private' ? who(call.with) : where(call.with);
  const up = {
    private: 'Private call with',
    broadcast: 'Broadcast to',
    system: 'System Call to',
  }[call.kind];
  const words = { dialling: 'Calling', ringing: 'Ringing', incoming: 'Call from', up }[call.state];
  const isIncoming = call.state === 'incoming';
  const node = h(
    'div',
    { class: `call ${call.class}`, 'data-state': call.state },
    icon(call.kind === 'private' ? 'phone' : 'broadcast'),
    h('span', {}, call.class === 'emergency' && 'Emergency: ', `${words} `, h('strong', {}, name)),
    isIncoming && button('Answer', () => voice.answer(call.id), { class: 'primary' }),
    button(isIncoming ? 'Decline' : 'End', () => voice.hangUp(call.id)),
  );
  return { node };
}

function heardRow() {
  const [talker, rest] = [h('strong'), h('span')];
  const node = h('li', {}, icon('speaker'), talker, rest);
  const update = (/** @type {Heard} */ it) => {
    const kind = { normal: '', system: 'System Call', ...KINDS }[it.class];
    const notes = [
      it.group ? `on ${where(it.group)}` : 'in private',
      kind,
      it.ducked && 'turned down',
    ];
    write(talker, who(it.talker));
    write(rest, notes.filter(Boolean).join(' · '));
    set(node, { class: it.class });
  };
  return { node, update };
}

function ownButtons() {
  const kinds = /** @type {const} */ (['emergency', 'imminent-peril', 'alert']);
  const buttons = kinds.map((kind) => {
    const raise = () => kind === 'alert' ? voice.alert() : voice.raise(kind);
    return guardedButton([icon(kind), KINDS[kind]], 'Press again', raise, {
      class: `raise ${kind}`,
    });
  });
  // A dispatcher's cancel leaves the user in the emergency state.
  const leave = button('End my emergency state', () => voice.cancel('emergency'), {
    class: 'leave',
  });
  watch(['me', 'emergencies'], () => {
    kinds.forEach((kind, at) => set(buttons[at], { hidden: !may(kind) }));
    const stands = state.emergencies.some((it) => it.user === state.me.name);
    set(leave, { hidden: !state.me['emergency-state'] || stands });
  });
  return h('div', { class: 'own', role: 'group', 'aria-label': 'Raise' }, leave, ...buttons);
}
