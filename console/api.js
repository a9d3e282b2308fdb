// Requests to the server, as this tab's user.

/** @import { Mistake, Page } from './types.js' */

const TOKEN = 'pressel-csrf-token';
/** Milliseconds after which a request that only reads is given up. */
const PATIENCE = 8000;

/** Why a request was not carried out. A status of 0 means that no answer came. */
export class Refusal extends Error {
  /** @param {number} status @param {string} detail @param {Mistake[]} [mistakes] */
  constructor(status, detail, mistakes = []) {
    super(detail);
    this.status = status;
    this.mistakes = mistakes;
  }
}

/** It says which of the browser's sessions is this tab's. */
export function token() {
  return sessionStorage.getItem(TOKEN) ?? '';
}

/** @param {string} value */
export function setToken(value) {
  sessionStorage.setItem(TOKEN, value);
}

/** The address of a route, for what can send no header: a WebSocket or a link. @param {string} route */
export function address(route) {
  const url = new URL(`/api/v1/${route}`, location.href);
  url.searchParams.set('csrf-token', token());
  return url.href;
}

/** A tag that escapes what goes into a route. @param {TemplateStringsArray} fixed @param {(string|number)[]} values */
export function path(fixed, ...values) {
  return String.raw(fixed, ...values.map(encodeURIComponent));
}

/**
 * @param {string} route Under /api/v1, or a whole address.
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 * @throws {Refusal}
 */
export async function request(route, options = {}) {
  const headers = { 'X-CSRF-Token': token(), ...options.headers };
  const url = new URL(route, new URL('/api/v1/', location.href));
  const response = await fetch(url, { ...options, headers }).catch(unanswered);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `the server answered ${response.status}`;
  throw new Refusal(response.status, detail, problem.errors);
}

/** @returns {never} */
function unanswered() {
  throw new Refusal(0, 'the server does not answer');
}

/** @param {string} route */
export async function get(route) {
  const response = await request(route, { signal: AbortSignal.timeout(PATIENCE) });
  return response.json().catch(unanswered);
}

/** @param {'POST'|'PUT'|'PATCH'|'DELETE'} method @param {string} route @param {object} [json] */
export async function send(method, route, json) {
  const headers = { 'Content-Type': 'application/json' };
  const response = await request(route, { method, headers, body: json && JSON.stringify(json) });
  return response.status === 204 || response.status === 202 ? null : response.json();
}

/**
 * Every page of a list.
 * @template T
 * @param {string} route @param {Record<string, string>} [terms] @returns {Promise<T[]>}
 */
export async function getAll(route, terms = {}) {
  /** @type {T[]} */
  const items = [];
  for (let after = /** @type {string|null} */ (''); after !== null;) {
    /** @type {Page<T>} */
    const page = await get(`${route}?${new URLSearchParams({ ...terms, limit: '1000', after })}`);
    items.push(...page.items);
    after = page.next;
  }
  return items;
}

/**
 * Returns what starts `work`: at once if it is idle, or else once more, `pause` milliseconds after
 * it ends. So answers come in order, and a busy server is asked less often.
 * @param {() => unknown} work @param {number} pause @param {(error: unknown) => void} failed
 */
export function coalesced(work, pause, failed) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    for (running = true; wanted; await sleep(pause)) {
      wanted = false;
      await Promise.resolve().then(work).catch(failed);
    }
    running = false;
  };
}

/** @param {number} milliseconds */
export async function sleep(milliseconds) {
  // A hidden tab's timers can be a minute late, so no pause means no timer.
  if (milliseconds > 0) await new Promise((done) => setTimeout(done, milliseconds));
}
