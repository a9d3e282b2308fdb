// Line drawings on a grid of 24. Each stands beside words, or in a button that has a label.

const SPEAKER = 'M3 9v6h4l5 4V5L7 9z';
const PATHS = {
  emergency: 'M12 3 2 21h20zM12 10v5M12 18v.1',
  'imminent-peril': 'M12 2 2 12l10 10 10-10zM12 8v5M12 16v.1',
  alert: 'M4 18h16l-2-3v-5a6 6 0 0 0-12 0v5zM10 21h4',
  microphone: 'M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5 11a7 7 0 0 0 14 0M12 18v4',
  speaker: `${SPEAKER}M16 9a4 4 0 0 1 0 6M19 6a8 8 0 0 1 0 12`,
  muted: `${SPEAKER}M16 9l6 6M22 9l-6 6`,
  headphones: 'M4 14v-2a8 8 0 0 1 16 0v2M4 14h3v6H4zM17 14h3v6h-3z',
  unheard: 'M4 14v-2a8 8 0 0 1 16 0v2M4 14h3v6H4zM17 14h3v6h-3zM3 3l18 19',
  play: 'M7 4v16l13-8z',
  stop: 'M6 6h12v12H6z',
  cross: 'M6 6l12 12M18 6 6 18',
  tick: 'M4 13l5 5L20 6',
  cut: 'M13 2 5 14h7l-1 8 8-12h-7z',
  wait: 'M6 3h12L6 21h12z',
  more: 'M4.5 12h1M11.5 12h1M18.5 12h1',
  patch: 'M3 6h4l6 6h8M3 18h4l6-6',
  broadcast:
    'M12 11v10M8 6a6 6 0 0 0 0 8M16 6a6 6 0 0 1 0 8M5 3a10 10 0 0 0 0 14M19 3a10 10 0 0 1 0 14',
  phone: 'M4 4h5l1 5-2 2a11 11 0 0 0 5 5l2-2 5 1v5A16 16 0 0 1 4 4z',
  place: 'M12 22c-5-6-7-9-7-13a7 7 0 0 1 14 0c0 4-2 7-7 13zM12 9v.1',
  person: 'M8 7a4 4 0 1 0 8 0 4 4 0 1 0-8 0M4 21a8 7 0 0 1 16 0',
  note: 'M5 7h14M5 12h14M5 17h8',
  expand: 'M4 10V4h6M20 14v6h-6M4 4l6 6M20 20l-6-6',
};

/** @typedef {keyof typeof PATHS} Icon */

/** @param {Icon} name */
export function icon(name) {
  const make = (/** @type {string} */ tag) =>
    document.createElementNS('http://www.w3.org/2000/svg', tag);
  const [svg, path] = [make('svg'), make('path')];
  svg.setAttribute('viewBox', '0 0 24 24');
  svg.setAttribute('aria-hidden', 'true');
  path.setAttribute('d', PATHS[name]);
  svg.append(path);
  return svg;
}

/** Makes an icon another. @param {Element} svg @param {Icon} name */
export function redraw(svg, name) {
  svg.firstElementChild?.setAttribute('d', PATHS[name]);
}
