//! The commands that a script, or a user at the `:` prompt, can give.

use std::time::Duration;

use pressel_mcptt::{Location, Regroup, RegroupAction};

use super::client::{AnswerMode, Cancel, Command, Condition, Dial, Errand, Kind, Listen, Target};

/// Each command, and what may follow it.
pub(super) const USAGE: [&str; 23] = [
    "call GROUP [talk] [chat]",
    "private USER [talk] [duplex] [auto|manual] [emergency]",
    "broadcast GROUP [LAT:LON:METRES | LAT:LON/LAT:LON/LAT:LON...] [acknowledged]",
    "select NAME",
    "talk",
    "release",
    "emergency [NAME]",
    "peril [GROUP]",
    "alert [NAME]",
    "cancel [emergency [NAME] | peril [GROUP] | alert [USER]]",
    "answer",
    "hangup [NAME]",
    "position LAT:LON",
    "groups",
    "affiliate GROUP",
    "leave GROUP",
    "regroup NAME groups|users NAME... [like GROUP]",
    "ungroup NAME",
    "listen USER [hears | ambient [notify] | offer]",
    "remote USER [GROUP] [quiet]",
    "wait SECONDS",
    "expect TEXT",
    "quit",
];

/// A year: longer than any run, and safe to add to a clock.
const MAX_SECONDS: f64 = 366.0 * 86_400.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Do(Command),
    Wait(Duration),
    Expect(String),
    Quit,
}

/// Reads one line. A blank line or a comment is `None`.
pub(super) fn parse(line: &str) -> Result<Option<Step>, String> {
    let words: Vec<_> = line.split_whitespace().collect();
    Ok(Some(match words[..] {
        [] => return Ok(None),
        [first, ..] if first.starts_with('#') => return Ok(None),
        ["quit"] => Step::Quit,
        ["wait", time] => Step::Wait(seconds(time)?),
        ["expect", _, ..] => Step::Expect(words[1..].join(" ")),
        [verb, ref rest @ ..] => Step::Do(command(verb, rest)?),
    }))
}

fn command(verb: &str, words: &[&str]) -> Result<Command, String> {
    let last = |words: &[&str]| words.first().map(|name| (*name).to_owned());
    Ok(match (verb, words) {
        ("call", [group, options @ ..]) => {
            dial(verb, Dial::to(Target::Group((*group).into())), options)?
        }
        ("private", [user, options @ ..]) => {
            dial(verb, Dial::to(Target::User((*user).into())), options)?
        }
        ("broadcast", [group, rest @ ..]) if rest.len() <= 1 => {
            let kind = Kind::Broadcast { area: rest.first().copied().map(area).transpose()? };
            Command::Dial(Dial {
                target: Target::Group((*group).into()),
                kind,
                talk: true,
                raise: None,
            })
        }
        ("broadcast", [group, place, "acknowledged"]) => {
            let kind = Kind::Broadcast { area: Some(area(place)? + ";acknowledged") };
            Command::Dial(Dial { kind, talk: true, ..Dial::to(Target::Group((*group).into())) })
        }
        ("listen", [user, way @ ..]) => {
            let way = match way {
                [] => Listen::Says,
                ["hears"] => Listen::Hears,
                ["ambient"] => Listen::Ambient { notify: false },
                ["ambient", "notify"] => Listen::Ambient { notify: true },
                ["offer"] => Listen::Offer,
                _ => return Err(misuse(verb)),
            };
            let (kind, talk) = (Kind::Listen(way), way == Listen::Offer);
            Command::Dial(Dial { kind, talk, ..Dial::to(Target::User((*user).into())) })
        }
        ("remote", [user, group @ .., "quiet"] | [user, group @ ..]) if group.len() <= 1 => {
            let notify = words.len() == 1 + group.len();
            Command::Remote { user: (*user).into(), group: last(group), notify }
        }
        ("select", [name]) => Command::Select((*name).into()),
        ("talk", []) => Command::Talk,
        ("release", []) => Command::Release,
        ("emergency", [] | [_]) => Command::Raise(Condition::Emergency, last(words)),
        ("peril", [] | [_]) => Command::Raise(Condition::ImminentPeril, last(words)),
        ("alert", [] | [_]) => Command::Alert(last(words)),
        ("cancel", []) => Command::Cancel(Cancel::Mine),
        ("cancel", [what, name @ ..]) if name.len() <= 1 => Command::Cancel(match *what {
            "emergency" => Cancel::Condition(Condition::Emergency, last(name)),
            "peril" => Cancel::Condition(Condition::ImminentPeril, last(name)),
            "alert" => Cancel::Alert(last(name)),
            _ => return Err(misuse(verb)),
        }),
        ("groups", []) => Command::Groups(Errand::List),
        ("affiliate" | "leave", [group]) => {
            Command::Groups(Errand::Affiliate((*group).into(), verb == "affiliate"))
        }
        ("regroup", [name, kind @ ("groups" | "users"), parts @ ..]) if !parts.is_empty() => {
            regroup(RegroupAction::Create, name, kind, parts)
        }
        ("ungroup", [name]) => regroup(RegroupAction::Remove, name, "", &[]),
        ("answer", []) => Command::Answer,
        ("hangup", [] | [_]) => Command::HangUp(last(words)),
        ("position", [point]) => Command::Locate(position(point)?),
        _ => return Err(misuse(verb)),
    })
}

