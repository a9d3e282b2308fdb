// The dispatcher's page.

import { activity } from './activity.js';
import { h, tabs } from './dom.js';
import { groups } from './groups.js';
import { map } from './map/index.js';
import { people } from './people.js';
import { timeline } from './timeline.js';

export function desk() {
  const { bar, body } = tabs('Lists', { Activity: activity, People: people });
  const lists = h('section', { id: 'lists', class: 'panel' }, h('header', {}, bar), body);
  return h('div', { id: 'desk' }, groups(), timeline(), map(), lists);
}
