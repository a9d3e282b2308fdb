// Keeps the state up to date, and knows when it is not.
//
// An event only says what to read again: how a group stands is always the server's word. What
// stands is also read on a timer, which finds a dead link and makes up for any event not sent.

/** @import { Emergency, Entry, Group, Page } from './types.js' */
import { coalesced, get, getAll, path, Refusal, request, sleep } from './api.js';
import { changed, dispatches, learn, state, voice } from './state.js';

/** Seconds between readings of the emergencies, and of everything. */
const [HEARTBEAT, FULL_READING] = [2, 6];
/** Milliseconds for which a stream may say nothing. The server speaks every 15 s. */
const SILENCE = 40_000;
/** Milliseconds between tries at a lost link. */
const RETRY = 1000;
/** Entries of the log that are held, unless older ones are asked for, and at most. */
const [USUAL_ENTRIES, MAX_ENTRIES] = [3000, 20_000];
/** With more changed groups than this, all are read. */
const MAX_NAMED = 50;

/** Verdicts that one call brings for each of its members. */
const ROUTINE = ['admitted', 'invited', 'left', 'moved', 'hears', 'replayed', 'replay-stopped'];
const USUAL_ENDINGS = [
  'hang-time',
  'call-over',
  'regrouped',
  'regroup-removed',
  'answered-elsewhere',
];
const URGENT = /^(raised|withdrew|cleared|alerted|alert-cancelled|emergency-acknowledged)$/;
const STRUCTURAL = /^(regrouped|ungrouped|reprioritised)$/;

let stream = new AbortController();
let lastId = '';
/** When the emergencies were last read. */
let lastHeard = Date.now();
let room = USUAL_ENTRIES;
/** The groups to read again. @type {Set<string>|'all'} */
let stale = 'all';
/** Where the entries that are not held begin, if there are any. @type {string|null} */
let older = '';

export function follow() {
  let seconds = 0;
  setInterval(() => {
    changed('second');
    if (state.link.state !== 'up') return;
    if (++seconds % HEARTBEAT === 0) readEmergencies();
    if (seconds % FULL_READING === 0) refresh();
  }, 1000);
  voice.addEventListener('regrouped', refresh);
  addEventListener('offline', () => stream.abort());
  listen();
}

/** Reads the groups and the user again. */
export function refresh() {
  stale = 'all';
  readGroups();
  readMe();
}

export const readEmergencies = coalesced(loadEmergencies, 0, lose);
const readGroups = coalesced(loadGroups, 200, lose);
const readMe = coalesced(loadMe, 500, lose);
const showLog = coalesced(() => changed('log'), 400, reportError);

async function listen() {
  while (state.link.state !== 'ended') {
    stream = new AbortController();
    try {
      for await (const message of messages(stream)) await take(message);
      lose(new Refusal(0, 'the stream has ended'));
    } catch (error) {
      lose(error);
    }
    await sleep(RETRY);
  }
}

/** @param {unknown} error */
function lose(error) {
  stream.abort();
  const status = error instanceof Refusal ? error.status : 0;
  setLink(status === 401 ? 'ended' : 'down');
}

/** @param {'up'|'down'|'ended'} next */
function setLink(next) {
  if (state.link.state === next || state.link.state === 'ended') return;
  state.link = { state: next, since: lastHeard };
  changed('link');
}

/**
 * The fields of each server-sent event. An EventSource would tell of neither a refusal's status
 * nor a stream that has gone quiet.
 * @param {AbortController} control @returns {AsyncGenerator<Record<string, string>>}
 */
async function* messages(control) {
  let timer = setTimeout(() => control.abort(), SILENCE / 5);
  const route = lastId ? path`events/stream?after=${lastId}` : 'events/stream';
  const { body } = await request(route, { signal: control.signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = '', part; (part = (await reader?.read())?.value) !== undefined;) {
    clearTimeout(timer);
    timer = setTimeout(() => control.abort(), SILENCE);
    const blocks = (rest + part).split('\n\n');
    rest = blocks.pop() ?? '';
    for (const block of blocks) {
      yield Object.fromEntries(block.split('\n').map((line) => line.split(/: ?(.*)/s, 2)));
    }
  }
}

/** @param {Record<string, string>} message */
async function take({ event, id, data }) {
  if (event === 'open') {
    await catchUp();
    setLink('up');
    if (older === '' && dispatches()) loadOlder(`${BigInt(id) + 1n}`).catch(() => {});
  } else if (event === 'gap') {
    readEmergencies();
    refresh();
  } else if (data) {
    note(JSON.parse(data));
  }
  lastId = id ?? lastId;
}

async function catchUp() {
  stale = 'all';
  const before = Date.now();
  state.settings = await get('settings');
  state.skew = state.settings.now - (before + Date.now()) / 2;
  await Promise.all([loadEmergencies(), loadGroups(), loadMe()]);
}

/** @param {Entry} entry */
function note(entry) {
  learn(entry.aliases);
  if (URGENT.test(entry.verdict)) readEmergencies();
  if (entry.audit || STRUCTURAL.test(entry.verdict)) refresh();
  if (entry.call && state.groups.has(entry.call)) {
    if (stale !== 'all') stale.add(entry.call);
    readGroups();
  }
  if (!isWorthKeeping(entry)) return;
  state.log.push(entry);
  if (state.log.length > room) {
    state.log.splice(0, USUAL_ENTRIES / 10);
    older = `${state.log[0].id}`;
  }
  showLog();
}

/** @param {Entry} entry */
function isWorthKeeping({ verdict, rule }) {
  return !ROUTINE.includes(verdict) && !(verdict === 'ended' && USUAL_ENDINGS.includes(rule));
}

export function hasOlder() {
  return Boolean(older) && state.log.length < MAX_ENTRIES;
}

/** Adds a page of the log's past. @param {string|null} [before] */
export async function loadOlder(before = older) {
  if (!before) return;
  /** @type {Page<Entry>} */
  const page = await get(path`events?limit=1000&after=${before}`);
  const first = state.log[0]?.id ?? Infinity;
  const entries = page.items.filter((it) => it.id < first && isWorthKeeping(it)).reverse();
  entries.forEach((entry) => learn(entry.aliases));
  state.log = entries.concat(state.log);
  room = Math.min(MAX_ENTRIES + 1000, Math.max(room, state.log.length + 1000));
  older = page.next;
  changed('log');
}

async function loadGroups() {
  const wanted = stale;
  stale = new Set();
  const names = wanted !== 'all' && wanted.size <= MAX_NAMED && [...wanted].join();
  if (names === '') return;
  /** @type {Group[]} */
  const groups = await getAll('groups', names ? { names } : {});
  if (!names) state.groups.clear();
  for (const group of groups) {
    learn(group.aliases);
    state.groups.set(group.name, group);
  }
  changed('groups');
}

async function loadEmergencies() {
  /** @type {Emergency[]} */
  const all = await getAll('emergencies');
  lastHeard = Date.now();
  if (JSON.stringify(all) === JSON.stringify(state.emergencies)) return;
  all.forEach((it) => learn(it.aliases));
  state.emergencies = all;
  changed('emergencies');
  readMe();
}

async function loadMe() {
  const me = await get(path`users/${state.me.name}`);
  if (JSON.stringify(me) === JSON.stringify(state.me)) return;
  state.me = me;
  changed('me');
}
