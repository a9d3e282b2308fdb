// The administrator's page.

import { h, tabs } from '../dom.js';
import { groups } from './groups.js';
import { importing } from './import.js';
import { users } from './users.js';

export function administration() {
  const { bar, body } = tabs('Directory', { Users: users, Groups: groups, Import: importing });
  return h('section', { id: 'admin', class: 'panel' }, h('header', {}, bar), body);
}
