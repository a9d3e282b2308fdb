//! Keys, voice and floor packets: three ways to ask for the floor, and one input to the arbiter.

use std::time::{Duration, Instant};

use pressel_arbiter::{Cancel, ClipId, Input, LegId};
use pressel_mcptt::floor::{self, Decoded, Message, Packet, RevokeCause, Source};
use pressel_media::Event;

use crate::control::context::Context;
use crate::control::leg::{Action, Carrier, Leg, Repeat};
use crate::control::{Control, bodies, effects};

pub(crate) fn media(control: &mut Control, event: Event) {
    let mut on_leg = |leg: pressel_media::LegId, act: &dyn Fn(&mut Leg, &mut Context)| {
        control.legs.update(&mut control.cx, LegId(leg.0), act);
    };
    match event {
        Event::Key { leg, key: pressed, at } => {
            key(control, LegId(leg.0), pressed, Carrier::Rtp, at)
        }
        Event::Voice { leg, since } => {
            on_leg(leg, &|leg, cx| {
                leg.hushed = false;
                cx.input(leg.user, Input::Press(leg.id, leg.press(since, None)))
            });
        }
        Event::Silence { leg } => {
            on_leg(leg, &|leg, cx| cx.input(leg.user, Input::Release(leg.id)))
        }
        Event::Audio { leg, .. } => on_leg(leg, &|leg, cx| {
            leg.link().into_iter().for_each(|link| link.stop_repeating(Repeat::Granted));
            cx.input(leg.user, Input::Audio(leg.id));
        }),
        Event::Replayed { leg, clip, played } => on_leg(leg, &|leg, cx| {
            cx.input(leg.user, Input::Replayed { leg: leg.id, clip: ClipId(clip.0), played });
        }),
        Event::Unpermitted { leg } => on_leg(leg, &silence),
        Event::Floor { leg, bytes } => floor_packets(control, LegId(leg.0), &bytes),
        Event::Heard { leg } => on_leg(leg, &|leg, cx| leg.session.hear_media(cx)),
        Event::Unheard { leg, stranger } => on_leg(leg, &|leg, cx| {
            if let Some(why) = leg.audio.explain_absence(stranger).filter(|_| cx.may_log_stranger())
            {
                let (call_id, user) = (leg.session.call_id(), &cx.directory.user(leg.user).name);
                tracing::warn!(leg = leg.id.0, call_id, user, "{why}");
            }
        }),
        Event::Bookmark { leg, mark, at } => {
            on_leg(leg, &|leg, cx| leg.audio.note_bookmark(cx, mark, at))
        }
        Event::Failed { leg } => {
            on_leg(leg, &|leg, cx| leg.session.hang_up(cx, Duration::ZERO, None))
        }
        Event::Latched(latch) => on_leg(latch.leg, &|leg, cx| {
            cx.ports.latched(latch);
            cx.unsaved.touch(cx.now, leg.id);
            match leg.audio.floor_port() == Some(latch.local_port) {
                _ if latch.source == latch.named => {}
                true => leg.repeat_floor_state(cx),
                false if cx.may_log_stranger() => {
                    let user = &cx.directory.user(leg.user).name;
                    tracing::info!(leg = leg.id.0, user, from = %latch.source, "latched")
                }
                false => {}
            }
        }),
        _ => {}
    }
}

pub(super) fn key(control: &mut Control, id: LegId, key: char, carrier: Carrier, at: Instant) {
    control.legs.update(&mut control.cx, id, |leg, cx| {
        leg.hushed = false;
        let press = leg.press(at, None);
        let input = match leg.keypad.press(key, carrier, cx.now, &cx.config.keys) {
            Some(Action::Talk) => Input::Press(id, press),
            Some(Action::Release) => Input::Release(id),
            Some(Action::Raise(condition)) => {
                Input::Raise { leg: id, condition, press, alert: false }
            }
            Some(Action::Alert) => {
                Input::Alert { client: leg.client(), leg: Some(id), target: None }
            }
            Some(Action::Cancel) => Input::Cancel(Cancel::Mine(id)),
            Some(Action::Replay) => Input::Replay(id),
            None => return,
        };
        cx.input(leg.user, input);
    });
}

/// Tells a radio to stop sending what nobody is hearing.
fn silence(leg: &mut Leg, cx: &mut Context) {
    let talking = cx
        .status(leg.call())
        .and_then(|status| status.burst)
        .is_some_and(|burst| burst.leg == leg.id);
    if let Some(link) = leg.link().filter(|link| !talking && !link.is_repeating(Repeat::Revoke)) {
        let (cause, track) = (RevokeCause::NoPermission, link.track.clone());
        leg.send_floor(
            cx,
            Message::Revoke { cause, phrase: None, track, indicator: None },
            Repeat::Revoke,
        );
    }
}

fn floor_packets(control: &mut Control, id: LegId, datagram: &[u8]) {
    for decoded in floor::decode(datagram) {
        control.cx.metrics.count_floor_packet(decoded.is_ok());
        if let Ok(Decoded::Packet(packet)) = decoded {
            control.legs.update(&mut control.cx, id, |leg, cx| floor_packet(leg, cx, &packet));
            effects::carry_out(control);
        }
    }
}

fn floor_packet(leg: &mut Leg, cx: &mut Context, packet: &Packet) {
    let Some(link) = leg.link() else { return };
    link.track = packet.message.track().cloned();
    if let Message::Release { .. } = packet.message {
        link.stop_repeating(Repeat::Revoke);
    }
    let input = match packet.message {
        Message::Request { priority, location, .. } => {
            let position = location.and_then(bodies::position_of);
            position.into_iter().for_each(|position| cx.input(leg.user, Input::Locate(position)));
            Input::Press(leg.id, leg.press(cx.now, priority))
        }
        Message::Release { .. } => Input::Release(leg.id),
        Message::QueuePositionRequest { .. } => Input::AskPosition(leg.id),
        _ => return,
    };
    if let Some(ack) = packet.ack(Source::ControllingFunction) {
        leg.send_floor(cx, ack, Repeat::Aside);
    }
    cx.input(leg.user, input);
}
