//! Events as lines of text. Scripts `expect` these words, so they are part of the interface.

use std::fmt;

use pressel_mcptt::Location;
use pressel_mcptt::floor::{DenyCause, RevokeCause};

use super::client::{Asked, Ending, Event, News, Refusal, Target};

/// Whether `letter` could move the cursor, start an escape sequence or reorder the line.
pub(super) fn is_unsafe(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` as one line that a terminal only displays.
pub(super) fn safe(text: &str) -> String {
    let harmless =
        |letter: char| if letter.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER };
    text.chars().map(|letter| if is_unsafe(letter) { harmless(letter) } else { letter }).collect()
}

/// One line, safe for a terminal whatever peers have sent.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&safe(&describe(&self.news, self.about.as_ref())))
    }
}

fn describe(news: &News, about: Option<&Target>) -> String {
    let (call, name) = (part("", about), about.map_or("", Target::name));
    let (on, to) = (part(" on ", about), part(" to ", about.map(Target::name)));
    let who = |name: &Option<String>| name.clone().unwrap_or_else(|| "someone".into());
    match news {
        News::Registered => "registered".into(),
        News::RegistrationLost { why } => format!("registration lost: {why}; trying again"),
        News::Selected => format!("selected {call}"),
        News::Calling => format!("calling {name}"),
        News::Waiting => format!("waiting for resources{on}"),
        News::Ringing => format!("ringing {name}"),
        News::Incoming => format!("incoming call from {name}: answer or hang up"),
        News::Joined { caller, broadcast } => {
            let kind = if *broadcast { " (broadcast)" } else { "" };
            let caller = caller.as_ref().filter(|_| about.is_some_and(Target::is_group));
            format!("joined {call}{kind}{}", part(", called by ", caller))
        }
        News::Left { why } => format!("left {call}: {}", ending(*why)),
        News::Refused { request, why } => {
            let outcome = if why.status.is_some() { "refused" } else { "failed" };
            let whom = if matches!(request, Asked::Call | Asked::Alert) { to } else { on };
            format!("{}{whom} {outcome}: {why}", asked(*request))
        }
        News::Granted => format!("floor granted{on}"),
        News::Queued { position } => format!("floor queued{on}{}", part(", place ", *position)),
        News::Denied { cause, phrase } => {
            format!("floor denied{on}: {}{}", denial(*cause), aside(phrase))
        }
        News::Revoked { cause, phrase } => {
            format!("floor revoked{on}: {}{}", revocation(*cause), aside(phrase))
        }
        News::FloorTimeout => format!("floor request unanswered{on}"),
        News::Released => format!("floor released{on}"),
        News::Taken { talker, position } => {
            format!("{} is talking{on}{}", who(talker), place(*position))
        }
        News::Idle => format!("floor idle{on}"),
        News::Hearing { talker } => format!("hearing {}{on}", who(talker)),
        News::Audio(samples) => format!("{} samples{on}", samples.len()),
        News::Raised { condition, by } => {
            format!(
                "{}{on}{}",
                condition.to_string().to_uppercase(),
                part(", raised by ", by.as_ref())
            )
        }
        News::Cleared { condition, by } => {
            format!("{condition} over{on}{}", part(", cancelled by ", by.as_ref()))
        }
        News::CancelAccepted { condition } => format!("{condition} cancel accepted{on}"),
        News::EmergencyState { on: true } => "emergency state on, until you cancel".into(),
        News::EmergencyState { on: false } => "emergency state off".into(),
        News::Alert { from, organisation, position } => {
            format!("ALERT from {}{}{to}{}", who(from), aside(organisation), place(*position))
        }
        News::AlertCancelled { from } => format!("alert from {} cancelled", who(from)),
        News::Receipt { cancelled: false } => "alert received by the server".into(),
        News::Receipt { cancelled: true } => "alert cancel received by the server".into(),
        News::Groups { count } => format!("groups that you may use: {count}"),
        News::Group { alias, affiliated, call, talker } => {
            let state = match talker {
                Some(talker) => &format!("{talker} is talking"),
                None if *call => "in a call",
                None => "quiet",
            };
            let not = if *affiliated { "" } else { "not " };
            format!("group {name}{}: {not}affiliated, {state}", aside(alias))
        }
        News::Affiliated { on: true } => format!("affiliated to {name}"),
        News::Affiliated { on: false } => format!("no longer affiliated to {name}"),
        News::Regrouped { groups, by } => {
            let parts = (!groups.is_empty()).then(|| groups.join(", "));
            format!("regrouped into {name}{}{}", part(" from ", parts), part(", by ", by.as_ref()))
        }
        News::Ungrouped => format!("no longer in the regroup {name}"),
        News::Awaiting => format!("waiting for required members to acknowledge{on}"),
        News::Unacknowledged { absent } => format!("going ahead without {}", absent.join(", ")),
        News::Overheard { by } => format!("{by} is listening through your microphone"),
        News::RemoteCall { by } => format!("{by} is opening your microphone{on}"),
        News::RemoteOutcome { of, success: true } => format!("{of} is transmitting{on}"),
        News::RemoteOutcome { of, success: false } => {
            format!("{of} could not be made to transmit{on}")
        }
        News::Message { body } => format!("message: {body}"),
    }
}

fn part(lead: &str, value: Option<impl fmt::Display>) -> String {
    value.map(|value| format!("{lead}{value}")).unwrap_or_default()
}

fn place(position: Option<Location>) -> String {
    part(", at ", position.map(|at| format!("{:.4}:{:.4}", at.latitude(), at.longitude())))
}

fn aside(text: &Option<String>) -> String {
    text.as_ref().map(|text| format!(" ({text})")).unwrap_or_default()
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.status.iter().try_for_each(|status| write!(f, "{status} "))?;
        f.write_str(&safe(&format!("{}{}", self.reason, aside(&self.warning))))
    }
}

fn asked(request: Asked) -> &'static str {
    match request {
        Asked::Registration => "registration",
        Asked::Call => "call",
        Asked::Emergency => "emergency",
        Asked::ImminentPeril => "imminent peril",
        Asked::Alert => "alert",
        Asked::Cancel => "cancel",
        Asked::Groups => "list of groups",
        Asked::Affiliation => "affiliation",
        Asked::Regroup => "regroup",
        Asked::Ungroup => "ungroup",
        Asked::RemoteCall => "remote call",
        Asked::Position => "position report",
    }
}

fn ending(why: Ending) -> &'static str {
    match why {
        Ending::HungUp => "you hung up",
        Ending::Ended => "the call ended",
        Ending::BroadcastOver => "your broadcast is over",
        Ending::Preempted => "pre-empted by a higher call",
        Ending::Lost => "the server lost the call, or no longer answers",
        Ending::Barred => "you lack the off-network right",
        Ending::NoMedia => "the other end offers no G.711 audio",
    }
}

fn denial(cause: DenyCause) -> &'static str {
    match cause {
        DenyCause::AnotherHasPermission => "someone else is talking",
        DenyCause::InternalError => "the server failed",
        DenyCause::OnlyOneParticipant => "nobody else is there",
        DenyCause::RetryAfter => "too soon after being cut off",
        DenyCause::ReceiveOnly => "you may only listen",
        DenyCause::NoResources => "no resources",
        DenyCause::QueueFull => "the queue is full",
        _ => "turned down",
    }
}

fn revocation(cause: RevokeCause) -> &'static str {
    match cause {
        RevokeCause::OnlyOneClient => "nobody else is left",
        RevokeCause::BurstTooLong => "talk time is up",
        RevokeCause::NoPermission => "no permission to talk",
        RevokeCause::Preempted => "pre-empted",
        RevokeCause::NoResources => "no resources",
        RevokeCause::ByAnotherClient => "taken away by an authorised user",
        _ => "taken back by the server",
    }
}
