// What a user has chosen on this browser.

import { changed, state } from './state.js';

/**
 * @template T
 * @param {string} key @param {T} otherwise @returns {T}
 */
export function recall(key, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(`pressel ${state.me.name} ${key}`) ?? '') ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** @param {string} key @param {unknown} value */
export function remember(key, value) {
  localStorage.setItem(`pressel ${state.me.name} ${key}`, JSON.stringify(value));
}

/** @param {string} theme `dark`, `light`, or `system`. */
export function setTheme(theme) {
  remember('theme', theme);
  document.documentElement.dataset.theme = theme;
  changed('theme');
}
