// The board of groups. Tiles keep their places, since a dispatcher's hand knows them.

/** @import { Group } from './types.js' */
import { openBroadcast } from './broadcast.js';
import { button, h, list, searchBox, select, set, write } from './dom.js';
import { icon } from './icons.js';
import { listening } from './listening.js';
import { openPatch } from './patch.js';
import { may, state, voice, watch } from './state.js';
import { tile } from './tile.js';
import { count, matches } from './words.js';

/** More are reached by searching. One that is selected or urgent is always there. */
const MAX_TILES = 250;
const FILTERS = { all: 'All groups', monitored: 'Monitored', active: 'In a call' };

export function groups() {
  const grid = h('div', { class: 'tiles', onkeydown: move, onfocusin: enter });
  const note = h('p', { class: 'quiet note' });
  const showTiles = list(grid, (/** @type {Group} */ it) => it.name, tile);
  const search = searchBox('Find a group', show);
  const filter = select(FILTERS, 'all', { 'aria-label': 'Show', onchange: show });
  const patch = button([icon('patch'), 'Patch'], () => openPatch());
  const broadcast = button([icon('broadcast'), 'Broadcast'], () => openBroadcast());
  /** The one tile whose controls the Tab key visits. @type {Element|null|undefined} */
  let current;

  function show() {
    const all = [...state.groups.values()].sort(byPlace);
    const passes = (/** @type {Group} */ it) =>
      matches(search.value, it.name, it.alias, it.number) &&
      { all: true, monitored: listening(it).monitored, active: it['in-call'] }[filter.value];
    const wanted = new Set(all.filter(passes).slice(0, MAX_TILES));
    const shown = all.filter((it) =>
      wanted.has(it) || it.condition !== 'normal' || it.name === voice.selected
    );
    showTiles(shown);
    if (!current?.isConnected) visit(grid.firstElementChild);
    const hidden = all.length - shown.length;
    write(
      note,
      !all.length
        ? 'There is no group yet.'
        : hidden
        ? `${count(hidden, 'more group')} not shown.`
        : '',
    );
  }

  /** @param {Element|null} next */
  function visit(next) {
    current?.querySelectorAll('button, input').forEach((it) => set(it, { tabindex: -1 }));
    next?.querySelectorAll('button, input').forEach((it) => set(it, { tabindex: 0 }));
    current = next;
  }

  /** @param {{target: Element}} event */
  function enter({ target }) {
    visit(target.closest('.tile'));
  }

  /** @param {KeyboardEvent} event */
  function move(event) {
    const columns = getComputedStyle(grid).gridTemplateColumns.split(' ').length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step || !current || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    grid.children[[...grid.children].indexOf(current) + step]?.querySelector('button')?.focus();
  }

  search.addEventListener('keydown', ({ key }) => {
    const isFound = (/** @type {Group} */ it) =>
      matches(search.value, it.name, it.alias, it.number);
    const first = key === 'Enter' && [...state.groups.values()].find(isFound);
    if (first) setTimeout(() => tileOf(first.name)?.querySelector('button')?.focus());
  });
  addEventListener('keydown', (event) => {
    if (
      event.key !== '/' || (event.target instanceof Element && event.target.closest('input, form'))
    ) return;
    event.preventDefault();
    search.select();
  });
  const tileOf = (name = '') => grid.querySelector(`[data-group="${CSS.escape(name)}"]`);
  watch(['groups', 'listening', 'voice-selected', 'voice-hearing'], show);
  watch(['voice-selected'], () => tileOf(voice.selected)?.scrollIntoView({ block: 'nearest' }));
  watch(['me'], () => {
    set(patch, { hidden: !may('regroup') });
    set(broadcast, { hidden: !may('broadcast', 'system-call') });
  });
  return h(
    'section',
    { id: 'groups', class: 'panel', 'aria-label': 'Groups' },
    h('header', {}, h('h2', {}, 'Groups'), search, filter, patch, broadcast),
    h('div', { class: 'scroll' }, grid, note),
  );
}

const { compare } = new Intl.Collator(undefined, { numeric: true });

/** Patches come last, so that making one moves no other tile. @param {Group} a @param {Group} b */
function byPlace(a, b) {
  return +a.temporary - +b.temporary || compare(a.alias ?? a.name, b.alias ?? b.name);
}
