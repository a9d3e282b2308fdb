// An entry of the log in a few words. Why it happened is the server's to say: see `explanation`.

/** @import { Icon } from './icons.js' */
/** @import { Entry } from './types.js' */
import { where, who } from './state.js';

/** @typedef {'speech'|'urgent'|'setback'|'other'} Sort */

/** By verdict. `%` stands for the entry's detail. @type {Record<string, [Icon, Sort, string]>} */
const HEADLINES = {
  granted: ['microphone', 'speech', 'talked'],
  denied: ['cross', 'setback', 'was denied the floor'],
  'cut-off': ['cut', 'setback', 'was cut off'],
  queued: ['wait', 'setback', 'was queued'],
  waiting: ['wait', 'setback', 'had to wait for room'],
  refused: ['cross', 'setback', 'was refused: %'],
  ended: ['cross', 'setback', 'was put out of the call'],
  raised: ['emergency', 'urgent', 'raised an %'],
  withdrew: ['tick', 'urgent', 'withdrew from the %'],
  cleared: ['tick', 'urgent', 'ended the %'],
  alerted: ['alert', 'urgent', 'sent an alert'],
  'alert-cancelled': ['tick', 'urgent', 'cancelled the alert %'],
  'emergency-acknowledged': ['tick', 'urgent', 'acknowledged the %'],
  regrouped: ['patch', 'other', 'made the patch'],
  ungrouped: ['patch', 'other', 'removed the patch'],
  reprioritised: ['patch', 'other', 'set %'],
};

/** @param {Entry} entry */
export function headline({ verdict, user, by, call, detail, audit }) {
  const [mark, sort, words] = HEADLINES[verdict] ??
    ['note', 'other', `${verdict.replaceAll('-', ' ')} %`];
  const place = call ? where(call) : '';
  if (audit) {
    const what = [verdict.replaceAll('-', ' '), user && who(user), detail && `(${detail})`];
    return { mark, sort, place, actor: who(by ?? ''), words: what.filter(Boolean).join(' ') };
  }
  const isPeril = verdict === 'raised' && detail === 'imminent-peril';
  const what = detail?.replace('imminent-peril', 'imminent peril') ?? '';
  return {
    mark: isPeril ? /** @type {Icon} */ ('imminent-peril') : mark,
    sort,
    place,
    actor: user ? who(user) : verdict === 'alerted' ? 'An unverified device' : 'The server',
    words: words.replace('%', () => what).trim(),
  };
}
