// The activity log, newest first. A burst has a replay button, and a click on a line says why.

/** @import { Burst } from './bursts.js' */
/** @import { Entry } from './types.js' */
import { bursts } from './bursts.js';
import { button, h, list, searchBox, select, set, write } from './dom.js';
import { hasOlder, loadOlder } from './feed.js';
import { headline } from './headline.js';
import { icon } from './icons.js';
import { replayButton } from './replay.js';
import { state, watch } from './state.js';
import { attempt } from './toasts.js';
import { clock, matches, span } from './words.js';

const PAGE = 100;
/** Milliseconds for which lines hold still after the pointer has moved over them. */
const HOLD_TIME = 2000;
const SORTS = { all: 'Everything', speech: 'Speech', urgent: 'Emergencies', setback: 'Setbacks' };
/** A burst's line says how long it was, and a patch's stands for all who follow it. */
const UNLISTED = ['released', 'affiliated', 'deaffiliated'];

export function activity() {
  /** @type {Map<number, Burst>} */
  let turns = new Map();
  /** Only entries before this one are shown. */
  let before = Infinity;
  let [moved, isHeld] = [0, false];
  /** @type {Entry[]} */
  let shown = [];
  const rows = h('ol', { class: 'entries' });
  const showRows = list(
    rows,
    (/** @type {Entry} */ it) => it.id,
    (it) => row(it, () => turns.get(it.id)),
  );
  const turnTo = (/** @type {number} */ id) => (before = id, show(), scroller.scrollTo(0, 0));
  const search = searchBox('Find a name', () => turnTo(Infinity));
  const sort = select(SORTS, 'all', { 'aria-label': 'Show', onchange: () => turnTo(Infinity) });
  const latest = button('Paused. Back to the latest', () => turnTo(Infinity), {
    class: 'wide primary',
  });
  const older = button('Older', async () => {
    const isFull = shown.length === PAGE;
    if (!isFull || shown[PAGE - 1].id < state.log[PAGE]?.id) {
      await attempt('read the log', loadOlder());
    }
    if (isFull) turnTo(shown[shown.length - 1].id);
  }, { class: 'wide' });
  const note = h('p', { class: 'quiet note' });
  const scroller = h('div', { class: 'scroll' }, latest, rows, note, older);

  /** @param {Entry} entry */
  function isWanted(entry) {
    if (
      entry.id >= before || UNLISTED.includes(entry.verdict) || entry.rule === 'already-talking'
    ) return false;
    const { actor, place, sort: its } = headline(entry);
    return ['all', its].includes(sort.value) &&
      matches(search.value, actor, place, entry.user, entry.call);
  }

  function show() {
    turns = new Map(bursts().map((it) => [it.grant.id, it]));
    // Lines hold still under the pointer, so that a click meets the one that it was meant for.
    isHeld = Date.now() - moved < HOLD_TIME;
    if (!isHeld) shown = state.log.toReversed().values().filter(isWanted).take(PAGE).toArray();
    showRows(shown);
    write(note, shown.length ? '' : 'Nothing yet.');
    set(latest, { hidden: before === Infinity });
    set(older, { hidden: shown.length < PAGE && !hasOlder() });
  }
  rows.addEventListener('pointermove', () => moved = Date.now());
  rows.addEventListener('pointerleave', () => moved = 0);
  watch(['log', 'replay'], show);
  watch(['second'], () => isHeld && show());
  return h(
    'div',
    { id: 'activity', class: 'column' },
    h('div', { class: 'tools' }, search, sort),
    scroller,
  );
}

/** @param {Entry} entry @param {() => Burst|undefined} burst */
function row(entry, burst) {
  const { mark, sort, actor, words, place } = headline(entry);
  const [what, group] = [h('span', {}, ` ${words}`), h('span', { class: 'place' }, place)];
  const why = h('p', { class: 'why', hidden: true }, entry.explanation);
  const line = button(
    [
      h('time', {}, clock(entry.at)),
      icon(mark),
      h('span', { class: 'what' }, h('strong', {}, actor), what),
      group,
    ],
    () => set(line, { 'aria-expanded': !(why.hidden = !why.hidden) }),
    { class: 'line', 'aria-expanded': false },
  );
  const replay = burst() && replayButton(entry);
  const node = h('li', { class: sort, 'data-verdict': entry.verdict }, line, replay?.node, why);
  const update = () => {
    write(group, headline(entry).place);
    const turn = burst();
    if (!turn || !replay) return;
    const length = turn.end && turn.end > entry.at
      ? `, ${span(Math.max(1000, turn.end - entry.at))}`
      : '';
    write(what, turn.end ? ` talked${length}` : ' is talking');
    set(replay.node, { disabled: !turn.end });
    replay.update();
  };
  return { node, update };
}
