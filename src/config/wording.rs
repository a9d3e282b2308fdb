//! The texts that phones are sent, as templates with `{placeholders}`.

use serde::Deserialize;

macro_rules! texts {
    ($($name:ident $key:literal [$($placeholder:literal),*] $default:literal,)*) => {
        /// An empty template turns its text off.
        #[derive(Clone, Debug, Deserialize)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        pub(crate) struct Texts {
            $(pub(crate) $name: String,)*
        }

        impl Default for Texts {
            fn default() -> Self {
                Self { $($name: $default.into(),)* }
            }
        }

        impl Texts {
            /// Each template's key, its text, and the placeholders that it may use.
            pub(super) fn all(&self) -> Vec<(&'static str, &str, &'static [&'static str])> {
                vec![$(($key, &self.$name, &[$($placeholder),*]),)*]
            }
        }
    };
}

texts! {
    talker "talker" ["who", "group"] "{who} is talking on {group}",
    position "position" ["position"] "Position {position}",
    alone "alone" ["group"] "You are alone on {group}",
    barred "barred" ["group"] "You cannot join or hear {group}: it needs TLS and SRTP on your phone",
    moved "moved" ["group"] "You are now on {group}",
    regrouped "regrouped" ["group", "parts"] "You are in the regroup {group}, of {parts}",
    ungrouped "ungrouped" ["group"] "You are no longer in the regroup {group}",
    acknowledge "acknowledge" ["group", "key"] "A call on {group} is waiting for you. Press {key} to acknowledge",
    awaiting "awaiting" ["who"] "Your call is waiting for {who} to acknowledge",
    acknowledged "acknowledged" [] "Everyone required has acknowledged. Go ahead",
    unacknowledged "unacknowledged" ["who"] "Your call goes ahead without {who}",
    abandoned "abandoned" ["who"] "Your call is abandoned: {who} did not acknowledge",
    overheard "overheard" ["who"] "{who} is listening through your microphone",
    overheard_over "overheard-over" ["who"] "{who} has stopped listening",
    remote_call "remote-call" ["who", "group"] "{who} has opened your microphone on {group}",
    remote_call_made "remote-call-made" ["who", "group"] "{who} is transmitting on {group}",
    remote_call_failed "remote-call-failed" ["who", "group"] "{who} could not be made to transmit on {group}",
    refused "refused" ["reason"] "Not done: {reason}",
    emergency "emergency" ["who", "group"] "EMERGENCY on {group}, raised by {who}",
    imminent_peril "imminent-peril" ["who", "group"] "IMMINENT PERIL on {group}, raised by {who}",
    withdrawn "withdrawn" ["who", "group", "condition"] "{who} withdrew from the {condition} on {group}",
    cancelled "cancelled" ["who", "group", "condition"] "The {condition} on {group} was cancelled by {who}",
    expired "expired" ["group", "condition"] "The {condition} on {group} was cancelled by its time limit",
    no_resources "no-resources" ["who", "group"] "EMERGENCY on {group}, raised by {who}: no resources for the call yet",
    alert "alert" ["who", "group", "position"] "EMERGENCY ALERT from {who} to {group}, position {position}",
    alert_sent "alert-sent" ["group", "cancel"] "Your alert to {group} was received. {cancel} cancels it",
    alert_cancelled "alert-cancelled" ["who", "by"] "The alert from {who} was cancelled by {by}",
    emergency_state "emergency-state" ["cancel"] "You stay in the emergency state until you press {cancel}",
    emergency_state_over "emergency-state-over" [] "Your emergency state is over",
    isolated "isolated" [] "Your server is isolated. Calls and emergencies may reach only the users on it",
    reconnected "reconnected" [] "Your server is no longer isolated",
}

/// The placeholders in `template`, in order.
pub(super) fn placeholders(template: &str) -> impl Iterator<Item = &str> {
    template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
}

/// Puts `values` into `template`, in one pass: a value that looks like a placeholder stays text.
pub(crate) fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once('}').and_then(|(name, rest)| {
            values.iter().find(|(key, _)| *key == name).map(|&(_, value)| [value, rest])
        });
        text.extend(known.unwrap_or(["{", piece]));
    }
    text
}