fn dial(verb: &str, mut dial: Dial, options: &[&str]) -> Result<Command, String> {
    for option in options {
        match (*option, &mut dial.kind) {
            ("talk", _) => dial.talk = true,
            ("chat", kind @ Kind::Prearranged) => *kind = Kind::Chat,
            ("duplex", Kind::Private { floor_control, .. }) => *floor_control = false,
            ("auto", Kind::Private { answer, .. }) => *answer = Some(AnswerMode::Auto),
            ("manual", Kind::Private { answer, .. }) => *answer = Some(AnswerMode::Manual),
            ("emergency", Kind::Private { .. }) => {
                (dial.raise, dial.talk) = (Some(Condition::Emergency), true)
            }
            _ => return Err(misuse(verb)),
        }
    }
    Ok(Command::Dial(dial))
}

fn regroup(action: RegroupAction, name: &str, kind: &str, words: &[&str]) -> Command {
    let (parts, template) = match words {
        [parts @ .., "like", template] => (parts, Some((*template).into())),
        parts => (parts, None),
    };
    let parts = parts.iter().map(|&part| part.into()).collect();
    let (groups, users) = if kind == "groups" { (parts, Vec::new()) } else { (Vec::new(), parts) };
    Command::Regroup(Regroup { action, uri: name.into(), template, groups, users })
}

fn misuse(verb: &str) -> String {
    let verbs = USAGE.map(|usage| usage.split(' ').next().unwrap_or(usage));
    if let Some((_, usage)) = verbs.iter().zip(USAGE).find(|(known, _)| **known == verb) {
        return format!("write it as \"{usage}\"");
    }
    let distances =
        verbs.map(|known| (strsim::damerau_levenshtein(&verb.to_lowercase(), known), known));
    match distances.into_iter().min() {
        Some((..=2, nearest)) => format!("{verb:?} is not a command. Did you mean {nearest:?}?"),
        _ => format!("{verb:?} is not a command. They are: {}", verbs.join(", ")),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=MAX_SECONDS).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| format!("{text:?} is not a number of seconds, such as 1.5"))
}

pub(super) fn position(text: &str) -> Result<Location, String> {
    let read = |(north, east): (&str, &str)| {
        Location::from_degrees(north.parse().ok()?, east.parse().ok()?)
    };
    text.split_once([':', ',']).and_then(read).ok_or_else(|| {
        format!("{text:?} is not a position. Write degrees north and east, as 48.8584:2.2945")
    })
}

fn area(text: &str) -> Result<String, String> {
    let is_length =
        |metres: &str| metres.parse().is_ok_and(|metres: f64| metres.is_finite() && metres > 0.0);
    let is_circle = text
        .rsplit_once(':')
        .is_some_and(|(centre, radius)| position(centre).is_ok() && is_length(radius));
    let is_polygon = text.split('/').count() >= 3 && text.split('/').all(|it| position(it).is_ok());
    (is_circle || is_polygon).then(|| text.replace(',', ":")).ok_or_else(|| {
        format!(
            "{text:?} is not an area. Write LAT:LON:METRES, or three or more LAT:LON joined by /"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_line_says_how_to_put_it_right() {
        for (line, advice) in [
            ("tlak", "Did you mean \"talk\"?"),
            ("transmogrify", "They are: call, private"),
            ("call", "write it as \"call GROUP"),
            ("call fire duplex", "write it as \"call GROUP"),
            ("cancel fire", "write it as \"cancel ["),
            ("expect", "write it as \"expect TEXT\""),
            ("wait -1", "not a number of seconds"),
            ("wait NaN", "not a number of seconds"),
            ("position 91:0", "not a position"),
            ("broadcast all 1:2/3:4", "not an area"),
            ("broadcast all 1:2:0", "not an area"),
        ] {
            let error = parse(line).unwrap_err();
            assert!(error.contains(advice), "{line}: {error}");
        }
    }
}
