// The map of positions and emergencies. It needs no network but the server.

/** @import { Inks } from './markers.js' */
/** @import { Point } from './view.js' */
/** @import { Position, Whereabouts } from '../types.js' */
import { coalesced, getAll } from '../api.js';
import { openBroadcast } from '../broadcast.js';
import { button, fill, h, set, write } from '../dom.js';
import { icon } from '../icons.js';
import { callButton } from '../people.js';
import { may, state, watch, who } from '../state.js';
import { toast } from '../toasts.js';
import { count, degrees, length } from '../words.js';
import { steer } from './gestures.js';
import { drawGrid, drawPictures, drawScale } from './ground.js';
import { drawMarkers } from './markers.js';
import { Sketch } from './sketch.js';
import { View } from './view.js';

/** Milliseconds between readings of the positions, and how many more for each user. */
const [PERIOD, PER_USER] = [2000, 2];
/** Pixels from a marker within which a click picks it. */
const REACH = 14;

const view = new View();
const canvas = h('canvas', {
  tabindex: 0,
  role: 'application',
  'aria-label': 'Map. Arrows pan, plus and minus zoom, and Enter clicks the middle.',
});
const caption = h('div', { class: 'caption', role: 'status' });
const progress = h('span');
const start = button('Broadcast here', () => openBroadcast({ area: sketch?.area }), {
  class: 'primary',
});
/** @type {Whereabouts[]} */
let users = [];
/** @type {Sketch|undefined} */
let sketch;
/** Until the dispatcher moves it, the map keeps everyone on view. */
let isFollowing = true;
let isDue = false;
/** By colour scheme. @type {Map<string, Inks>} */
const palettes = new Map();

export function map() {
  const moved = () => (isFollowing = false, redraw());
  steer(canvas, view, { moved, picked });
  const zoom = (/** @type {number} */ steps) => () => (view.magnify(steps), moved());
  const shapes = /** @type {const} */ ([['circle', 'Circle'], ['polygon', 'Polygon']]).map((
    [shape, name],
  ) => button(name, () => begin(new Sketch(shape)), { title: 'Draw an area to broadcast to' }));
  const enlarge = button(icon('expand'), () => {
    set(enlarge, { 'aria-pressed': node.parentElement?.classList.toggle('large-map') });
  }, { 'aria-label': 'Large map', title: 'Large map', 'aria-pressed': false, class: 'enlarge' });
  const zooms = h(
    'div',
    { class: 'zooms' },
    button('+', zoom(1), { 'aria-label': 'Zoom in' }),
    button('−', zoom(-1), { 'aria-label': 'Zoom out' }),
  );
  const credit = h('small', { class: 'credit' }, state.settings.console['tiles-credit']);
  const node = h(
    'section',
    { id: 'map', class: 'panel', 'aria-label': 'Map' },
    h(
      'header',
      {},
      h('h2', {}, 'Map'),
      ...shapes,
      button('Show all', () => (isFollowing = true, redraw())),
      enlarge,
    ),
    h('div', { class: 'frame' }, canvas, h('i', { class: 'sight' }), zooms, caption, credit),
  );
  new ResizeObserver(redraw).observe(canvas);
  const recolour = () => (palettes.clear(), redraw());
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', recolour);
  watch(['theme'], recolour);
  watch(['emergencies'], redraw);
  // Talkers change too often for thousands of markers to be drawn again each time.
  let talkers = '';
  watch(['second'], () => {
    const latest = [...state.groups.values()].map((it) => it.talker).join();
    if (latest !== talkers) redraw();
    talkers = latest;
  });
  watch(['me'], () => shapes.forEach((it) => set(it, { hidden: !may('broadcast') })));
  let due = 0;
  const read = coalesced(
    async () => {
      users = await getAll('positions');
      due = Date.now() + PERIOD + PER_USER * users.length;
      redraw();
      // A lost link has its own warning.
    },
    PERIOD / 2,
    () => {},
  );
  watch(
    ['second', 'link'],
    () => state.link.state === 'up' && !document.hidden && Date.now() > due && read(),
  );
  return node;
}

/** @param {Position} position */
export function locate(position) {
  isFollowing = false;
  view.fit([position]);
  canvas.scrollIntoView({ block: 'nearest' });
  redraw();
}

/** @param {string} name */
export function locateUser(name) {
  const user = users.find((it) => it.user === name);
  if (!user) return toast(`Nobody has said where ${who(name)} is.`);
  locate(user.position);
  describe(user);
}

/** @param {Sketch} [next] */
function begin(next) {
  sketch = next;
  fill(caption, ...(next ? [progress, start, button('Clear', () => begin())] : []));
  isFollowing &&= !next;
  canvas.focus();
  redraw();
}

/** @param {Point} point */
function picked(point) {
  if (sketch) return sketch.add(view.position(point)), redraw();
  const away = (/** @type {Whereabouts} */ it) => {
    const [x, y] = view.point(it.position);
    return Math.hypot(x - point[0], y - point[1]);
  };
  describe(users.filter((it) => away(it) < REACH).sort((a, b) => away(a) - away(b))[0]);
}

/** @param {Whereabouts} [found] */
function describe(found) {
  if (sketch) return;
  if (!found) return fill(caption);
  const { user, alias, position } = found;
  fill(
    caption,
    h('span', {}, h('strong', {}, alias ?? user), ` ${degrees(position)}`),
    callButton(user, alias),
  );
}

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function draw() {
  isDue = false;
  const pen = canvas.getContext('2d');
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  if (!pen || !view.width || !view.height) return;
  [canvas.width, canvas.height] = [view.width, view.height].map((it) => it * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: '11px system-ui, sans-serif', textBaseline: 'middle' });
  const positions = users.map((it) => it.position);
  if (isFollowing) {
    view.fit([
      ...positions,
      ...state.emergencies.flatMap((it) => it.position ? [it.position] : []),
    ]);
  }
  // A tile server's pictures are light, whatever the theme.
  const scheme = drawPictures(pen, view, redraw) ? 'light' : '';
  const inks = palettes.get(scheme) ?? readInks(scheme);
  palettes.set(scheme, inks);
  if (!scheme) drawGrid(pen, view, inks);
  if (sketch) {
    const [inside, { area }] = [sketch.draw(pen, view, inks, positions), sketch];
    const size = area && 'radius' in area ? `Radius ${length(area.radius)}, ` : '';
    write(progress, area ? `${size}${count(inside, 'user')} inside` : sketch.prompt);
    set(start, { disabled: !area });
  }
  drawScale(pen, view, inks);
  drawMarkers(pen, view, inks, users);
}

/** @param {string} scheme With none, the theme's. @returns {Inks} */
function readInks(scheme) {
  canvas.style.colorScheme = scheme;
  const ink = (/** @type {string} */ name) => {
    canvas.style.color = `var(--${name})`;
    return getComputedStyle(canvas).color;
  };
  const names = ['ground', 'line', 'quiet', 'text', 'accent', 'talking', 'emergency', 'peril'];
  return /** @type {Inks} */ (Object.fromEntries(names.map((name) => [name, ink(name)])));
}
