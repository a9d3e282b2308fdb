// Hearing groups and talking on them. The page sees none of the WebRTC behind this.
//
// It says only what this tab is doing and hearing. How groups stand comes from the API. Groups and
// users go by their names, and every `reason` is a sentence to show as text.

import { address } from './api.js';
import { Connection } from './voice/connection.js';
import { Microphone as Input } from './voice/microphone.js';
import { Speaker } from './voice/speaker.js';

/** @typedef {import('./voice/types.js').Area} Area */
/** @typedef {import('./voice/types.js').Call} Call */
/** @typedef {import('./voice/types.js').Class} Class */
/** @typedef {import('./voice/types.js').Condition} Condition */
/** @typedef {import('./voice/types.js').Floor} Floor */
/** @typedef {import('./voice/types.js').Heard} Heard */
/** @typedef {import('./voice/types.js').Link} Link */
/** @typedef {import('./voice/types.js').Microphone} Microphone */
/** @import { FloorReport, Report } from './voice/types.js' */

/** Milliseconds before each further try at a lost link. The last is repeated. */
const RETRIES = [200, 500, 1000, 2000];
/** Milliseconds for which the floor is kept after the key is up, so that the last word gets there. */
const LAST_WORD = 150;
const NO_LINK = 'There is no link to the server.';

/**
 * It sends an event named `link`, `microphone`, `floor`, `hearing`, `calls`, `selected` or
 * `isolated` when the property of that name has changed. No method throws for a refusal: that comes
 * as a `refused` event, whose `detail` has the `action` and the `reason`. `regrouped` says that the
 * groups should be read again.
 */
export class Voice extends EventTarget {
  #input = new Input(() => this.#microphoneChanged());

  /** @type {Link} */ link = { state: 'closed', blocked: false };
  /** @type {Microphone} */ microphone = this.#input.state;
  /** @type {Floor} */ floor = { state: 'idle' };
  /** @type {Heard[]} */ hearing = [];
  /** @type {Call[]} */ calls = [];
  /** The group to talk on. @type {string|undefined} */ selected;
  /** Whether the server is cut off from the rest of its cluster. */ isolated = false;

  /** @type {Connection|undefined} */ #connection;
  /** @type {Speaker|undefined} */ #speaker;
  /** @type {AbortController|undefined} */ #listening;
  /** @type {string[]} */ #monitored = [];
  /** @type {Map<string, number>} */ #volumes = new Map();
  /** @type {Set<string>} */ #muted = new Set();
  /** Calls for help that wait for the link, by what they are. @type {Map<string, object>} */
  #held = new Map();
  /** @type {ReturnType<typeof setTimeout>|undefined} */ #retry;
  /** @type {ReturnType<typeof setTimeout>|undefined} */ #releasing;
  #failures = 0;
  #turn = 0;
  #isKeyDown = false;
  #willTune = false;

