// An area being drawn for a broadcast: a circle by its centre and edge, or a polygon by its corners.

/** @import { Inks } from './markers.js' */
/** @import { View } from './view.js' */
/** @import { Position } from '../types.js' */
/** @import { Area } from '../voice.js' */
import { distance } from './view.js';

/** As many as the server takes. */
const MAX_CORNERS = 64;

export class Sketch {
  /** @type {Position[]} */
  points = [];

  /** @param {'circle'|'polygon'} shape */
  constructor(shape) {
    this.shape = shape;
  }

  /** A circle's later points move its edge. @param {Position} position */
  add(position) {
    if (this.shape === 'circle') this.points.splice(1);
    if (this.points.length < MAX_CORNERS) this.points.push(position);
  }

  /** Absent until there are points enough. @returns {Area|undefined} */
  get area() {
    const [centre, edge] = this.points;
    if (this.shape === 'circle') {
      return edge && { centre, radius: Math.ceil(distance(centre, edge)) };
    }
    return this.points.length >= 3 ? { polygon: [...this.points] } : undefined;
  }

  /** What to do next. */
  get prompt() {
    if (this.shape === 'polygon') return 'Click each corner.';
    return this.points.length ? 'Click the edge.' : 'Click the centre.';
  }

  /**
   * Returns how many of `positions` are inside, as drawn. Who hears is the server's to say.
   * @param {CanvasRenderingContext2D} pen @param {View} view @param {Inks} inks @param {Position[]} positions
   */
  draw(pen, view, inks, positions) {
    const [outline, { area }, points] = [
      new Path2D(),
      this,
      this.points.map((it) => view.point(it)),
    ];
    if (area && 'radius' in area) {
      outline.arc(...points[0], area.radius / view.metresPerPixel(area.centre[0]), 0, 2 * Math.PI);
    } else {
      points.forEach((it) => outline.lineTo(...it));
      outline.closePath();
    }
    pen.save();
    Object.assign(pen, { strokeStyle: inks.text, fillStyle: inks.accent, lineWidth: 2 });
    pen.setLineDash([6, 4]);
    pen.stroke(outline);
    points.forEach(([x, y]) => pen.fillRect(x - 3, y - 3, 6, 6));
    pen.globalAlpha = 0.18;
    pen.fill(outline, 'evenodd');
    pen.resetTransform();
    const inside = positions.filter((it) =>
      pen.isPointInPath(outline, ...view.point(it), 'evenodd')
    );
    pen.restore();
    return inside.length;
  }
}
