// The fields of a user or a group. They come from the API's description, so a key that an entry
// gains can be edited at once.

import { get } from '../api.js';
import { h, select } from '../dom.js';
import { field, input } from '../sheet.js';
import { label } from '../words.js';

/**
 * @typedef {{
 *   type?: string|string[], description?: string, enum?: string[], $ref?: string,
 *   oneOf?: Schema[], items?: Schema, properties?: Record<string, Schema>,
 * }} Schema
 * @typedef {{node: HTMLElement, read: () => unknown}} Control
 * @typedef {Record<string, unknown>} Values
 */

/** @type {Record<string, Schema>|undefined} */
let schemas;

/**
 * @param {'UserEntry'|'GroupEntry'} kind
 * @param {Values} values As they stand. A new entry has none.
 * @param {Record<string, string>} main The keys to show first, each with its help.
 * @param {Record<string, Control>} own Controls to use in place of the usual ones.
 */
export async function entryFields(kind, values, main, own) {
  schemas ??= (await get('openapi.json')).components.schemas;
  const properties = schemas?.[kind].properties ?? {};
  const keys = [...new Set([...Object.keys(main), ...Object.keys(properties)])]
    .filter((key) => key !== 'name' || !values.name);
  const controls = keys.map((key) => {
    const { node, read } = own[key] ?? control(key, properties[key], values[key]);
    const help = main[key] ?? properties[key].description?.replaceAll('`', '');
    return { key, read, first: JSON.stringify(read()), node: field(label(key), node, help) };
  });
  const nodes = (/** @type {boolean} */ isMain) =>
    controls.filter((it) => it.key in main === isMain).map((it) => it.node);
  return {
    nodes: [...nodes(true), h('details', {}, h('summary', {}, 'More settings'), ...nodes(false))],
    /** Only what was changed, so that another's edit of the rest stands. @returns {Values} */
    changes: () =>
      Object.fromEntries(
        controls.filter((it) => JSON.stringify(it.read()) !== it.first).map((
          it,
        ) => [it.key, it.read()]),
      ),
  };
}

/** An empty field is a null, which gives the key its default. @param {string} key @param {Schema} schema @param {unknown} value @returns {Control} */
function control(key, schema, value) {
  const [types, words] = [[schema.type].flat(), choices(schema)];
  if (words || types.join() === 'boolean,null') {
    const options = words
      ? Object.fromEntries(words.map((it) => [it, label(it)]))
      : { true: 'Yes', false: 'No' };
    const node = select({ '': 'Default', ...options }, `${value ?? ''}`, { name: key });
    return { node, read: () => node.value ? words ? node.value : node.value === 'true' : null };
  }
  if (types[0] === 'boolean') {
    const node = input(key, { type: 'checkbox', checked: value === true });
    return { node, read: () => node.checked };
  }
  const several = schema.items && choices(schema.items);
  if (several) {
    const boxes = several.map((it) =>
      input(key, { type: 'checkbox', value: it, checked: [value].flat().includes(it) })
    );
    const node = h('div', { class: 'boxes' }, ...boxes.map((box) => field(label(box.value), box)));
    return { node, read: () => boxes.filter((it) => it.checked).map((it) => it.value) };
  }
  const isNumber = types[0] === 'integer' || types[0] === 'number';
  const node = input(key, {
    value: [value ?? ''].flat().join(', '),
    ...isNumber && { type: 'number', step: 'any' },
  });
  const read = () => {
    const text = node.value.trim();
    if (!text || types[0] !== 'array') return !text ? null : isNumber ? Number(text) : text;
    return text.split(/[\s,]+/).filter(Boolean).map((it) =>
      schema.items?.type === 'string' ? it : Number(it)
    );
  };
  return { node, read };
}

/** @param {Schema} schema */
function choices(schema) {
  const reference = [schema, ...schema.oneOf ?? []].find((it) => it.$ref)?.$ref;
  return schemas?.[reference?.split('/').pop() ?? '']?.enum;
}
