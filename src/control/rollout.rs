//! Brings the arbiter into line with a changed directory, a few users and groups at a time.
//!
//! A user who acts before their turn is brought up to date first, so a change has effect at once.

use std::collections::BTreeSet;

use pressel_arbiter::{GroupId, UserId, UserPolicy};

use super::context::Context;
use super::effects::routes;
use super::subscriptions::Subject;
use super::{Control, cluster};
use crate::store::Write;
use crate::store::records::{FormerName, UserState};

/// Users and groups in one step: about a millisecond of work.
const SLICE: usize = 512;

/// What the arbiter has yet to learn of.
#[derive(Default)]
pub(crate) struct Rollout {
    pub(super) users: BTreeSet<UserId>,
    pub(super) groups: BTreeSet<GroupId>,
    /// Removed users, who may still have devices.
    pub(super) departed: Vec<UserId>,
    /// Removed groups, which the arbiter keeps until no user has them.
    pub(super) retired: Vec<GroupId>,
}

impl Rollout {
    pub(super) fn is_done(&self) -> bool {
        self.users.is_empty()
            && self.groups.is_empty()
            && self.departed.is_empty()
            && self.retired.is_empty()
    }
}

pub(super) fn begin(control: &mut Control, mut more: Rollout) {
    let rollout = &mut control.cx.rollout;
    rollout.users.append(&mut more.users);
    rollout.groups.append(&mut more.groups);
    rollout.departed.append(&mut more.departed);
    rollout.retired.append(&mut more.retired);
    advance(control);
}

pub(super) fn advance(control: &mut Control) {
    let Control { cx, registrar, consoles, .. } = control;
    for _ in 0..SLICE {
        if let Some(&group) = cx.rollout.groups.first() {
            refresh_group(cx, group);
        } else if let Some(user) = cx.rollout.departed.pop() {
            for device in Vec::from_iter(registrar.of(user).map(|(device, _)| device)) {
                registrar.unbind(cx, device);
            }
            consoles.dismiss(cx, user);
            refresh(cx, user);
            registrar.save(cx, user);
            let name = cx.directory.user(user).name.clone();
            cx.share(Write::delete::<UserState>(&name));
            give_up(cx, name);
        } else if let Some(&user) = cx.rollout.users.first() {
            refresh(cx, user);
        }
    }
    control.settle();
    let cx = &mut control.cx;
    if cx.rollout.users.is_empty() {
        for group in std::mem::take(&mut cx.rollout.retired) {
            if !cx.directory.has_group(group) {
                give_up(cx, cx.directory.group(group).name.clone());
                cx.arbiter.remove_group(group);
                cx.touch(Subject::Members(group));
                cx.directory.forget_regroup(group);
            }
        }
    }
}

/// Gives the arbiter the entry of `user`, if it has an older one.
pub(super) fn refresh(cx: &mut Context, user: UserId) {
    if !cx.rollout.users.remove(&user) {
        return;
    }
    cx.touch(Subject::Affiliations(user));
    cx.touch(Subject::Documents(user));
    while cx.arbiter.users() <= user.0 as usize {
        cx.arbiter.add_user(UserPolicy::nobody());
    }
    let policy = cx.directory.user_policy(user, &cx.config);
    policy.groups.iter().chain(&policy.supervised).for_each(|it| refresh_group(cx, it.group));
    if cx.directory.has_user(user) {
        cx.arbiter.set_user(cx.now, user, policy);
    } else {
        cx.arbiter.remove_user(cx.now, user);
    }
}

fn give_up(cx: &mut Context, name: String) {
    let until = cx.wall_clock();
    cx.effects.store.extend(cx.directory.give_up(&FormerName { name, until }));
}

/// The same for a group.
pub(super) fn refresh_group(cx: &mut Context, group: GroupId) {
    if cx.rollout.groups.remove(&group) && cx.directory.has_group(group) {
        cx.arbiter.set_group(cx.now, group, cx.directory.group_policy(group, &cx.config));
        cluster::place(cx, group);
        routes::remark(cx, group);
    }
}
