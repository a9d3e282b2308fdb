// One group's tile: its condition, talker and queue, and how this tab hears it.

/** @import { Group } from './types.js' */
import { button, h, set, write } from './dom.js';
import { openGroup } from './group-sheet.js';
import { icon, redraw } from './icons.js';
import { choose, listening, selectGroup } from './listening.js';
import { state, voice, where, who } from './state.js';
import { KINDS } from './words.js';

const TYPES = { prearranged: '', chat: 'Chat', broadcast: 'Broadcast', system: 'System Call' };

/** @param {Group} first */
export function tile(first) {
  const { name } = first;
  let [group, drawn] = [first, ''];
  const [title, badge, talker] = [h('strong'), h('span', { class: 'badge' }), h('span')];
  const [queue, company] = [h('span', { class: 'queue' }), h('span', { class: 'company' })];
  const [mark, ear, speaker] = [icon('speaker'), icon('headphones'), icon('speaker')];
  const pick = button(
    [
      h('span', { class: 'name' }, title, badge),
      h('span', { class: 'talker' }, mark, talker),
      queue,
      company,
    ],
    () => selectGroup(name),
    { class: 'pick', tabindex: -1 },
  );
  const small = { class: 'plain', tabindex: -1 };
  const monitor = button(
    ear,
    () => choose(name, { monitored: !listening(group).monitored }),
    small,
  );
  const mute = button(speaker, () => choose(name, { muted: !listening(group).muted }), small);
  function oninput() {
    choose(name, { volume: volume.valueAsNumber / 100 });
  }
  const volume = h('input', { type: 'range', min: 0, max: 100, step: 5, tabindex: -1, oninput });
  const more = button(icon('more'), () => openGroup(name), small);
  const controls = h('div', { class: 'controls' }, monitor, mute, volume, more);
  const node = h('div', { class: 'tile', role: 'group', 'data-group': name }, pick, controls);

  /** @param {Group} latest */
  function update(latest) {
    group = latest;
    const [choice, isSelected] = [listening(group), voice.selected === name];
    const patched = group['regrouped-into'] && where(group['regrouped-into']);
    const parts = group.temporary ? partsOf(name) : '';
    const picture = JSON.stringify([group, choice, isSelected, patched, parts]);
    if (picture === drawn) return;
    drawn = picture;

    const { condition } = group;
    const [label, isUrgent] = [group.alias ?? name, condition !== 'normal'];
    const waiting = group.queue.length ? `Queue: ${group.queue.map(who).join(', ')}` : '';
    const idle = patched ? `In ${patched}` : group['in-call'] ? 'Floor free' : 'Idle';
    write(title, label);
    write(badge, isSelected ? 'Selected' : group.temporary ? 'Patch' : TYPES[group.kind]);
    write(talker, group.talker ? who(group.talker) : idle);
    const present = `${group['present-count']} of ${group['affiliated-count']} present`;
    write(queue, waiting || parts);
    write(
      company,
      condition !== 'normal'
        ? `${KINDS[condition].toUpperCase()} · ${present}`
        : `${present} · priority ${group.priority}`,
    );
    redraw(mark, condition !== 'normal' ? condition : patched ? 'patch' : 'microphone');
    set(mark, { display: isUrgent || patched || group.talker ? null : 'none' });
    const isHeard = choice.monitored || isSelected || condition === 'emergency';
    const isMuted = choice.muted && condition !== 'emergency';
    redraw(ear, isHeard ? 'headphones' : 'unheard');
    redraw(speaker, isMuted ? 'muted' : 'speaker');
    volume.valueAsNumber = choice.volume * 100;
    const muting = condition === 'emergency' ? 'An emergency cannot be muted' : 'Mute';
    set(pick, { 'aria-pressed': isSelected, title: `Talk on ${label} (${name})` });
    set(monitor, {
      'aria-pressed': choice.monitored,
      'aria-label': `Monitor ${label}`,
      title: 'Monitor',
    });
    set(mute, { 'aria-pressed': choice.muted, 'aria-label': `Mute ${label}`, title: muting });
    set(volume, { 'aria-label': `Volume of ${label}` });
    set(more, { 'aria-label': `Members and priority of ${label}`, title: 'Members and priority' });
    set(node, {
      'aria-label': label,
      'data-condition': condition,
      'data-selected': isSelected,
      'data-talking': Boolean(group.talker),
      'data-silent': !isHeard || isMuted,
    });
  }
  return { node, update };
}

/** @param {string} patch */
function partsOf(patch) {
  const parts = [...state.groups.values()].filter((it) => it['regrouped-into'] === patch);
  return parts.map((it) => it.alias ?? it.name).join(' + ');
}
