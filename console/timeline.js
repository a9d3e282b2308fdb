// Who held each group's floor, and who was turned away. A click gives the arbiter's reason.

/** @import { Entry } from './types.js' */
import { bursts } from './bursts.js';
import { button, fill, h, list, select, set, write } from './dom.js';
import { headline } from './headline.js';
import { icon } from './icons.js';
import { replayButton } from './replay.js';
import { now, state, voice, watch, where } from './state.js';
import { clock } from './words.js';

/** By seconds. */
const SPANS = { 60: 'Last minute', 300: 'Last 5 minutes', 1800: 'Last 30 minutes' };
/** The groups that were last active, and the latest marks on each. */
const [MAX_LANES, MAX_MARKS] = [12, 80];
const MARKED = ['denied', 'cut-off', 'queued', 'refused', 'raised', 'alerted'];
const TICKS = 4;
/** In pixels. */
const MARK_WIDTH = 18;

/** A burst, or with no `end`, a moment. @typedef {{entry: Entry, kind: string, end?: number, at?: number}} Mark */
/** @typedef {[string, Mark[]]} Lane */

export function timeline() {
  const [lanes, axis] = [
    h('div', { class: 'lanes' }),
    h('div', { class: 'axis', 'aria-hidden': true }),
  ];
  fill(axis, ...Array.from({ length: TICKS }, () => h('span')), h('span', {}, 'Now'));
  const reason = h(
    'div',
    { class: 'reason', role: 'status' },
    'Click a burst or a mark to see why it went that way.',
  );
  const spanChoice = select(SPANS, '60', { 'aria-label': 'Span', onchange: show });
  let [from, span, width, chosen] = [0, 0, 1000, 0];
  new ResizeObserver(() => width = axis.clientWidth || width).observe(axis);
  /** @type {ReturnType<typeof replayButton>|undefined} */
  let replay;

  const showLanes = list(lanes, (/** @type {Lane} */ [group]) => group, () => {
    const [name, track] = [h('span', { class: 'name' }), h('div', { class: 'track' })];
    const showMarks = list(track, (/** @type {Mark} */ it) => it.entry.id, mark);
    const update = (/** @type {Lane} */ [group, marks]) => {
      write(name, where(group));
      showMarks(spread(marks, span * MARK_WIDTH / width));
    };
    return { node: h('div', { class: 'lane' }, name, track), update };
  });

  /** @param {Mark} first */
  function mark({ entry, end }) {
    const { mark, actor, words, place } = headline(entry);
    const title = `${clock(entry.at)} ${actor} ${words} on ${place}`;
    const explain = () => {
      chosen = entry.id;
      reason.classList.add('given');
      replay = end ? replayButton(entry) : undefined;
      fill(
        reason,
        replay?.node ?? icon(mark),
        h('p', {}, h('strong', {}, title), entry.explanation),
      );
      show();
    };
    const node = button(end ? actor : icon(mark), explain, {
      title,
      'aria-label': title,
      'data-verdict': entry.verdict,
    });
    const update = (/** @type {Mark} */ it) => {
      const start = Math.max(it.at ?? entry.at, from);
      node.style.left = `${100 * (start - from) / span}%`;
      if (it.end) node.style.width = `${100 * (it.end - start) / span}%`;
      set(node, {
        class: `${end ? 'burst' : 'moment'} ${it.kind}`,
        'aria-current': chosen === entry.id,
      });
    };
    return { node, update };
  }

  function show() {
    span = 1000 * Number(spanChoice.value);
    from = now() - span;
    showLanes(gather(from));
    const times = Array.from({ length: TICKS }, (_, at) => clock(from + span * at / TICKS));
    times.forEach((time, at) => write(axis.children[at], time));
  }
  watch(['log', 'second', 'voice-selected'], show);
  watch(['replay'], () => replay?.update());
  const legend =
    /** @type {const} */ ([['cut', 'Cut off'], ['cross', 'Denied'], ['wait', 'Queued']])
      .map(([name, words]) => h('span', { class: 'legend' }, icon(name), words));
  return h(
    'section',
    { id: 'timeline', class: 'panel', 'aria-label': 'Floor timeline' },
    h('header', {}, h('h2', {}, 'Floor'), ...legend, spanChoice),
    axis,
    h('div', { class: 'scroll' }, lanes),
    reason,
  );
}

/** @param {number} from @returns {Lane[]} */
function gather(from) {
  const turns = bursts().map(({ grant, kind, end = now() }) => ({ entry: grant, kind, end }));
  const moments = state.log.filter((it) =>
    it.at >= from && MARKED.includes(it.verdict) && state.groups.has(it.call ?? '')
  )
    .map((entry) => ({
      entry,
      kind: entry.verdict === 'raised' ? entry.detail ?? '' : entry.verdict,
    }));
  /** @type {Mark[]} */
  const marks = [...turns.filter((it) => it.end >= from), ...moments].sort((a, b) =>
    a.entry.id - b.entry.id
  );
  const lanes = Map.groupBy(marks, (it) => it.entry.call ?? '');
  const claim = (/** @type {Lane} */ [group, own]) => {
    const matters = group === voice.selected ||
      (state.groups.get(group)?.condition ?? 'normal') !== 'normal';
    return matters ? Number.MAX_SAFE_INTEGER : own[own.length - 1].entry.at;
  };
  return [...lanes].sort((a, b) => claim(b) - claim(a)).slice(0, MAX_LANES)
    .sort(([a], [b]) => where(a).localeCompare(where(b))).map((
      [group, own],
    ) => [group, own.slice(-MAX_MARKS)]);
}

/**
 * Draws moments earlier where they would hide one another, as an emergency and its cut-off would.
 * @param {Mark[]} marks @param {number} gap In milliseconds.
 */
function spread(marks, gap) {
  let next = Infinity;
  const place = (/** @type {Mark} */ it) =>
    it.end ? it : { ...it, at: next = Math.min(it.entry.at, next - gap) };
  return marks.toReversed().map(place).reverse();
}
