// Pans, zooms and picks on the map, by pointer, touch, wheel and keys.

/** @import { Point, View } from './view.js' */

/** Pixels that a pointer may slip in a click, and that an arrow key pans. */
const [SLIP, STRIDE] = [4, 40];
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** @type {Record<string, number>} */
const ZOOMS = { '+': 1, '=': 1, '-': -1 };

/** @param {HTMLCanvasElement} canvas @param {View} view @param {{moved: () => void, picked: (point: Point) => void}} on */
export function steer(canvas, view, { moved, picked }) {
  /** @type {{last: Point, isDrag: boolean}|undefined} */
  let hold;
  canvas.addEventListener('pointerdown', (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    hold = { last: [event.offsetX, event.offsetY], isDrag: false };
  });
  canvas.addEventListener('pointermove', ({ offsetX, offsetY, isPrimary }) => {
    if (!hold || !isPrimary) return;
    const [right, down] = [hold.last[0] - offsetX, hold.last[1] - offsetY];
    if (!hold.isDrag && Math.hypot(right, down) < SLIP) return;
    hold = { last: [offsetX, offsetY], isDrag: true };
    view.pan(right, down);
    moved();
  });
  canvas.addEventListener('pointerup', () => hold && !hold.isDrag && picked(hold.last));
  canvas.addEventListener('lostpointercapture', () => hold = undefined);
  canvas.addEventListener('wheel', (event) => {
    event.preventDefault();
    view.magnify(Math.max(-0.5, Math.min(0.5, -event.deltaY / 200)), [
      event.offsetX,
      event.offsetY,
    ]);
    moved();
  }, { passive: false });
  canvas.addEventListener('keydown', (event) => {
    const [arrow, zoom] = [ARROWS[event.key], ZOOMS[event.key]];
    if (event.key === 'Enter') picked(view.middle);
    if ((!arrow && !zoom) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (arrow) view.pan(arrow[0] * STRIDE, arrow[1] * STRIDE);
    else view.magnify(zoom);
    moved();
  });
}
