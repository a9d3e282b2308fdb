// What the voice module shows of itself.

/** @typedef {'normal'|'imminent-peril'|'emergency'|'system'} Class */
/** @typedef {'emergency'|'imminent-peril'} Condition */

/**
 * @typedef {object} Link
 * @property {'closed'|'connecting'|'up'|'lost'} state  When it is lost, it is being retried.
 * @property {string} [reason]
 * @property {boolean} blocked  The browser will play no sound until there is a click or a key.
 */

/**
 * @typedef {object} Microphone
 * @property {'unasked'|'asking'|'ready'|'refused'|'missing'|'insecure'} state  Listening works in all.
 * @property {string} [reason]  What is wrong, and what to do about it.
 */

/**
 * This tab's own turn: in its call if that has a floor, and otherwise on the selected group.
 * @typedef {object} Floor
 * @property {'idle'|'asking'|'queued'|'talking'} state
 * @property {string} [group]
 * @property {number} [position]  In the queue, from 1.
 * @property {number} [until]  The `Date.now()` at which the talk time runs out.
 * @property {string} [reason]  Why it was denied or cut off.
 */

/**
 * A burst that is sounding in this tab.
 * @typedef {object} Heard
 * @property {string} [group]  A private call has none.
 * @property {string} talker
 * @property {Class} class
 * @property {boolean} ducked  Turned down beneath an emergency or a System Call.
 * @property {boolean} forced  Played in full, although its group is muted or turned down.
 */

/**
 * A private call, or a broadcast or System Call that this tab makes.
 * @typedef {object} Call
 * @property {number} id
 * @property {'private'|'broadcast'|'system'} kind
 * @property {string} with  The other user, or the group.
 * @property {'dialling'|'ringing'|'incoming'|'up'} state
 * @property {boolean} duplex  If so, the microphone is open all the time.
 * @property {Class} class
 */

/**
 * Places are a latitude and a longitude. A radius is in metres.
 * @typedef {{centre: [number, number], radius: number} | {polygon: [number, number][]}} Area
 */

/**
 * What the server says. `docs/api.md` describes each.
 * @typedef {{type: 'answer', sdp: string}
 *   | {type: 'ping'}
 *   | {type: 'regrouped'}
 *   | {type: 'isolated', isolated: boolean}
 *   | {type: 'closed', reason: string}
 *   | {type: 'refused', action: string, reason: string}
 *   | {type: 'calls', calls: Call[]}
 *   | TrackReport
 *   | FloorReport} Report
 * @typedef {{type: 'track', track: number, group: string|null, talker: string|null, class: Class}} TrackReport
 * @typedef {{type: 'floor', turn: number, group: string|null, state: 'idle'|'queued'|'talking',
 *   position?: number|null, seconds?: number, reason?: string}} FloorReport
 */

export {};
