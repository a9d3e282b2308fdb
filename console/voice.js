// deno-lint-ignore-file no-unused-vars
// console/voice.js: the interface. "rtc" keeps this file current.
//
// The module opens one WebSocket (GET /api/v1/voice, same origin, by the session cookie) and one RTCPeerConnection.
// FOR "ui":
//  - CSP needs `connect-src 'self'` (covers ws/wss on the same host) and `media-src 'self' blob:`. No worker, no worklet, no inline.
//  - A WebSocket cannot send a CSRF header. It is a GET that `Caller` lets in by cookie; I check its Origin against Host myself.
//  - Embed every file under console/ recursively (console/voice/*.js are mine).
//  - The module touches no DOM but hidden <audio> objects, and listens to no key. The page calls release() on key up,
//    pointer up/cancel. The module itself releases on window blur, pagehide, a hidden tab and a lost link.
//  - Tiles, queue, banner, log and timeline come from the HTTP API and the event stream, as before. This module says only what
//    THIS tab is doing and hearing. The banner's sound is yours. Small talk-permit/deny beeps are mine.
//  - Groups and users are named by their `name`. Every `reason` is a sentence fit to show (as text).
//  - Until console/voice.js lands (aim: 18:10), copy this file there as a stand-in, and take mine in a conflict.

/** @typedef {'normal'|'imminent-peril'|'emergency'|'system'} Class */
/** @typedef {'emergency'|'imminent-peril'} Condition */

/**
 * @typedef {object} Link
 * @property {'closed'|'connecting'|'up'|'lost'} state  'lost': it is retrying by itself; say so loudly.
 * @property {string} [reason]
 * @property {boolean} blocked  The browser will play no sound until a click or key: show "Click to turn on sound", call unblock().
 */

/**
 * @typedef {object} Microphone
 * @property {'unasked'|'asking'|'ready'|'refused'|'missing'|'insecure'} state  Listening works in all of them.
 * @property {string} [reason]  What is wrong and what to do about it.
 */

/**
 * This tab's own turn. It talks in one place at a time: in its call if that has a floor (not duplex), else on the selected group
 * (so in a duplex call, press() turns the microphone to the selected group for as long as it is held).
 * @typedef {object} Floor
 * @property {'idle'|'asking'|'queued'|'talking'} state
 * @property {string} [group]     Where, if on a group.
 * @property {number} [position]  In the queue, from 1.
 * @property {number} [until]     Date.now() at which the talk time runs out.
 * @property {string} [reason]    With 'idle': why it was denied or cut off. Absent after an ordinary release.
 */

/**
 * A burst that is sounding in this tab now.
 * @typedef {object} Heard
 * @property {string} [group]  Absent for a private call.
 * @property {string} talker
 * @property {Class} class
 * @property {boolean} ducked  Turned down beneath an emergency or System Call.
 * @property {boolean} forced  Played although muted or turned down, since it is an emergency or System Call.
 */

/**
 * A private call, or a broadcast or System Call that this tab makes.
 * @typedef {object} Call
 * @property {number} id
 * @property {'private'|'broadcast'|'system'} kind
 * @property {string} with  The other user, or the group.
 * @property {'dialling'|'ringing'|'incoming'|'up'} state  'incoming': offer answer(id) and hangUp(id).
 * @property {boolean} duplex  If so the microphone is open all the time, and press() is not needed.
 * @property {Class} class
 */

/** An area. @typedef {{centre: [number, number], radius: number} | {polygon: [number, number][]}} Area  [latitude, longitude]; metres */

/**
 * Events, all plain `Event`s unless said: read the property of the same name.
 *   'link', 'microphone', 'floor', 'hearing', 'calls', 'selected'
 *   'refused'  CustomEvent<{action: string, reason: string}>: something asked for was turned down, or a call of this tab was
 *              ended for a reason. Show `reason`. Methods return at once and never throw or reject for a refusal.
 */
export class Voice extends EventTarget {
  /** @type {Link} */ link = { state: 'closed', blocked: false };
  /** @type {Microphone} */ microphone = { state: 'unasked' };
  /** @type {Floor} */ floor = { state: 'idle' };
  /** @type {Heard[]} */ hearing = [];
  /** @type {Call[]} */ calls = [];
  /** The group that press() talks on. @type {string|undefined} */ selected;

  /** Connects, after log-in, and keeps reconnecting. Selection, monitoring and volumes are put back each time. */
  connect() {}
  /** Hangs up everything and frees the microphone. For log-out. */
  close() {}
  /** Call from a click or key handler when `link.blocked`. (The module also tries on any click or key.) */
  unblock() {}
  /** Asks for the microphone now. press() does so too the first time, but that first press is then lost to the prompt. @returns {Promise<void>} */
  async openMicrophone() {}
  /** How loud the microphone is now, 0 to 1, for a meter. Poll it. @returns {number} */
  level() {
    return 0;
  }

  /** Chooses the group to talk on. It is heard too. Nobody is rung until press(). @param {string|undefined} group */
  select(group) {}
  /**
   * The whole set of groups to hear: the user's own, and for a dispatcher any that their right reaches. Up to 1000; the 8
   * highest-ranked bursts sound at once. An emergency or System Call on any group within reach sounds even if not listed.
   * @param {string[]} groups
   */
  monitor(groups) {}
  /** @param {string} group @param {number} volume 0 to 1; 1 at first */
  setVolume(group, volume) {}
  /** @param {string} group @param {boolean} muted  An emergency sounds all the same. */
  setMuted(group, muted) {}

  /** Asks for the floor. Repeats while it is held (key auto-repeat) are ignored. */
  press() {}
  /** Gives up the floor or the place in the queue. Harmless when idle. */
  release() {}

  /** Raises a condition on the selected group (or the user's emergency group). The user then press()es to talk. @param {Condition} condition */
  raise(condition) {}
  /** Cancels a condition: one's own part, or all of it with the right. @param {Condition} condition @param {string} [group] default: the selected one */
  cancel(condition, group) {}
  /** Sends an emergency alert, to the selected group. (Others' alerts: DELETE /api/v1/users/NAME/alerts.) */
  alert() {}
  /** Cancels the user's own alerts. */
  cancelAlert() {}

  /** Calls a user. @param {string} user @param {{duplex?: boolean, emergency?: boolean}} [options] duplex by default */
  call(user, options) {}
  /**
   * Starts a broadcast, in which only this tab talks, with press(), until hangUp(). On a group of kind "system" it is a System Call.
   * @param {string} group @param {Area} [area]
   */
  broadcast(group, area) {}
  /** @param {number} id */
  answer(id) {}
  /** Ends or declines a call. @param {number} id */
  hangUp(id) {}
}

/**
 * Where a burst's audio is, for an <audio> element (WAV or Ogg). `event` is the burst's `granted` event, as /api/v1/events and
 * the stream give it. Recent bursts are kept in memory whether or not recording is on; older ones come from the recordings.
 * If neither has it, the answer is 404 with a problem document whose `detail` says so. Group bursts only.
 * @param {{id: number}} event
 * @returns {string}
 */
export function replayUrl(event) {
  return `/api/v1/events/${event.id}/audio`;
}
