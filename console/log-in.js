// The log-in page. Each tab has its own user.

/** @import { Session } from './types.js' */
import { get, send, setToken, token } from './api.js';
import { button, fill, h } from './dom.js';
import { field, form, input } from './sheet.js';

/** Resolves with the user's name, at once if this tab has a session. @returns {Promise<string>} */
export async function logIn() {
  /** @type {Session[]} */
  const sessions = await get('sessions').catch(() => []);
  const session = sessions.find((it) => it['csrf-token'] === token()) ?? await ask(sessions);
  setToken(session['csrf-token']);
  return session.user;
}

/** @param {Session[]} sessions Those of the browser's other tabs. @returns {Promise<Session>} */
function ask(sessions) {
  return new Promise((done) => {
    const name = input('name', { required: true, autocomplete: 'username' });
    const password = input('password', {
      required: true,
      type: 'password',
      autocomplete: 'current-password',
    });
    const submit = async () =>
      done(await send('POST', 'sessions', { name: name.value, password: password.value }));
    const caution =
      'This page did not come by HTTPS. Your password crosses the network in the clear, ' +
      'and the browser will give it no microphone.';
    fill(
      document.body,
      h(
        'main',
        { id: 'log-in' },
        h('h1', {}, h('img', { src: '/console/icon.svg', alt: '' }), 'Pressel'),
        !isSecureContext && h('p', { class: 'problem' }, caution),
        form('Log in', submit, field('User name', name), field('Password', password)),
        ...sessions.map((it) => button(`Continue as ${it.alias ?? it.user}`, () => done(it))),
      ),
    );
    name.focus();
  });
}
