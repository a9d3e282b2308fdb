// The buttons by which a row of the banner is answered and cancelled.

/** @import { Emergency } from './types.js' */
import { path, send } from './api.js';
import { button, fill, guardedButton, set } from './dom.js';
import { readEmergencies } from './feed.js';
import { icon } from './icons.js';
import { selectGroup } from './listening.js';
import { isOwn, may, state, voice, who } from './state.js';
import { attempt } from './toasts.js';

/** The way to speak to whoever raised it, which depends on this tab's calls. @param {Emergency} it */
export function replyButton(it) {
  const node = button('', () => reply(it)?.act());
  const update = () => {
    const way = reply(it);
    set(node, { hidden: !way });
    if (way && node.textContent !== way.label) {
      fill(node, icon(it.group ? 'microphone' : 'phone'), way.label);
    }
  };
  return { node, update };
}

/** @param {Emergency} it @returns {{label: string, act: () => void}|undefined} */
function reply(it) {
  const { group, user, verified } = it;
  if (isOwn(it)) return;
  if (group) {
    // A call with a floor has the talk switch, whichever group is selected.
    const rival = voice.calls.find((call) => call.state !== 'incoming' && !call.duplex);
    const act = () => (rival && voice.hangUp(rival.id), selectGroup(group));
    return { label: rival ? 'End call, select group' : 'Select group', act };
  }
  const call = callWith(user);
  if (call?.state === 'incoming') return { label: 'Answer', act: () => voice.answer(call.id) };
  if (verified && !call) return { label: 'Call', act: () => voice.call(user) };
}

/** @param {string|null} user */
function callWith(user) {
  return voice.calls.find((call) => call.kind === 'private' && call.with === user);
}

/** @param {Emergency} it */
export function cancel(it) {
  const { kind, group, user, verified } = it;
  const label = [icon('cross'), 'Cancel'];
  if (isOwn(it)) {
    // Only the user's own device can take them out of the emergency state.
    const act = () => {
      if (kind === 'alert') return voice.cancelAlert();
      voice.cancel(kind, group ? { group } : { call: callWith(it.peer)?.id ?? 0 });
    };
    return guardedButton(label, 'Really cancel?', act, { class: 'cancel' });
  }
  if (!may('cancel-any') || (kind !== 'alert' && !group)) return null;
  const act = async () => {
    const ofAlert = verified ? path`users/${user}/alerts` : 'alerts/unverified';
    const route = kind === 'alert' ? ofAlert : path`groups/${group ?? ''}/conditions/${kind}`;
    await attempt('cancel it', send('DELETE', route));
    readEmergencies();
  };
  return guardedButton(label, () => question(it), act, { class: 'cancel' });
}

/** A condition ends for all who raised it on the group. @param {Emergency} it */
function question({ id, kind, group, verified }) {
  if (!verified) return 'Cancel all unverified?';
  const others = state.emergencies
    .filter((it) => kind !== 'alert' && it.kind === kind && it.group === group && it.id !== id);
  if (!others.length) return 'Cancel for everyone?';
  const more = others.length > 1 ? ` and ${others.length - 1} more` : '';
  return `Also ends that of ${who(others[0].user)}${more}. Cancel?`;
}
