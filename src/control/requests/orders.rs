//! What a plain phone can text to the service: `groups`, `join GROUP` and `leave GROUP`.

use pressel_arbiter::{AlertTarget, GroupId, Input, Rule, UserId};

use crate::control::context::Context;
use crate::control::messenger::{Address, Topic};
use crate::control::{Control, bodies, effects, rollout};

const HELP: &str = "Send: groups, join GROUP or leave GROUP";

/// Bytes after which a list goes on in another text, so that each fits one packet.
const TEXT_LEN: usize = 500;
/// Some 200 groups.
const MAX_TEXTS: usize = 8;

/// The answer was asked for, so it is sent whatever texts the user has turned off.
pub(super) fn obey(control: &mut Control, sender: &Address, text: &[u8]) {
    let text = String::from_utf8_lossy(text).to_lowercase();
    let answers = match text.split_whitespace().take(3).collect::<Vec<_>>()[..] {
        ["groups"] => list(&mut control.cx, sender.user),
        [verb @ ("join" | "leave"), name] => vec![set(control, sender.user, name, verb == "join")],
        _ => vec![HELP.into()],
    };
    let Control { cx, messenger, .. } = control;
    let from = bodies::service_address(&cx.directory);
    for answer in answers {
        let body = (bodies::TEXT.into(), answer.into());
        let letter = sender.letter(cx, &from, Topic::Chat(sender.user), body);
        messenger.post(cx, letter, false);
    }
}

fn list(cx: &mut Context, user: UserId) -> Vec<String> {
    rollout::refresh(cx, user);
    let following = cx.arbiter.user(user).map(|view| view.following).unwrap_or_default();
    let (groups, mut texts) = (cx.directory.groups_of(user), Vec::<String>::new());
    for (at, &group) in groups.iter().enumerate() {
        let (line, is_last) =
            (line(cx, group, following.contains(&group)), texts.len() == MAX_TEXTS);
        match texts.last_mut() {
            Some(text) if text.len() + line.len() < TEXT_LEN => text.extend(["\n", &line]),
            Some(text) if is_last => {
                *text += &format!("\nand {} more", groups.len() - at);
                break;
            }
            _ => texts.push(line),
        }
    }
    if texts.is_empty() { vec!["You are in no group".into()] } else { texts }
}

fn line(cx: &Context, group: GroupId, is_followed: bool) -> String {
    let directory = &cx.directory;
    let status = cx.status(Some(group.into())).filter(|status| status.is_running());
    let state = match (directory.regrouped_into(group), status.map(|status| status.burst)) {
        (Some(regroup), _) => format!("regrouped into {}", directory.group(regroup).name),
        (_, Some(Some(burst))) => format!("{} is talking", effects::who(directory, burst.user)),
        (_, Some(None)) => "in a call".into(),
        (_, None) => "quiet".into(),
    };
    let left = if is_followed { "" } else { "left, " };
    format!("{}: {left}{state}", effects::whom(directory, AlertTarget::Group(group)))
}

/// A group that is not the user's is no different from one that is not there.
fn set(control: &mut Control, user: UserId, name: &str, wanted: bool) -> String {
    let directory = &control.cx.directory;
    let outcome = match directory.find_group(name).filter(|&it| directory.is_member(user, it)) {
        Some(group) => {
            control.cx.input(user, Input::Affiliate(group, wanted));
            effects::carry_out(control).refused.map_or(Ok(group), |refused| Err(refused.rule))
        }
        None => Err(Rule::NotMember),
    };
    let label = |group| effects::whom(&control.cx.directory, AlertTarget::Group(group));
    match outcome {
        Ok(group) if wanted => format!("You have joined {}", label(group)),
        Ok(group) => format!("You have left {}", label(group)),
        Err(rule) => format!("Not done: {}", rule.text()),
    }
}
