// A form beside the work. It is never modal: the banner and the talk switch stay within reach.

/** @import { Attributes, Child } from './dom.js' */
import { Refusal } from './api.js';
import { button, fill, h, set } from './dom.js';
import { icon } from './icons.js';
import { capital, label, reason } from './words.js';

export const sheet = h('dialog', { id: 'sheet', 'aria-labelledby': 'sheet-title' });

addEventListener('keydown', (event) => event.key === 'Escape' && sheet.close());

/** @param {string} title @param {Child[]} content */
export function openSheet(title, ...content) {
  const close = button(icon('cross'), () => sheet.close(), {
    class: 'plain',
    'aria-label': 'Close',
  });
  const body = h('div', { class: 'body' }, ...content);
  fill(sheet, h('header', {}, h('h2', { id: 'sheet-title' }, title), close), body);
  sheet.show();
  /** @type {HTMLElement|null} */ (body.querySelector('input:enabled, select, button'))?.focus();
}

/**
 * A form that shows the server's refusal, and marks the fields at fault.
 * @param {string} action What its button says. @param {() => unknown} submit @param {Child[]} content
 */
export function form(action, submit, ...content) {
  const problem = h('div', { class: 'problem', role: 'alert' });
  const go = h('button', { class: 'primary' }, action);
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (go.ariaBusy === 'true') return;
    fill(problem);
    set(go, { 'aria-busy': true });
    for (const it of node.querySelectorAll('[aria-invalid]')) it.removeAttribute('aria-invalid');
    try {
      await submit();
    } catch (error) {
      const mistakes = error instanceof Refusal ? error.mistakes : [];
      const lines = mistakes.map((it) => `${label(it.field)}: ${it.message}`);
      fill(
        problem,
        ...(lines.length ? lines : [capital(reason(error))]).map((it) => h('p', {}, it)),
      );
      for (const { field } of mistakes) {
        node.querySelector(`[name="${CSS.escape(field)}"]`)?.setAttribute('aria-invalid', 'true');
      }
    }
    set(go, { 'aria-busy': false });
  };
  const node = h('form', { onsubmit }, ...content, h('div', { class: 'submit' }, problem, go));
  return node;
}

/** @param {string} name @param {HTMLElement} control @param {string} [help] */
export function field(name, control, help) {
  const hint = help && h('small', {}, help);
  if (control instanceof HTMLInputElement && control.type === 'checkbox') {
    return h('label', { class: 'check' }, control, h('span', {}, name, hint));
  }
  return control.matches('input, select')
    ? h('label', { class: 'field' }, h('span', {}, name), control, hint)
    : h('fieldset', {}, h('legend', {}, name), control, hint);
}

/** @param {string} name @param {Attributes} [attributes] */
export function input(name, attributes = {}) {
  return h('input', {
    name,
    autocomplete: 'off',
    autocapitalize: 'off',
    spellcheck: 'false',
    ...attributes,
  });
}

/** @param {[string, Child][]} pairs */
export function facts(pairs) {
  return h(
    'dl',
    {},
    ...pairs.flatMap(([term, value]) => value ? [h('dt', {}, term), h('dd', {}, value)] : []),
  );
}
