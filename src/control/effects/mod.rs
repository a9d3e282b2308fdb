//! What the arbiter has decided, on its way to devices, the media plane and the store.

mod acknowledgement;
pub(super) mod answer;
mod backlog;
mod floor;
mod invite;
mod log;
pub(super) mod monitoring;
mod notices;
mod regroups;
pub(super) mod routes;
mod texts;

use std::sync::Arc;
use std::time::Duration;

use pressel_arbiter::{
    Alert, CallId, Condition, Decision, DeviceId, Notice, Output, Recipient, Request as Asked,
    Rule, UserId, Verdict,
};
use pressel_media::Tone;

pub(super) use self::backlog::Backlog;
use self::backlog::Errand;
pub(super) use self::notices::{confirm_alert, mcptt_receipt};
pub(super) use self::texts::{alert_receipt, chat, isolation, who, whom};
use super::cluster::wire;
use super::console::reports;
use super::context::Context;
use super::hashed::HashSet;
use super::leg::Leg;
use super::messenger::Messenger;
use super::refusal::{self, Refusal};
use super::restart::{saved, unsaved};
use super::subscriptions::Subject;
use super::{Control, emergencies, takes};

/// How long a BYE waits for the pre-emption tone, and for the phone's buffer to play it out.
const FAREWELL: Duration = Duration::from_millis(400);

/// Notices and invitations that are written in one go: about a millisecond of work.
const ERRANDS: usize = 16;

/// What came of the inputs since the last call, for whoever has a request to answer.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) refused: Option<Refused>,
    pub(super) alert: Option<Arc<Alert>>,
}

#[derive(Clone, Copy)]
pub(super) struct Refused {
    pub(super) asked: Asked,
    pub(super) rule: Rule,
    call: Option<CallId>,
}

impl Outcome {
    /// `radio` is given for an MCPTT client, with the condition that it is cancelling, if any.
    /// Cancelling what is already over is no fault.
    pub(super) fn refusal(&self, radio: Option<Option<Condition>>) -> Option<Refusal> {
        let Refused { asked, rule, call } =
            self.refused.filter(|it| it.rule != Rule::NothingRaised)?;
        let refusal = Refusal::ruling(asked, rule, call);
        Some(match radio {
            Some(cancelled) => refusal.for_radio(asked, cancelled),
            None => refusal,
        })
    }
}

/// Carries out all that the arbiter has ready, and all that follows from doing so.
pub(super) fn carry_out(control: &mut Control) -> Outcome {
    let (mut outcome, mut errands) = (Outcome::default(), 0);
    let mut start = |control: &mut Control, user, errand| {
        errands += 1;
        if errands > ERRANDS && !control.backlog.is_full() {
            return control.backlog.put_off(user, errand);
        }
        run_errands(control, user);
        run(control, errand);
    };
    loop {
        let Control { cx, outputs, .. } = control;
        outputs.extend(std::iter::from_fn(|| cx.arbiter.poll()));
        if outputs.is_empty() {
            outputs.shrink_to(ERRANDS);
            wire::send_messages(cx);
            return outcome;
        }
        let invited: HashSet<(DeviceId, CallId)> = outputs.iter().filter_map(invitation).collect();
        while let Some(output) = control.outputs.pop_front() {
            match output {
                Output::Decision(decision) => {
                    // What a leg hears may overtake what it is told, and nothing else may.
                    let keeps_order =
                        !matches!(decision.verdict, Verdict::Hears(_) | Verdict::Invited(..));
                    decision.user.filter(|_| keeps_order).inspect(|&it| run_errands(control, it));
                    if !monitoring::audit(&mut control.cx, &decision) {
                        log::record(control, &decision);
                    }
                    note(&mut outcome, &decision);
                    emergencies::note(&mut control.cx, &decision);
                    takes::note(&mut control.cx, &decision);
                    unsaved::note(control, &decision);
                    match (&decision.verdict, decision.user) {
                        (Verdict::Invited(..), Some(user)) => {
                            start(control, user, Errand::Invite(Box::new(decision)));
                        }
                        _ => obey(control, &decision),
                    }
                }
                Output::Notice(user, to, notice) => {
                    let is_invited = matches!((to, &notice), (Recipient::Device(device), Notice::Condition(_, status))
                        if invited.contains(&(device, status.call)));
                    start(control, user, Errand::Tell(to, notice, is_invited));
                }
                Output::Route(route) => {
                    routes::follow(&mut control.cx, route);
                    takes::follow(control, route);
                }
                Output::Affiliation(user, group) => {
                    control.cx.touch(Subject::Affiliations(user));
                    control.cx.touch(Subject::Members(group));
                }
                Output::Attendance(group) => control.cx.touch(Subject::Conference(group)),
                Output::Keep(fact) => saved::keep(&mut control.cx, &fact),
                _ => {}
            }
        }
    }
}

