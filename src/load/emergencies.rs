//! The emergencies: each dials the first group, speaks for a moment, cancels and hangs up.

use std::collections::BTreeMap;
use std::time::Instant;

use super::agent::{Agent, Ending, Errand, Leg, Ticket};
use super::network::Network;
use super::report::Report;
use super::town::{Town, Who};
use super::voice::{Mouth, Speech};
use crate::radio::client::FRAME_TIME;

/// In a second. Faster, and one would find the floor held by the one before.
pub(super) const MAX_RATE: f64 = 3.0;
const FRAMES: u8 = 10;

struct Call {
    leg: Leg,
    mouth: Mouth,
    /// The packets that it has yet to send, and when the next step is due.
    speaking: Option<(u8, Instant)>,
}

/// How far one emergency's speech has got.
struct Reach {
    sent: Instant,
    /// When its first packet was sent, how many have heard that one, and when the last of them did.
    first: Option<(Instant, u32, Instant)>,
}

#[derive(Default)]
pub(super) struct Emergencies {
    calls: BTreeMap<u32, Call>,
    reaches: Vec<Reach>,
    /// Those that have been asked for, and are not yet over.
    standing: usize,
}

impl Emergencies {
    pub(super) fn is_standing(&self) -> bool {
        self.standing > 0
    }

    pub(super) fn raise(&mut self, agent: &mut Agent<'_>, network: &Network, report: &mut Report) {
        let who = Who::Victim(self.reaches.len() as u32);
        self.reaches.push(Reach { sent: Instant::now(), first: None });
        agent.start(network, Errand::Raise, who);
        self.standing += 1;
        report.emergencies.sent += 1;
    }

    pub(super) fn follow(
        &mut self,
        (number, ticket, ending, at): (u32, Ticket, Ending, Instant),
        (agent, network): (&mut Agent<'_>, &Network),
        report: &mut Report,
    ) {
        match (ticket.errand, ending) {
            (Errand::Raise, Ending::Joined(leg)) => {
                report.emergencies.answer(ticket.sent, at);
                let speaking = Some((if leg.granted { FRAMES } else { 0 }, at));
                self.calls.insert(number, Call { leg: *leg, mouth: Mouth::default(), speaking });
            }
            (Errand::Raise, ending) => {
                report.emergencies.fail(ending);
                self.standing -= 1;
            }
            (Errand::Cancel, _) => {
                let call = self.calls.remove(&number);
                call.into_iter().for_each(|call| agent.leave(network, ticket.who, call.leg));
            }
            _ => self.standing -= 1,
        }
    }

    pub(super) fn next(&self) -> Option<Instant> {
        self.calls.values().filter_map(|call| Some(call.speaking?.1)).min()
    }

    pub(super) fn step(
        &mut self,
        (town, speech): (&Town, &Speech),
        (agent, network): (&mut Agent<'_>, &Network),
        report: &mut Report,
    ) {
        let speaking = self.calls.iter_mut().filter_map(|(&n, it)| Some((it.speaking?, n, it)));
        let Some(((left, due), number, call)) = speaking.min_by_key(|((_, due), ..)| *due) else {
            return;
        };
        call.speaking = left.checked_sub(1).map(|left| (left, due + FRAME_TIME));
        if left == 0 {
            return agent.cancel(network, Who::Victim(number), &mut call.leg);
        }
        let packet = speech.packet((&mut call.mouth, u32::MAX - number), due, Some(number));
        if let Some(stamp) = speech.stamp(&packet) {
            self.reaches[number as usize].first.get_or_insert((stamp.sent, 0, stamp.sent));
        }
        network.send(Network::doors(town, Who::Victim(number)).0, call.leg.audio, &packet);
        report.emergency_voice.expected += u64::from(town.members);
    }

    /// A listener has had the packet of emergency `number` that was `sent` then.
    pub(super) fn hear(
        &mut self,
        number: u32,
        (sent, at): (Instant, Instant),
        town: &Town,
        report: &mut Report,
    ) {
        let Some(reach) = self.reaches.get_mut(number as usize) else { return };
        let Some((_, heard, last)) = reach.first.as_mut().filter(|it| it.0 == sent) else { return };
        (*heard, *last) = (*heard + 1, at.max(*last));
        if *heard == town.members {
            report.emergencies_heard.answer(reach.sent, *last);
        }
    }
}