  /** Connects, and keeps doing so. The selection and what is monitored are put back each time. */
  connect() {
    if (this.#listening) return;
    const options = { signal: (this.#listening = new AbortController()).signal, capture: true };
    const release = () => this.release();
    addEventListener('blur', (event) => event.target === event.currentTarget && release(), options);
    addEventListener('pagehide', release, options);
    document.addEventListener('visibilitychange', () => document.hidden && release(), options);
    for (const gesture of ['click', 'keydown']) {
      addEventListener(gesture, () => this.link.blocked && this.unblock(), options);
    }
    this.#setLink('connecting');
    this.#dial();
  }

  /** Hangs up everything, and frees the microphone. */
  close() {
    this.#listening?.abort();
    this.#listening = undefined;
    clearTimeout(this.#retry);
    this.#held.clear();
    this.#connection?.close();
    this.#reset();
    this.#input.close();
    this.#setLink('closed');
  }

  /** Turns on the sound. It works only from a click or a key. */
  unblock() {
    this.#output.unblock();
  }

  /** Asks for the microphone ahead of the first press, which is otherwise lost to the question. */
  async openMicrophone() {
    await this.#input.open(this.#output.context);
  }

  /** How loud the microphone is now, from 0 to 1. */
  level() {
    return this.#input.level();
  }

  /** Chooses the group to talk on, which is heard too. @param {string|undefined} group */
  select(group) {
    if (group === this.selected) return;
    this.release();
    this.#set('selected', group);
    this.#connection?.send({ type: 'select', group });
    this.#tune();
  }

  /** Sets the groups to hear. An emergency is heard even on one that is left out. @param {string[]} groups */
  monitor(groups) {
    this.#monitored = [...groups];
    this.#tune();
  }

  /** @param {string} group @param {number} volume  From 0 to 1. */
  setVolume(group, volume) {
    this.#volumes.set(group, Math.max(0, Math.min(1, volume || 0)));
    this.#adjust();
  }

  /** An emergency sounds all the same. @param {string} group @param {boolean} muted */
  setMuted(group, muted) {
    if (muted) this.#muted.add(group);
    else this.#muted.delete(group);
    this.#tune();
  }

  /** Asks for the floor. It is not asked for again until the key has been released. */
  press() {
    if (this.#isKeyDown) return;
    this.#isKeyDown = true;
    if (this.link.state !== 'up') return this.#deny(NO_LINK);
    if (this.#input.track) return this.#ask();
    const turn = ++this.#turn;
    this.openMicrophone().then(() => {
      if (turn !== this.#turn || !this.#isKeyDown) return;
      if (this.#input.track && this.link.state === 'up') this.#ask();
      else this.#deny(this.microphone.reason ?? NO_LINK);
    });
  }

  /** Gives up the floor, or the place in the queue. */
  release() {
    this.#isKeyDown = false;
    const { state } = this.floor;
    if (state === 'idle') return this.#gate();
    this.#setFloor({ state: 'idle' });
    const send = () => this.#connection?.send({ type: 'release' });
    if (state === 'talking' && !document.hidden) this.#releasing = setTimeout(send, LAST_WORD);
    else send();
  }

  /** Raises a condition on the selected group, or the user's own group for it. @param {Condition} condition */
  raise(condition) {
    this.#insist(condition, { type: 'raise', condition });
  }

  /**
   * @param {Condition} condition
   * @param {{group?: string, call?: number}} [place]  The selected group, unless it is given.
   */
  cancel(condition, place) {
    if (!this.#held.delete(condition)) {
      this.#order('cancellation', { type: 'cancel', condition, ...place });
    }
  }

  /** The calls for help that wait for the link, in words. */
  get unsent() {
    return [...this.#held.keys()].map((it) => it.replace('-', ' '));
  }

  /** Sends an emergency alert to the selected group. */
  alert() {
    this.#insist('alert', { type: 'alert' });
  }

  /** Cancels the user's own alerts. */
  cancelAlert() {
    if (!this.#held.delete('alert')) this.#order('cancellation', { type: 'cancel-alert' });
  }

  /** @param {string} user @param {{duplex?: boolean, emergency?: boolean}} [options] */
  call(user, { duplex = true, emergency = false } = {}) {
    this.openMicrophone();
    this.#order('call', { type: 'call', user, duplex, emergency });
  }

  /**
   * Starts a call in which only this tab talks. On a group of kind `system`, it is a System Call.
   * @param {string} group @param {Area} [area]
   */
  broadcast(group, area) {
    const parts = area && ('polygon' in area ? area.polygon : [[...area.centre, area.radius]]);
    this.openMicrophone();
    this.#order('broadcast', {
      type: 'broadcast',
      group,
      area: parts?.map((it) => it.join(':')).join('/'),
    });
  }

  /** Answers a call, and ends any other that this tab is in. @param {number} id */
  answer(id) {
    this.openMicrophone();
    this.#order('call', { type: 'answer', id });
  }

  /** Ends or declines a call. @param {number} id */
  hangUp(id) {
    this.#connection?.send({ type: 'hang-up', id });
  }

  get #output() {
    if (!this.#speaker) {
      this.#speaker = new Speaker((group) =>
        this.#muted.has(group) ? 0 : this.#volumes.get(group) ?? 1
      );
      this.#speaker.context.onstatechange = () => this.#setLink(this.link.state, this.link.reason);
    }
    return this.#speaker;
  }

  #dial() {
    if (typeof RTCPeerConnection === 'undefined') {
      return this.#setLink('lost', 'This browser has no WebRTC, or has it turned off.');
    }
    this.#connection = new Connection({
      opened: () => {
        this.#connection?.send({ type: 'select', group: this.selected });
        this.#held.forEach((order) => this.#connection?.send(order));
        this.#held.clear();
        this.#tune();
      },
      up: () => {
        this.#failures = 0;
        this.#setLink('up');
        if (this.floor.reason === NO_LINK) this.#setFloor({ state: 'idle' });
      },
      lost: (reason) => {
        this.#reset();
        this.#setLink('lost', reason);
        // Spread out, so that the consoles of a server that has restarted do not all come at once.
        const wait = RETRIES[Math.min(this.#failures++, RETRIES.length - 1)] *
          (1 + Math.random() / 2);
        if (this.#listening) this.#retry = setTimeout(() => this.#dial(), wait);
      },
      report: (report) => this.#follow(report),
      track: (number, track) => this.#output.attach(number, track),
    });
    this.#connection.speakThrough(this.#input.track);
  }

  /** Forgets all that went with a link. */
  #reset() {
    this.#connection = undefined;
    this.#speaker?.detach();
    this.#set('calls', []);
    this.#set('hearing', []);
    this.#set('isolated', false);
    if (this.floor.state !== 'idle') this.#deny(NO_LINK);
    this.#gate();
  }

  /** @param {Report} report */
  #follow(report) {
    if (report.type === 'track') {
      this.#output.follow(report);
      this.#set('hearing', this.#output.hearing);
    } else if (report.type === 'floor') {
      this.#followFloor(report);
    } else if (report.type === 'calls') {
      this.#set('calls', report.calls);
      this.#gate();
    } else if (report.type === 'refused') {
      this.#refuse(report.action, report.reason);
    } else if (report.type === 'isolated') {
      this.#set('isolated', report.isolated);
    } else if (report.type === 'regrouped') {
      this.dispatchEvent(new Event('regrouped'));
    }
  }

  /** @param {FloorReport} report */
  #followFloor({ turn, state, group, position, seconds, reason }) {
    if (turn !== this.#turn || this.floor.state === 'idle') return;
    if (state === 'idle') return this.#deny(reason);
    if (state !== this.floor.state) this.#output.beep(state === 'talking' ? 'granted' : 'queued');
    const until = seconds === undefined ? undefined : Date.now() + seconds * 1000;
    this.#setFloor({ state, group: group ?? undefined, position: position ?? undefined, until });
  }

  #ask() {
    clearTimeout(this.#releasing);
    this.#connection?.send({ type: 'press', turn: ++this.#turn });
    this.#setFloor({ state: 'asking' });
  }

  /** @param {string} [reason] */
  #deny(reason) {
    this.#output.beep('denied');
    this.#setFloor({ state: 'idle', reason });
  }

  /** @param {Floor} floor */
  #setFloor(floor) {
    this.#set('floor', floor);
    this.#gate();
  }

  /**
   * The microphone is live from the press on, so that the first word need not wait for the grant.
   * What is said with the key down is never for a full-duplex call, even once the floor is lost.
   */
  #gate() {
    const inDuplex = this.calls.some((call) => call.duplex && call.state === 'up');
    this.#input.setLive((inDuplex && !this.#isKeyDown) || this.floor.state !== 'idle');
  }

  #microphoneChanged() {
    this.#connection?.speakThrough(this.#input.track);
    this.#set('microphone', this.#input.state);
    if (!this.#input.track && this.floor.state !== 'idle') this.release();
    this.#gate();
  }

  /** Tells the server what to send, once for any number of changes. A muted group takes no track. */
  #tune() {
    if (this.#willTune) return;
    this.#willTune = true;
    queueMicrotask(() => {
      this.#willTune = false;
      const wanted = new Set(this.selected ? [this.selected, ...this.#monitored] : this.#monitored);
      this.#connection?.send({
        type: 'monitor',
        groups: [...wanted].filter((it) => !this.#muted.has(it)),
      });
      this.#adjust();
    });
  }

  #adjust() {
    if (!this.#speaker) return;
    this.#speaker.adjust();
    this.#set('hearing', this.#speaker.hearing);
  }

  /** @param {string} action @param {object} order */
  #order(action, order) {
    if (this.#connection?.isOpen) this.#connection.send(order);
    else this.#refuse(action, NO_LINK);
  }

  /** A call for help is not given up for want of a link. @param {string} action @param {object} order */
  #insist(action, order) {
    if (this.#connection?.isOpen) return this.#connection.send(order);
    this.#held.set(action, order);
    this.#refuse(action, `${NO_LINK} The ${action.replace('-', ' ')} has not been sent.`);
  }

  /** @param {string} action @param {string} reason */
  #refuse(action, reason) {
    this.dispatchEvent(new CustomEvent('refused', { detail: { action, reason } }));
  }

  /** @param {Link['state']} state @param {string} [reason] */
  #setLink(state, reason) {
    this.#set('link', {
      state,
      reason,
      blocked: state !== 'closed' && this.#output.context.state !== 'running',
    });
  }

  /**
   * @template {'link'|'microphone'|'floor'|'hearing'|'calls'|'selected'|'isolated'} Name
   * @param {Name} name @param {this[Name]} value
   */
  #set(name, value) {
    this[name] = value;
    this.dispatchEvent(new Event(name));
  }
}

/**
 * Where a group burst's audio is, for an `<audio>` element.
 * @param {{id: number}} event  The burst's `granted` event.
 */
export function replayUrl(event) {
  return address(`events/${event.id}/audio`);
}
