// Logs in, and puts the page together.

import { openAccount } from './account.js';
import { administration } from './admin/index.js';
import { get, path } from './api.js';
import { banner } from './banner.js';
import { desk } from './desk.js';
import { button, fill, h, tabs, write } from './dom.js';
import { follow } from './feed.js';
import { icon } from './icons.js';
import { startListening } from './listening.js';
import { logIn } from './log-in.js';
import { locate } from './map/index.js';
import { recall, setTheme } from './preferences.js';
import { bindSpaceBar } from './pressel.js';
import { radio } from './radio.js';
import { sheet } from './sheet.js';
import { dispatches, learn, may, now, state, voice, watch, who } from './state.js';
import { talkBar } from './talk-bar.js';
import { toast, toasts } from './toasts.js';
import { warnings } from './warnings.js';
import { clock, reason } from './words.js';

export { voice };

try {
  const name = await logIn();
  [state.me, state.settings] = await Promise.all([get(path`users/${name}`), get('settings')]);
  start();
} catch (error) {
  const problem = h(
    'p',
    { class: 'problem', role: 'alert' },
    `The console cannot start: ${reason(error)}.`,
  );
  fill(
    document.body,
    h('main', { id: 'log-in' }, problem, button('Try again', () => location.reload())),
  );
  throw error;
}

function start() {
  const { name, alias } = state.me;
  learn({ [name]: alias ?? name });
  setTheme(recall('theme', 'system'));
  document.body.dataset.role = dispatches() ? 'dispatcher' : 'radio';
  /** @type {Record<string, () => HTMLElement>} */
  const pages = dispatches() ? { Dispatch: desk } : { Radio: radio };
  if (may('admin')) pages.Administration = administration;
  const views = tabs('Pages', pages);
  views.bar.hidden = !may('admin');
  views.bar.addEventListener('click', () => sheet.close());
  fill(
    document.body,
    header(views.bar),
    warnings(),
    banner(({ position }) => (views.show('Dispatch'), position && locate(position))),
    h('main', { id: 'work' }, views.body, sheet, toasts),
    talkBar(),
  );
  voice.addEventListener(
    'refused',
    (event) => toast(/** @type {CustomEvent} */ (event).detail.reason),
  );
  startListening();
  bindSpaceBar();
  follow();
  voice.connect();
  // Asked for now, so that no first press in a hurry is lost to the browser's question.
  voice.openMicrophone();
}

/** @param {HTMLElement} navigation */
function header(navigation) {
  const [time, link] = [h('time'), h('span', { class: 'link' })];
  watch(['second'], () => write(time, clock(now())));
  watch(['link', 'voice-link'], () => {
    const states = [state.link.state, voice.link.state];
    const isUp = states.every((it) => it === 'up');
    const isNew = states.every((it) => ['up', 'connecting', 'closed'].includes(it));
    link.classList.toggle('up', isUp);
    fill(
      link,
      icon(isUp ? 'tick' : isNew ? 'wait' : 'cut'),
      isUp ? 'Live' : isNew ? 'Connecting' : 'Down',
    );
  });
  return h(
    'header',
    { id: 'top' },
    h('h1', {}, h('img', { src: '/console/icon.svg', alt: '' }), h('span', {}, 'Pressel')),
    navigation,
    link,
    time,
    button([icon('person'), h('span', {}, who(state.me.name))], openAccount, {
      id: 'account',
      title: 'Settings and log-out',
    }),
  );
}
