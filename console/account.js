// The user's own settings, and logging out.

import { path, send } from './api.js';
import { button, h, select } from './dom.js';
import { refresh } from './feed.js';
import { recall, setTheme } from './preferences.js';
import { facts, field, openSheet } from './sheet.js';
import { softphone } from './softphone.js';
import { dispatches, state, voice, who } from './state.js';
import { attempt } from './toasts.js';

const THEMES = { system: 'As the system', dark: 'Dark', light: 'Light' };
const NOTICES = {
  both: 'Banner and sound',
  text: 'Banner only',
  tone: 'Sound only',
  none: 'Neither',
};

/** @type {[string, string][]} */
const KEYS = [
  ['Space', 'Hold to talk, unless you are in a field'],
  ['Enter', 'Press a button'],
  ['Alt+A', 'Acknowledge the first emergency'],
  ['/', 'Find a group'],
  ['Arrows', 'Move among the groups, or pan the map'],
  ['+ −', 'Zoom the map'],
  ['Esc', 'Close a form'],
];

export function openAccount() {
  const theme = select(THEMES, recall('theme', 'system'), {
    name: 'theme',
    onchange: () => setTheme(theme.value),
  });
  openSheet(
    who(state.me.name),
    field('Theme', theme),
    field(
      'Alerts from others',
      notice(),
      'An emergency or imminent peril is always shown and sounded.',
    ),
    button('Log out', logOut),
    h('h3', {}, 'Keyboard'),
    facts(KEYS),
    softphone(state.me.name),
  );
}

function notice() {
  const { name, 'alert-notice': current, 'alert-notice-choices': allowed } = state.me;
  const offered = Object.entries(NOTICES)
    .filter(([key]) => dispatches() || [current, ...allowed].some((it) => it === key));
  const onchange = async () => {
    const change = send('PATCH', path`users/${name}`, { 'alert-notice': choice.value });
    if (!await attempt('change how alerts come', change)) choice.value = state.me['alert-notice'];
    refresh();
  };
  const attributes = { name: 'alert-notice', disabled: offered.length < 2, onchange };
  const choice = select(Object.fromEntries(offered), current, attributes);
  return choice;
}

async function logOut() {
  if (!await attempt('log out', send('DELETE', 'sessions/current'))) return;
  voice.close();
  location.reload();
}
