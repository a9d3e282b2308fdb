// Plays one burst again, in this tab alone.

/** @import { Entry } from './types.js' */
import { request } from './api.js';
import { button, set } from './dom.js';
import { icon, redraw } from './icons.js';
import { changed, voice, where, who } from './state.js';
import { attempt } from './toasts.js';
import { replayUrl } from './voice.js';

const player = new Audio();
/** The grant whose burst is being fetched or played. @type {Entry|undefined} */
let current;

player.addEventListener('ended', stop);
// A replay never covers an emergency, nor goes out through the microphone.
voice.addEventListener('floor', () => voice.floor.state !== 'idle' && stop());
let wasUrgent = false;
voice.addEventListener('hearing', () => {
  const isUrgent = voice.hearing.some((it) => it.class !== 'normal');
  if (isUrgent && !wasUrgent) stop();
  wasUrgent = isUrgent;
});

/** Plays the burst that began with `grant`, or stops it if it is playing. @param {Entry} [grant] */
export async function replay(grant) {
  const wasPlaying = current?.id === grant?.id;
  stop();
  if (!grant || wasPlaying) return;
  current = grant;
  changed('replay');
  if (!await attempt('replay it', play(grant)) && current === grant) stop();
}

/** @param {Entry} grant */
async function play(grant) {
  const audio = await (await request(replayUrl(grant))).blob();
  if (current !== grant) return;
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(audio);
  await player.play().catch((error) => current === grant && Promise.reject(error));
}

function stop() {
  if (!current) return;
  current = undefined;
  player.pause();
  changed('replay');
}

/** Call its `update` on each `replay`. @param {Entry} grant */
export function replayButton(grant) {
  const mark = icon('play');
  const label = `Replay ${who(grant.user ?? '')} on ${where(grant.call ?? '')}`;
  const node = button(mark, () => replay(grant), {
    class: 'replay',
    'aria-label': label,
    title: 'Replay',
  });
  const update = () => {
    const isPlaying = current?.id === grant.id;
    if (node.ariaPressed !== `${isPlaying}`) redraw(mark, isPlaying ? 'stop' : 'play');
    set(node, { 'aria-pressed': isPlaying });
  };
  update();
  return { node, update };
}
