// Says loudly when the console cannot be trusted to show, sound or transmit.

import { isSilenced, makeRoomFor, repeat } from './alarm.js';
import { shown } from './banner.js';
import { button, h, set, write } from './dom.js';
import { icon } from './icons.js';
import { state, voice, watch, who } from './state.js';
import { clock, KINDS } from './words.js';

export function warnings() {
  let quiet = false;
  const [headline, advice, microphone] = [h('strong'), h('span'), h('span')];
  const silence = button('Silence', () => (quiet = true, show()));
  const logIn = button('Log in again', () => location.reload());
  const retry = button('Try again', () => voice.openMicrophone());
  const link = h(
    'div',
    { id: 'link-down' },
    icon('cut'),
    h('p', {}, headline, advice),
    logIn,
    silence,
  );
  const deaf = h(
    'div',
    { class: 'warning', id: 'no-sound' },
    icon('muted'),
    h(
      'span',
      {},
      'Sound is off: the browser plays no speech and no alarm until you click or press a key.',
    ),
    button('Turn sound on', () => voice.unblock()),
  );
  const mute = h(
    'div',
    { class: 'warning', id: 'no-microphone' },
    icon('microphone'),
    microphone,
    retry,
  );
  const isolated = h(
    'div',
    { class: 'warning', id: 'isolated' },
    icon('cut'),
    h('span', {}, 'This server is isolated. You may miss calls and emergencies at the others.'),
  );

  function show() {
    const trouble = linkTrouble();
    quiet &&= Boolean(trouble);
    write(headline, trouble?.[0] ?? '');
    write(advice, trouble ? ` ${unsent()}${trouble[1]}` : '');
    set(link, { hidden: !trouble });
    set(silence, { hidden: quiet });
    set(logIn, { hidden: state.link.state !== 'ended' });
    repeat('link-down', Boolean(trouble) && !quiet);
    set(document.body, { 'data-link': state.link.state, 'data-voice': voice.link.state });
    set(deaf, { hidden: !voice.link.blocked && !isSilenced() });
    set(isolated, { hidden: !voice.isolated });
    write(microphone, voice.microphone.reason ?? '');
    set(mute, { hidden: !voice.microphone.reason });
    set(retry, { hidden: voice.microphone.state === 'insecure' });
    const [first] = shown();
    const news = trouble?.[0] ?? (first && `${KINDS[first.kind]}: ${who(first.user)}`);
    document.title = `${news ? `⚠ ${news.toUpperCase()}` : who(state.me.name)} · Pressel`;
  }
  watch(
    ['link', 'emergencies', 'second', 'voice-link', 'voice-microphone', 'voice-isolated'],
    show,
  );
  watch(['voice-hearing', 'voice-floor'], () => {
    makeRoomFor(voice.hearing.length > 0 || voice.floor.state === 'talking');
  });
  return h('div', { role: 'alert', 'aria-atomic': false }, link, isolated, deaf, mute);
}

/** A headline, and what it means. */
function linkTrouble() {
  const stale = `Nothing here has been updated since ${
    clock(state.link.since + state.skew)
  }, and you will miss any emergency.`;
  if (state.link.state === 'ended') return ['Logged out', stale];
  if (state.link.state === 'down') return ['Link down', `${stale} Reconnecting…`];
  if (voice.link.state !== 'lost') return null;
  return ['Voice link down', `You cannot hear or talk. ${voice.link.reason ?? ''} Reconnecting…`];
}

function unsent() {
  if (!voice.unsent.length) return '';
  const next = state.link.state === 'ended'
    ? 'Log in and send it again.'
    : 'It will be when the link is back.';
  return `Your ${voice.unsent.join(' and ')} has NOT been sent. ${next} `;
}
