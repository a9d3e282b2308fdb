// Reads the log as turns on the floor.

/** @import { Entry } from './types.js' */
import { state } from './state.js';

const ENDINGS = ['released', 'cut-off', 'ended'];

/**
 * @typedef {object} Burst
 * @property {Entry} grant
 * @property {string} group
 * @property {string} user
 * @property {string} kind The condition that its talker had raised, or `normal`.
 * @property {number} [end] Absent while it goes on.
 */

/** Those on groups, oldest first. */
export function bursts() {
  /** @type {Burst[]} */
  const all = [];
  /** By group. @type {Map<string, Burst>} */
  const open = new Map();
  /** Those who raised each condition, by the condition and the group. @type {Map<string, Set<string>>} */
  const raised = new Map();
  for (const entry of state.log) {
    const { verdict, call: group, at, detail } = entry;
    const user = entry.user ?? '';
    if (!group || group.includes(' ')) continue;
    const [current, key] = [open.get(group), `${detail} ${group}`];
    const kind = () =>
      ['emergency', 'imminent-peril'].find((it) => raised.get(`${it} ${group}`)?.has(user)) ??
        'normal';
    if (verdict === 'raised') {
      raised.set(key, (raised.get(key) ?? new Set()).add(user));
      if (current?.user === user) current.kind = kind();
    } else if (verdict === 'withdrew') raised.get(key)?.delete(user);
    else if (verdict === 'cleared') raised.delete(key);
    else if (verdict === 'granted' && entry.rule !== 'already-talking') {
      if (current) current.end = at;
      const burst = { grant: entry, group, user, kind: kind() };
      open.set(group, burst);
      all.push(burst);
    } else if (current?.user === user && ENDINGS.includes(verdict)) {
      current.end = at;
      open.delete(group);
    }
  }
  // A restart ends a burst with no entry to say so.
  for (const burst of open.values()) {
    const isOver = state.groups.get(burst.group)?.talker !== burst.user;
    if (isOver && burst.grant.at < state.settings.now) burst.end = burst.grant.at;
  }
  return all;
}
