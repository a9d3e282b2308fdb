// What to type into a softphone for one user.

import { h } from './dom.js';
import { facts } from './sheet.js';
import { state } from './state.js';
import { label } from './words.js';

/** @param {string} name @param {string} [password] Known only when it has just been set. */
export function softphone(name, password) {
  const { domain, sip, keys } = state.settings;
  const servers = sip.map((endpoint) => {
    const [transport, address] = endpoint.split(/:(.*)/);
    // A server that listens on every address is reached as this page was.
    return { transport, address: address.replace(/^(0\.0\.0\.0|\[::\])/, location.hostname) };
  });
  const [{ transport, address }] = servers;
  const outbound = `sip:${address}${transport === 'udp' ? '' : `;transport=${transport}`}`;
  const code = (/** @type {string} */ text) => h('code', {}, text);
  const secret = password ?? 'PASSWORD';
  return h(
    'section',
    { class: 'softphone' },
    h('h3', {}, 'Softphone settings'),
    facts([
      ['Address', code(`sip:${name}@${domain}`)],
      ['User name', code(name)],
      ['Password', password ? code(password) : 'Only its hash is kept, so it cannot be shown.'],
      [
        'Server',
        code(servers.map((it) => `${it.address} (${it.transport.toUpperCase()})`).join('\n')),
      ],
      [
        'Keys',
        Object.entries(keys).map(([use, key]) => `${key}\u00a0${label(use).toLowerCase()}`).join(
          ', ',
        ),
      ],
      [
        'baresip',
        code(`<sip:${name}@${domain}>;auth_pass=${secret};outbound="${outbound}";answermode=auto`),
      ],
    ]),
  );
}
