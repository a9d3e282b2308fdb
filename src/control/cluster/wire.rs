//! What nodes say to one another: a line of JSON for each word, with users and groups by name.

use std::net::IpAddr;

use pressel_arbiter::{AlertTarget, GroupId, LegId, Message, NodeId, Source, UserId};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{adoption, orphans, placement, trunks};
use crate::control::context::Context;
use crate::control::{Control, location, requests, rollout};
use crate::directory::Directory;
use crate::store::Write;
use crate::store::records::Event;
use crate::store::shared::Entry;

#[derive(Serialize, Deserialize)]
pub(in crate::control) enum Word {
    /// The first. Speech goes to this port, and with no address, to that of the link.
    Hello {
        ip: Option<IpAddr>,
        port: Option<u16>,
        is_draining: bool,
    },
    Draining(bool),
    /// Whether the sender lacks some of the directory.
    Behind(bool),
    /// The sender has had to pass over some words, and would like to be told everything again.
    Again,
    Entries(Vec<Entry>),
    Arbiter(Message),
    /// The sender would like what this leg says into the source, marked with this channel and burst.
    Want(Source, Option<(LegId, u64, u32)>),
    /// For the event log.
    Event(Box<Event>),
    Text {
        author: UserId,
        to: AlertTarget,
        text: String,
    },
    /// The user's radios are to report where they are.
    Locate(UserId),
    /// The user's device with this Contact and instance has come to the sender.
    Registered(UserId, String, Option<String>),
}

pub(super) fn send(cx: &mut Context, node: NodeId, word: &Word) {
    let line = line(&cx.directory, word);
    cx.effects.links.entry(node).or_default().extend(line.iter().flatten());
}

pub(in crate::control) fn send_to_all(cx: &mut Context, word: &Word) -> Option<()> {
    let peers = &cx.cluster.as_ref().filter(|it| !it.peers.is_empty())?.peers;
    let line = line(&cx.directory, word)?;
    peers.keys().for_each(|&node| cx.effects.links.entry(node).or_default().extend(&line));
    Some(())
}

/// Sends what the arbiter has for other nodes. Its outputs must have been carried out.
pub(in crate::control) fn send_messages(cx: &mut Context) {
    while let Some((to, message)) = cx.arbiter.poll_message() {
        match to {
            Some(node) => send(cx, node, &Word::Arbiter(message)),
            None => _ = send_to_all(cx, &Word::Arbiter(message)),
        }
    }
}

pub(super) fn receive(control: &mut Control, from: NodeId, words: &[u8]) {
    let mut messages = Vec::new();
    let hand_over = |control: &mut Control, messages: Vec<Message>| {
        if !messages.is_empty() {
            control.cx.arbiter.receive(control.cx.now, from, messages);
            control.settle();
        }
    };
    for line in words.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
        match read(&mut control.cx, line) {
            Some(Word::Arbiter(message)) => messages.push(message),
            // What a leg hears must not wait for the log.
            Some(Word::Event(event)) => control.cx.effects.store.push(Write::Event(event)),
            Some(word) => {
                hand_over(control, std::mem::take(&mut messages));
                obey(control, from, word);
                control.settle();
            }
            None => {
                let peer = control.cx.cluster.as_mut().and_then(|it| it.peers.get_mut(&from));
                peer.into_iter().for_each(|peer| peer.was_misheard = true);
            }
        }
    }
    hand_over(control, messages);
}

fn obey(control: &mut Control, from: NodeId, word: Word) -> Option<()> {
    let cx = &mut control.cx;
    match word {
        Word::Hello { ip, port, is_draining } => {
            super::hello(control, from, (ip, port), is_draining)?
        }
        Word::Draining(is_draining) => {
            cx.cluster.as_mut()?.peers.get_mut(&from)?.is_draining = is_draining;
            placement::place_all(cx);
        }
        Word::Behind(is_behind) => {
            cx.cluster.as_mut()?.peers.get_mut(&from)?.is_behind = is_behind;
            placement::place_all(cx);
        }
        Word::Again => super::introduce(cx, from),
        Word::Entries(entries) => adoption::from_peer(control, entries),
        Word::Want(source, wish) => trunks::export(cx, from, source, wish),
        Word::Text { author, to, text } => requests::deliver_text(control, (author, to), &text),
        Word::Locate(user) => _ = location::request_here(control, user),
        Word::Registered(user, uri, instance) => {
            orphans::let_go(control, user, (&uri, instance.as_deref()))
        }
        Word::Arbiter(_) | Word::Event(_) => {}
    }
    Some(())
}

fn line(directory: &Directory, word: &Word) -> Option<Vec<u8>> {
    let mut value = serde_json::to_value(word).ok()?;
    rename(&mut value, &mut |tag, number| {
        let number = number.as_u64()?.try_into().ok()?;
        Some(match tag {
            UserId::TAG => directory.user(UserId(number)).name.as_str().into(),
            _ => directory.group(GroupId(number)).name.as_str().into(),
        })
    })?;
    let mut line = serde_json::to_vec(&value).ok()?;
    line.push(b'\n');
    Some(line)
}

/// `None` if it names a user or group that is not known here.
fn read(cx: &mut Context, line: &[u8]) -> Option<Word> {
    let mut value = serde_json::from_slice(line).ok()?;
    rename(&mut value, &mut |tag, name| {
        if tag == UserId::TAG {
            let user = cx.directory.find_former_user(name.as_str()?)?;
            rollout::refresh(cx, user);
            return Some(user.0.into());
        }
        let group = cx.directory.find_group(name.as_str()?)?;
        rollout::refresh_group(cx, group);
        Some(group.0.into())
    })?;
    serde_json::from_value(value).ok()
}

/// Puts something else in place of each user and group in `value`.
fn rename(value: &mut Value, other: &mut impl FnMut(&str, &Value) -> Option<Value>) -> Option<()> {
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| rename(item, other)),
        Value::Object(fields) => {
            fields.iter_mut().try_for_each(|(key, value)| match key.as_str() {
                UserId::TAG | GroupId::TAG => other(key, value).map(|new| *value = new),
                _ => rename(value, other),
            })
        }
        _ => Some(()),
    }
}
