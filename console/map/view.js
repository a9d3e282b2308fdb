// The part of the Earth that is on view, in the Web Mercator projection that tile servers use.

/** @import { Position } from '../types.js' */
/** @typedef {[number, number]} Point Pixels right and down. */

export const TILE = 256;
const EARTH_RADIUS = 6_371_008.8;
const MAX_LATITUDE = 85;
const [MIN_ZOOM, MAX_ZOOM, CLOSE_ZOOM] = [1, 19, 15];
const RADIANS = Math.PI / 180;

export class View {
  /** From 0 to 1 across and down the world. @type {Point} */
  centre = [0.5, 0.5];
  zoom = MIN_ZOOM;
  width = 0;
  height = 0;

  /** The world's width in pixels. */
  get size() {
    return TILE * 2 ** this.zoom;
  }

  /** @returns {Point} */
  get middle() {
    return [this.width / 2, this.height / 2];
  }

  /** By the shorter way round. @param {Position} position @returns {Point} */
  point(position) {
    const [x, y] = project(position);
    return [
      this.width / 2 + wrap(x - this.centre[0]) * this.size,
      this.height / 2 + (y - this.centre[1]) * this.size,
    ];
  }

  /** @param {Point} point @returns {Position} */
  position([left, top]) {
    const x = this.centre[0] + (left - this.width / 2) / this.size;
    const y = this.centre[1] + (top - this.height / 2) / this.size;
    return [Math.atan(Math.sinh(Math.PI * (1 - 2 * y))) / RADIANS, wrap(x - 0.5) * 360];
  }

  /** @param {number} latitude */
  metresPerPixel(latitude) {
    return 2 * Math.PI * EARTH_RADIUS * Math.cos(latitude * RADIANS) / this.size;
  }

  /** @param {number} right @param {number} down */
  pan(right, down) {
    this.centre = [
      this.centre[0] + right / this.size,
      clamp(this.centre[1] + down / this.size, 0, 1),
    ];
  }

  /** @param {number} steps @param {Point} [about] It stays where it is. */
  magnify(steps, [x, y] = this.middle) {
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(right, down);
    this.zoom = clamp(this.zoom + steps, MIN_ZOOM, MAX_ZOOM);
    this.pan(-right, -down);
  }

  /** Brings all of `positions` into view, with a margin for their labels. @param {Position[]} positions */
  fit(positions) {
    if (!positions.length) return;
    const points = positions.map(project);
    const [origin] = points[0];
    const [[west, east], [north, south]] = [
      points.map(([x]) => origin + wrap(x - origin)),
      points.map(([, y]) => y),
    ]
      .map((all) => [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))]);
    const size = Math.min(0.62 * this.width / (east - west), 0.68 * this.height / (south - north));
    this.zoom = clamp(Math.log2(size / TILE) || CLOSE_ZOOM, MIN_ZOOM, CLOSE_ZOOM);
    this.centre = [(west + east) / 2, (north + south) / 2];
  }
}

/** In metres, on a sphere, as the server reckons it. @param {Position} a @param {Position} b */
export function distance(a, b) {
  const haversine = (/** @type {number} */ degrees) => Math.sin(degrees * RADIANS / 2) ** 2;
  const across = Math.cos(a[0] * RADIANS) * Math.cos(b[0] * RADIANS) * haversine(b[1] - a[1]);
  return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(haversine(b[0] - a[0]) + across));
}

/** @param {Position} position @returns {Point} */
function project([north, east]) {
  const latitude = clamp(north, -MAX_LATITUDE, MAX_LATITUDE) * RADIANS;
  return [east / 360 + 0.5, 0.5 - Math.asinh(Math.tan(latitude)) / (2 * Math.PI)];
}

/** To within a half of zero. @param {number} turns */
function wrap(turns) {
  return turns - Math.round(turns);
}

/** @param {number} value @param {number} least @param {number} most */
function clamp(value, least, most) {
  return Math.min(most, Math.max(least, value));
}
