// What lies under the markers: a grid of degrees and a scale, and a tile server's pictures if there is one.

/** @import { View } from './view.js' */
/** @import { Inks } from './markers.js' */
import { state } from '../state.js';
import { length } from '../words.js';

/** Some screens' worth. */
const MAX_PICTURES = 300;
/** Pixels between the grid's lines, and in the scale, at least. */
const SPACING = 70;

/** By address, the least recently drawn first. @type {Map<string, HTMLImageElement>} */
const pictures = new Map();

/**
 * Returns whether any picture was drawn.
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {() => void} arrived
 */
export function drawPictures(pen, view, arrived) {
  const template = state.settings.console.tiles;
  if (!template) return false;
  const zoom = Math.round(view.zoom);
  const [across, side] = [2 ** zoom, view.size / 2 ** zoom];
  const [left, top] = view.centre.map((it, axis) => it * view.size - view.middle[axis]);
  let drawn = false;
  for (
    let y = Math.max(0, Math.floor(top / side));
    y < across && y * side < top + view.height;
    y++
  ) {
    for (let x = Math.floor(left / side); x * side < left + view.width; x++) {
      const address = template.replace('{z}', `${zoom}`).replace('{y}', `${y}`)
        .replace('{x}', `${(x % across + across) % across}`);
      const picture = pictures.get(address) ??
        Object.assign(new Image(), { src: address, onload: arrived });
      pictures.delete(address);
      pictures.set(address, picture);
      if (!picture.naturalWidth) continue;
      pen.drawImage(picture, x * side - left, y * side - top, side + 0.5, side + 0.5);
      drawn = true;
    }
  }
  for (const address of pictures.keys().take(Math.max(0, pictures.size - MAX_PICTURES))) {
    pictures.delete(address);
  }
  return drawn;
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Inks} inks */
export function drawGrid(pen, view, inks) {
  const step = roundUp(360 * SPACING / view.size);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  const [[north, west], [south]] = [view.position([0, 0]), view.position([0, view.height])];
  Object.assign(pen, { strokeStyle: inks.line, fillStyle: inks.quiet, lineWidth: 1 });
  pen.beginPath();
  for (
    let east = Math.ceil(west / step) * step, x;
    (x = (east - west) * view.size / 360) < view.width;
    east += step
  ) {
    pen.rect(Math.round(x) + 0.5, -1, 0, view.height + 2);
    pen.fillText(`${((east + 540) % 360 - 180).toFixed(digits)}°`, x + 4, 10);
  }
  for (let latitude = Math.ceil(south / step) * step; latitude < north; latitude += step) {
    const [, y] = view.point([latitude, 0]);
    pen.rect(-1, Math.round(y) + 0.5, view.width + 2, 0);
    if (y > 32 && y < view.height - 30) pen.fillText(`${latitude.toFixed(digits)}°`, 4, y - 8);
  }
  pen.stroke();
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Inks} inks */
export function drawScale(pen, view, inks) {
  const perPixel = view.metresPerPixel(view.position(view.middle)[0]);
  const metres = roundUp(perPixel * SPACING / 2);
  const [bar, y] = [metres / perPixel, view.height - 13];
  pen.fillStyle = inks.ground;
  pen.fillRect(4, y - 9, bar + 16 + pen.measureText(length(metres)).width, 18);
  pen.fillStyle = inks.text;
  pen.fillRect(8, y - 1, bar, 3);
  pen.fillText(length(metres), bar + 14, y);
}

/** To 1, 2 or 5 times a power of ten. @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((it) => it * power >= value) ?? 10);
}
