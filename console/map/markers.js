// Users and emergencies on the map. Each kind has a shape of its own.

/** @import { Point, View } from './view.js' */
/** @import { Whereabouts } from '../types.js' */
import { state, who } from '../state.js';
import { KINDS } from '../words.js';

/** @typedef {Record<'ground'|'line'|'quiet'|'text'|'accent'|'talking'|'emergency'|'peril', string>} Inks */

/** With more on view than this, only those who talk or are in danger are named. */
const MAX_LABELS = 80;
/** In pixels. */
const CELL = 6;
const SHAPES = {
  emergency: [[0, -12], [11, 8], [-11, 8]],
  'imminent-peril': [[0, -11], [11, 0], [0, 11], [-11, 0]],
  alert: [[-8, -8], [8, -8], [8, 8], [-8, 8]],
};

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Inks} inks @param {Whereabouts[]} users */
export function drawMarkers(pen, view, inks, users) {
  const talking = new Set(state.groups.values().map((it) => it.talker));
  const isOnView = (/** @type {Point} */ [x, y]) =>
    x > -10 && y > -10 && x < view.width + 10 && y < view.height + 10;
  const dots = users.map((it) => ({ ...it, at: view.point(it.position) })).filter((it) =>
    isOnView(it.at)
  );
  const isCrowd = dots.length > MAX_LABELS;
  pen.fillStyle = inks.accent;
  if (isCrowd) drawCrowd(pen, dots.map((it) => it.at));
  else for (const { at } of dots) pen.beginPath(), pen.arc(...at, 4.5, 0, 2 * Math.PI), pen.fill();
  const talkers = dots.filter((it) => talking.has(it.user));
  Object.assign(pen, { strokeStyle: inks.talking, lineWidth: 2.5 });
  for (const { at } of talkers) pen.beginPath(), pen.arc(...at, 9, 0, 2 * Math.PI), pen.stroke();

  const raised = state.emergencies.flatMap((it) =>
    it.position ? [{ ...it, at: view.point(it.position) }] : []
  )
    .filter((it) => isOnView(it.at)).sort((a, b) =>
      +(b.kind === 'emergency') - +(a.kind === 'emergency')
    );
  for (const { kind, at: [x, y] } of raised.toReversed()) {
    Object.assign(pen, {
      fillStyle: kind === 'imminent-peril' ? inks.peril : inks.emergency,
      strokeStyle: inks.ground,
    });
    pen.beginPath();
    SHAPES[kind].forEach(([right, down]) => pen.lineTo(x + right, y + down));
    pen.closePath();
    pen.stroke();
    pen.fill();
    pen.fillStyle = inks.ground;
    pen.fillRect(x - 1, y - 5, 2, 7);
    pen.fillRect(x - 1, y + 3.5, 2, 2);
  }

  const label = labeller(pen, view, inks);
  const named = new Set();
  for (const it of raised.slice(0, MAX_LABELS)) {
    if (named.has(it.user)) continue;
    named.add(it.user);
    label(`${KINDS[it.kind].toUpperCase()} ${who(it.user)}`, it.at, 'bold');
  }
  for (const it of [...talkers, ...(isCrowd ? [] : dots)]) {
    if (!named.has(it.user)) {
      label(it.alias ?? it.user, it.at, talking.has(it.user) ? 'bold' : 'normal');
    }
    named.add(it.user);
  }
}

/** One square for each cell that has anyone in it. @param {CanvasRenderingContext2D} pen @param {Point[]} points */
function drawCrowd(pen, points) {
  const drawn = new Set();
  for (const point of points) {
    const [x, y] = point.map((it) => CELL * Math.round(it / CELL));
    const cell = x * 2 ** 16 + y;
    if (!drawn.has(cell)) pen.fillRect(x - 2, y - 2, 4, 4);
    drawn.add(cell);
  }
}

/**
 * Returns what writes a name beside its marker, unless that would cover an earlier one.
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {Inks} inks
 */
function labeller(pen, view, inks) {
  /** @type {{left: number, right: number, y: number}[]} */
  const taken = [];
  Object.assign(pen, {
    strokeStyle: inks.ground,
    fillStyle: inks.text,
    lineWidth: 4,
    lineJoin: 'round',
  });
  return (
    /** @type {string} */ text,
    /** @type {Point} */ [x, y],
    /** @type {string} */ weight,
  ) => {
    pen.font = `${weight} 12px system-ui, sans-serif`;
    const { width } = pen.measureText(text);
    const isFree = (/** @type {number} */ left) =>
      left + width < view.width &&
      !taken.some((it) => Math.abs(it.y - y) < 14 && left < it.right && it.left < left + width);
    const left = [x + 13, x - 13 - width].find(isFree);
    if (left === undefined) return;
    taken.push({ left, right: left + width, y });
    pen.strokeText(text, left, y);
    pen.fillText(text, left, y);
  };
}
