//! Off-network groups: radio to radio over IP multicast, with no server.
//!
//! A [`Group`] is one group's rules with no I/O. [`OffNetwork`] gives each a socket, and takes the
//! user's commands that are meant for them.

mod announcement;
mod group;
mod options;
#[cfg(test)]
mod tests;

use std::io::ErrorKind;
use std::task::{Context, Poll};
use std::time::Instant;

use socket2::SockRef;
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;

use self::announcement::Identity;
pub(super) use self::group::Group;
use self::options::Channel;
pub(super) use self::options::Options;
use super::client::{Command, Event, Frame, Target, Unable};
use crate::random;

/// Starts the name of an off-network group. No name on a server can have it.
const MARK: char = '@';
/// Bytes of a datagram that are read: what Ethernet carries in one piece.
const MAX_DATAGRAM: usize = 1500;

#[derive(Default)]
pub(super) struct OffNetwork {
    groups: Vec<(Group, Channel, UdpSocket)>,
    /// The group that has the microphone, in place of the radio's selected call.
    selected: Option<usize>,
}

impl OffNetwork {
    pub(super) fn open(options: &Options, user: &str) -> anyhow::Result<Self> {
        let identity = Identity::new(user, &random::secret());
        let groups = options.join()?.into_iter().map(|(channel, socket)| {
            let target = Target::Group(channel.name.clone());
            (Group::new(Instant::now(), target, identity.clone(), random::seed()), channel, socket)
        });
        Ok(Self { groups: groups.collect(), selected: None })
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = &Group> {
        self.groups.iter().map(|(group, ..)| group)
    }

    fn groups_mut(&mut self) -> impl Iterator<Item = &mut Group> {
        self.groups.iter_mut().map(|(group, ..)| group)
    }

    pub(super) fn selected(&self) -> Option<&Target> {
        self.selected.map(|at| self.groups[at].0.target())
    }

    /// `None` if the command is not for an off-network group.
    pub(super) fn command(
        &mut self,
        now: Instant,
        command: &Command,
    ) -> Option<Result<(), Unable>> {
        let (name, talk) = match command {
            Command::Talk => (self.selected()?.name(), true),
            Command::Select(name) => (name.as_str(), false),
            Command::Dial(dial) if dial.raise.is_none() => (dial.target.name(), dial.talk),
            _ => return None,
        };
        if !name.starts_with(MARK) {
            return None;
        }
        let Some(at) = self.groups().position(|group| group.target().name() == name) else {
            return Some(Err(Unable::NoSuchCall(name.into())));
        };
        if self.selected != Some(at) {
            self.release();
            self.selected = Some(at);
            self.groups[at].0.note_selected();
        }
        if talk {
            self.groups[at].0.press(now);
        }
        Some(Ok(()))
    }

    pub(super) fn deselect(&mut self) {
        self.release();
        self.selected = None;
    }

    pub(super) fn release(&mut self) {
        self.groups_mut().for_each(Group::release);
    }

    /// Follows the server's word on whether the user has the right.
    pub(super) fn authorise(&mut self, is_authorised: bool) {
        self.groups_mut().for_each(|group| group.authorise(is_authorised));
    }

    pub(super) fn wants_frame(&self, now: Instant) -> bool {
        self.groups().any(|group| group.frame_due().is_some_and(|due| due <= now))
    }

    pub(super) fn speak(&mut self, now: Instant, frame: &Frame) {
        self.groups_mut().for_each(|group| group.speak(now, frame));
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.groups().filter_map(Group::next_timeout).min()
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        self.groups_mut().for_each(|group| group.handle_timeout(now));
    }

    pub(super) fn poll_event(&mut self) -> Option<Event> {
        self.groups_mut().find_map(Group::poll_event)
    }

    pub(super) fn transmit(&mut self) {
        for (group, channel, socket) in &mut self.groups {
            while let Some(packet) = group.poll_transmit() {
                match SockRef::from(&*socket).send_to(&packet, &channel.address.into()) {
                    Err(error) if error.kind() != ErrorKind::WouldBlock => {
                        group.cannot_send(&error)
                    }
                    _ => {}
                }
            }
        }
    }

    /// Reads at most one datagram for each group, so that a flood on one starves nothing else.
    /// Returns whether there was any.
    pub(super) fn receive(&mut self, cx: &mut Context<'_>) -> bool {
        let (mut buffer, mut has_read) = ([0; MAX_DATAGRAM], false);
        for (group, _, socket) in &mut self.groups {
            let mut read = ReadBuf::new(&mut buffer);
            if let Poll::Ready(outcome) = socket.poll_recv(cx, &mut read) {
                has_read = true;
                outcome.iter().for_each(|()| group.receive(Instant::now(), read.filled()));
            }
        }
        has_read
    }
}
