// What this tab knows of the server. feed.js writes it, and the components watch it.

/** @import { Aliases, Emergency, Entry, Group, Settings, User } from './types.js' */
import { Voice } from './voice.js';

export const voice = new Voice();

export const state = {
  /** @type {User} */
  me: Object(),
  /** @type {Settings} */
  settings: Object(),
  /** @type {{state: 'connecting'|'up'|'down'|'ended', since: number}} */
  link: { state: 'connecting', since: Date.now() },
  /** By name, in order. @type {Map<string, Group>} */
  groups: new Map(),
  /** @type {Emergency[]} */
  emergencies: [],
  /** Oldest first. @type {Entry[]} */
  log: [],
  /** Milliseconds by which the server's clock is ahead of this one. */
  skew: 0,
};

/** @type {Map<string, string>} */
const aliases = new Map();
const changes = new EventTarget();

/**
 * Besides the state's own: `second` comes each second, and `listening` and `replay` from the
 * modules of those names.
 * @typedef {'me'|'link'|'groups'|'emergencies'|'log'|'second'|'listening'|'replay'|'theme'} Topic
 * @typedef {`voice-${'link'|'microphone'|'floor'|'hearing'|'calls'|'selected'|'isolated'}`} VoiceTopic
 */

/** Calls `show` now, and whenever one of `topics` changes. @param {(Topic|VoiceTopic)[]} topics @param {() => void} show */
export function watch(topics, show) {
  for (const topic of topics) {
    if (topic.startsWith('voice-')) voice.addEventListener(topic.slice('voice-'.length), show);
    else changes.addEventListener(topic, show);
  }
  show();
}

/** @param {Topic} topic */
export function changed(topic) {
  changes.dispatchEvent(new Event(topic));
}

/** By the server's clock. */
export function now() {
  return Date.now() + state.skew;
}

/** Whether the user has any of `rights`. It only decides what to offer: the server checks. @param {string[]} rights */
export function may(...rights) {
  return rights.some((right) => state.me.rights.includes(right));
}

export function dispatches() {
  return may('dispatch', 'admin');
}

/** @param {Emergency} it */
export function isOwn(it) {
  return it.verified && it.user === state.me.name;
}

/** @param {Aliases} known */
export function learn(known) {
  for (const [name, alias] of Object.entries(known)) aliases.set(name, alias);
}

/** What to call a user. @param {string} name */
export function who(name) {
  return aliases.get(name) ?? name;
}

/** What to call a group. @param {string} name */
export function where(name) {
  return state.groups.get(name)?.alias ?? name;
}
