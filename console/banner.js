// The emergency banner: who, where and since when, with a sound until someone has acknowledged it.

/** @import { Emergency } from './types.js' */
import { play, repeat } from './alarm.js';
import { path, send } from './api.js';
import { button, h, list, set, write } from './dom.js';
import { readEmergencies } from './feed.js';
import { icon } from './icons.js';
import { cancel, replyButton } from './responses.js';
import { dispatches, isOwn, now, state, watch, where, who } from './state.js';
import { attempt } from './toasts.js';
import { clock, degrees, KINDS, span } from './words.js';

/** More are counted, and come up as these are acknowledged. */
const MAX_ROWS = 50;
const ORDER = /** @type {const} */ (['emergency', 'imminent-peril', 'alert']);

/** IDs of those that this tab no longer sounds for, though nobody has acknowledged them. @type {Set<number>} */
const silenced = new Set();

/** @param {(emergency: Emergency) => void} locate Shows it on the map. */
export function banner(locate) {
  const rows = h('div', { class: 'rows', role: 'alert', 'aria-atomic': false });
  const total = h('p', { class: 'total' });
  const node = h('section', { id: 'banner', 'aria-label': 'Emergencies' }, rows, total);
  const show = list(rows, (/** @type {Emergency} */ it) => it.id, (it) => row(it, locate, sound));

  function sound() {
    const waiting = shown().filter((it) => isWaiting(it) && ['both', 'tone'].includes(signal(it)));
    for (const kind of ORDER) repeat(kind, waiting[0]?.kind === kind);
  }
  watch(['emergencies', 'me'], () => {
    const all = shown();
    const open = all.filter((it) => !it.acknowledged).length;
    show(all.slice(0, MAX_ROWS));
    write(total, all.length > 1 ? `${all.length} standing, ${open} not acknowledged` : '');
    chime();
    sound();
  });
  watch(['second', 'voice-calls'], () => show(shown().slice(0, MAX_ROWS)));
  addEventListener('keydown', (event) => {
    const first = rows.querySelector('.acknowledge:not([hidden])');
    if (event.altKey && event.code === 'KeyA' && !event.repeat && first instanceof HTMLElement) {
      event.preventDefault();
      first.click();
    }
  });
  return node;
}

/** Those that the user is to see: what nobody has acknowledged first, then the gravest, then the oldest. */
export function shown() {
  const rank = (/** @type {Emergency} */ it) =>
    (it.acknowledged ? ORDER.length : 0) + ORDER.indexOf(it.kind);
  return state.emergencies.filter((it) => ['both', 'text'].includes(signal(it)))
    .sort((a, b) => rank(a) - rank(b));
}

/** An alert follows the user's settings. No setting hides a condition. @param {Emergency} it */
function signal(it) {
  return it.kind !== 'alert' ? 'both' : state.me[isOwn(it) ? 'alert-receipt' : 'alert-notice'];
}

/** @param {Emergency} it */
function isWaiting(it) {
  return !it.acknowledged && !silenced.has(it.id) && !isOwn(it);
}

/** An alert that has a tone and no row, or is the user's own, sounds once. */
function chime() {
  const once = (/** @type {Emergency} */ it) =>
    it.kind === 'alert' && (signal(it) === 'tone' || (signal(it) === 'both' && isOwn(it)));
  const fresh = state.emergencies.filter((it) => once(it) && !silenced.has(it.id));
  fresh.forEach((it) => silenced.add(it.id));
  if (fresh.length) play('alert');
  const standing = new Set(state.emergencies.map((it) => it.id));
  silenced.forEach((id) => standing.has(id) || silenced.delete(id));
}

/** @param {Emergency} first @param {(emergency: Emergency) => void} locate @param {() => void} sound */
function row(first, locate, sound) {
  let it = first;
  const name = h('strong');
  const kind = h('span', { class: 'kind' }, icon(it.kind), KINDS[it.kind]);
  const [about, place, status] = [h('span'), h('span'), h('span', { class: 'status' })];
  const age = h('span', { 'aria-hidden': true });
  const acknowledge = button(
    [icon('tick'), dispatches() ? 'Acknowledge' : 'Silence'],
    async (event) => {
      // The second half of a double click could land on the next row, which has moved up unread.
      if (event.detail > 1) return;
      const route = path`emergencies/${it.id}/acknowledgement`;
      if (dispatches() && await attempt('acknowledge it', send('POST', route))) {
        return readEmergencies();
      }
      silenced.add(it.id);
      sound();
      update(it);
    },
    { class: 'acknowledge', 'aria-keyshortcuts': 'Alt+A' },
  );
  const reply = replyButton(it);
  const map = button([icon('place'), 'Map'], () => locate(it));
  const node = h(
    'div',
    { class: `emergency-row ${it.kind}` },
    kind,
    h(
      'div',
      { class: 'facts' },
      h('p', {}, name, about),
      h('p', {}, `Since ${clock(it.since)}`, age, place, status),
    ),
    h('div', { class: 'actions' }, acknowledge, reply.node, map, cancel(it)),
  );
  /** @param {Emergency} latest */
  function update(latest) {
    it = latest;
    const { user, verified, group, peer, position, acknowledged } = it;
    const alias = verified ? who(user) : user;
    const details = verified ? [alias !== user && user, it.organisation] : ['unverified'];
    const known = details.filter(Boolean).join(', ');
    const other = peer && `${it.kind === 'alert' ? 'to' : 'in a private call with'} ${who(peer)}`;
    write(name, alias);
    write(about, `${known && ` (${known})`} ${group ? `on ${where(group)}` : other ?? ''}`);
    write(age, ` (${span(now() - it.since)})`);
    write(
      place,
      position ? ` · ${degrees(position)} · ` : dispatches() ? ' · Position unknown · ' : ' · ',
    );
    write(
      status,
      acknowledged
        ? `Acknowledged by ${who(acknowledged.by)} at ${clock(acknowledged.at)}`
        : 'Not acknowledged',
    );
    // A CSS animation would have the whole page worked over at each frame.
    kind.classList.toggle('dim', !acknowledged && new Date().getSeconds() % 2 === 1);
    set(node, { 'data-acknowledged': Boolean(acknowledged) });
    set(acknowledge, {
      hidden: Boolean(acknowledged) || isOwn(it) || (!dispatches() && !isWaiting(it)),
    });
    reply.update();
    set(map, { hidden: !position || !dispatches() });
  }
  return { node, update };
}
