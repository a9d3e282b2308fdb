// Starts a broadcast or a System Call.

/** @import { Area } from './voice.js' */
import { h, write } from './dom.js';
import { field, form, openSheet, sheet } from './sheet.js';
import { may, state, voice } from './state.js';
import { length } from './words.js';

const HEADINGS = /** @type {const} */ ([
  ['Broadcast groups', 'broadcast', ['broadcast']],
  ['Groups', 'broadcast', ['prearranged', 'chat']],
  ['System Calls', 'system-call', ['system']],
]);

/** @param {{group?: string, area?: Area}} [terms] */
export function openBroadcast({ group, area } = {}) {
  const sets = HEADINGS.filter(([, right]) => may(right)).map(([label, , kinds]) => {
    const groups = [...state.groups.values()]
      .filter((it) => kinds.some((kind) => kind === it.kind) && !it['regrouped-into']);
    const options = groups.map((it) =>
      h('option', { value: it.name, selected: it.name === group }, it.alias ?? it.name)
    );
    return options.length > 0 && h('optgroup', { label }, ...options);
  });
  const effect = h('p');
  const onchange = () => {
    const isSystem = state.groups.get(choice.value)?.kind === 'system';
    const rank = isSystem ? 'A System Call is heard above everything, even an emergency. ' : '';
    write(effect, `${rank}Only you talk, with the talk button, until you end it.`);
  };
  const choice = h('select', { name: 'group', required: true, onchange }, ...sets);
  onchange();
  const shape = area &&
    ('radius' in area ? `within ${length(area.radius)} of the point` : 'inside the area');
  const reach = shape
    ? `Only members ${shape} on the map hear it. One with no known position does not.`
    : 'Every member hears it. To reach only some, draw an area on the map.';
  const start = () => (voice.broadcast(choice.value, area), sheet.close());
  openSheet('Broadcast', form('Start', start, field('To', choice, reach), effect));
}
