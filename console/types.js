// What the API sends, as far as the console reads it. /api/v1/openapi.json has all of it.

/** @typedef {[number, number]} Position Degrees north and east. */
/** @typedef {Record<string, string>} Aliases By user name. */
/** @typedef {'both'|'text'|'tone'|'none'} Signal */
/** @typedef {{user: string, alias: string|null, 'csrf-token': string}} Session */
/** @typedef {{user: string, alias: string|null, position: Position}} Whereabouts */
/** @typedef {{line?: number, entry?: string, field: string, message: string}} Mistake */

/**
 * @template T
 * @typedef {{items: T[], next: string|null}} Page
 */

/**
 * @typedef {{
 *   name: string, alias: string|null, organisation: string|null, priority: number,
 *   rights: string[], groups: string[], devices: number, 'emergency-state': boolean,
 *   'alert-notice': Signal, 'alert-notice-choices': Signal[], 'alert-receipt': Signal,
 * }} User
 */

/**
 * @typedef {{
 *   name: string, number: string|null, alias: string|null, priority: number, member: boolean,
 *   kind: 'prearranged'|'chat'|'broadcast'|'system', temporary: boolean,
 *   condition: 'normal'|'imminent-peril'|'emergency', initiators: string[], 'in-call': boolean,
 *   talker: string|null, queue: string[], 'regrouped-into': string|null,
 *   'affiliated-count': number, 'present-count': number, aliases: Aliases,
 * }} Group
 */

/**
 * An alert, or one user's part in a condition.
 * @typedef {{
 *   id: number, kind: 'emergency'|'imminent-peril'|'alert', user: string, verified: boolean,
 *   organisation: string|null, group: string|null, peer: string|null, position: Position|null,
 *   since: number, acknowledged: {by: string, at: number}|null, aliases: Aliases,
 * }} Emergency
 */

/**
 * An entry of the event log.
 * @typedef {{
 *   id: number, at: number, user: string|null, peer: string|null, call: string|null,
 *   verdict: string, detail: string|null, rule: string, by: string|null, audit: boolean,
 *   explanation: string, aliases: Aliases,
 * }} Entry
 */

/**
 * @typedef {{
 *   domain: string, sip: string[], keys: Record<string, string>, now: number,
 *   console: {tiles: string|null, 'tiles-credit': string|null},
 * }} Settings
 */

export {};
