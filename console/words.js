// Times, places and names, as they are shown.

/** @import { Position } from './types.js' */

export const KINDS = { emergency: 'Emergency', 'imminent-peril': 'Imminent peril', alert: 'Alert' };

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const DAY = new Intl.DateTimeFormat(undefined, { day: 'numeric', month: 'short' });

/** With the day, unless it is today. @param {number} at */
export function clock(at) {
  const isToday = new Date(at).toDateString() === new Date().toDateString();
  return isToday ? CLOCK.format(at) : `${DAY.format(at)} ${CLOCK.format(at)}`;
}

/** @param {number} milliseconds */
export function span(milliseconds) {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

/** @param {Position} position */
export function degrees([north, east]) {
  const [latitude, longitude] = [north, east].map((it) => Math.abs(it).toFixed(5));
  return `${latitude} ${north < 0 ? 'S' : 'N'}, ${longitude} ${east < 0 ? 'W' : 'E'}`;
}

/** @param {number} metres */
export function length(metres) {
  return metres < 1000 ? `${Math.round(metres)} m` : `${+(metres / 1000).toFixed(1)} km`;
}

/** @param {number} number @param {string} noun */
export function count(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? '' : 's'}`;
}

/** A key such as `alert-target`, as a label. @param {string} key */
export function label(key) {
  return capital(key.replaceAll('-', ' '));
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} wanted @param {(string|null|undefined)[]} texts */
export function matches(wanted, ...texts) {
  const part = wanted.trim().toLowerCase();
  return !part || texts.some((text) => text?.toLowerCase().includes(part));
}

/** @param {unknown} error */
export function reason(error) {
  return error instanceof Error ? error.message : String(error);
}