/// Runs a few of the errands that were put off.
pub(super) fn catch_up(control: &mut Control) {
    for _ in 0..ERRANDS {
        control.backlog.next_user().inspect(|&user| run_errands(control, user));
    }
}

fn run_errands(control: &mut Control, user: UserId) {
    while let Some(errand) = control.backlog.take(user) {
        run(control, errand);
    }
}

fn run(control: &mut Control, errand: Errand) {
    match errand {
        Errand::Invite(decision) => obey(control, &decision),
        Errand::Tell(to, notice, is_invited) => {
            reports::notice(&mut control.consoles, &mut control.cx, to, &notice);
            notices::tell(control, to, &notice, is_invited);
        }
    }
}

fn invitation(output: &Output) -> Option<(DeviceId, CallId)> {
    match output {
        Output::Decision(Decision { verdict: Verdict::Invited(device, status, _), .. }) => {
            Some((*device, status.call))
        }
        _ => None,
    }
}

fn note(outcome: &mut Outcome, decision: &Decision) {
    match decision.verdict {
        Verdict::Refused(asked) => {
            outcome.refused.get_or_insert(Refused {
                asked,
                rule: decision.reason.rule,
                call: decision.call,
            });
        }
        Verdict::Alerted(ref alert) => outcome.alert = Some(alert.clone()),
        _ => {}
    }
}

fn obey(control: &mut Control, decision: &Decision) {
    if reports::decision(&mut control.consoles, &mut control.cx, decision) {
        return;
    }
    let (Some(id), Some(user)) = (decision.leg, decision.user) else { return };
    if let Verdict::Invited(device, status, answer) = &decision.verdict {
        return invite::invite(control, (id, user, *device), status, *answer);
    }
    let Control { cx, legs, messenger, .. } = control;
    legs.update(cx, id, |leg, cx| obey_on_leg(cx, messenger, leg, decision));
}

fn obey_on_leg(cx: &mut Context, messenger: &mut Messenger, leg: &mut Leg, decision: &Decision) {
    let rule = decision.reason.rule;
    match &decision.verdict {
        Verdict::Admitted { status, late } => answer::admit(cx, leg, status.as_deref(), *late),
        Verdict::Waiting if leg.session.offer().is_some() => {
            leg.session.progress(cx, pressel_sip::Status::QUEUED)
        }
        Verdict::Waiting => leg.play(cx, Tone::Queued),
        Verdict::Refused(asked @ (Asked::Call | Asked::Listen | Asked::Raise(_)))
            if leg.session.offer().is_some() =>
        {
            let refusal = Refusal::ruling(*asked, rule, decision.call);
            leg.session.refuse(
                cx,
                if leg.radio.is_some() { refusal.for_radio(*asked, None) } else { refusal },
            );
        }
        // A radio has its answer in the response to its request.
        Verdict::Refused(_) if leg.radio.is_none() => tell_refused(cx, messenger, leg, rule),
        Verdict::Awaiting(users) if !leg.hushed => {
            acknowledgement::awaiting(cx, messenger, leg, users)
        }
        Verdict::WaitOver(missing) if !leg.hushed => {
            acknowledgement::over(cx, messenger, leg, missing, rule)
        }
        Verdict::Moved(status) => {
            leg.set_call(cx, Some(status.call));
            leg.hushed &= rule != Rule::Diverted;
            if rule == Rule::Resumed {
                leg.catch_up(cx);
            } else if !leg.hushed {
                notices::moved(cx, messenger, leg, status);
            }
        }
        Verdict::Ended => end(cx, leg, rule),
        Verdict::Hears(source) => leg.audio.listen(cx, *source),
        Verdict::Replays { clip, from, rank } => {
            leg.signal(cx, routes::replay(leg.id, (*clip, *from), *rank));
        }
        Verdict::Alerted(alert) if leg.radio.is_none() => confirm_alert(cx, messenger, leg, alert),
        Verdict::AlertCancelled(alert) => {
            notices::alert_cancelled(cx, messenger, leg, alert, leg.user)
        }
        Verdict::Withdrawn(_) if decision.call.is_none() => {
            leg.play(cx, Tone::AllClear);
            texts::emergency_state_over(cx, messenger, &leg.address(cx));
        }
        _ => floor::obey(cx, messenger, leg, decision),
    }
}

pub(super) fn tell_refused(cx: &mut Context, messenger: &mut Messenger, leg: &mut Leg, rule: Rule) {
    leg.play(cx, Tone::Denied);
    texts::refused(cx, messenger, &leg.address(cx), rule);
}

fn end(cx: &mut Context, leg: &mut Leg, rule: Rule) {
    leg.audio.listen(cx, None);
    let preempted = refusal::is_preemption(rule);
    let with_tone = preempted && leg.radio.is_none() && leg.session.is_confirmed();
    if with_tone {
        leg.play(cx, Tone::Preempted);
    }
    let delay = if with_tone { FAREWELL } else { Duration::ZERO };
    leg.session.hang_up(cx, delay, preempted.then_some(refusal::PREEMPTION));
}
