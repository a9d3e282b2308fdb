//! The short texts that show on a phone's screen.

use pressel_arbiter::{
    Alert, AlertTarget, Class, Condition, GroupId, News, Position, Rule, Sender, Status, UserId,
};

use crate::config::fill;
use crate::control::bodies;
use crate::control::context::Context;
use crate::control::messenger::{Address, Messenger, Topic};
use crate::directory::{Directory, Verbosity};

struct Text {
    /// A whole From value. Phones file messages by it.
    from: String,
    topic: Topic,
    /// Above normal, it reaches users who have asked for urgent texts only.
    class: Class,
    /// Whether it reaches them even so.
    insistent: bool,
    /// Whether it acknowledges what the recipient raised, and so waits for the store.
    receipt: bool,
    text: String,
}

impl Text {
    fn new(from: String, topic: Topic, text: String) -> Self {
        Self { from, topic, class: Class::Normal, insistent: false, receipt: false, text }
    }

    fn urgent(self, class: Class) -> Self {
        Self { class, ..self }
    }

    fn send(self, cx: &mut Context, messenger: &mut Messenger, to: &Address) {
        let needed = if self.class > Class::Normal || self.insistent {
            Verbosity::Urgent
        } else {
            Verbosity::All
        };
        if self.text.is_empty() || verbosity(cx, to) < needed {
            return;
        }
        let mut letter =
            to.letter(cx, &self.from, self.topic, (bodies::TEXT.into(), self.text.into()));
        letter.request = bodies::with_priority(cx, letter.request, self.class);
        messenger.post(cx, letter, self.receipt);
    }
}

fn verbosity(cx: &Context, to: &Address) -> Verbosity {
    let usual = if to.accepts_text { Verbosity::All } else { Verbosity::Off };
    cx.directory.user(to.user).texts.unwrap_or(usual)
}

/// A line break in an alias could pass for a text of its own.
fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
}

/// `Engine 7 (alice, City Fire)`, with as much of that as there is.
fn label(name: &str, alias: Option<&str>, organisation: Option<&str>) -> String {
    let details: Vec<&str> = alias.map(|_| name).into_iter().chain(organisation).collect();
    let shown = alias.unwrap_or(name);
    one_line(&if details.is_empty() {
        shown.into()
    } else {
        format!("{shown} ({})", details.join(", "))
    })
}

pub(crate) fn who(directory: &Directory, user: UserId) -> String {
    let user = directory.user(user);
    label(&user.name, user.alias.as_deref(), user.organisation.as_deref())
}

pub(crate) fn whom(directory: &Directory, target: AlertTarget) -> String {
    match target {
        AlertTarget::User(user) => who(directory, user),
        AlertTarget::Group(group) => {
            label(&directory.group(group).name, directory.group(group).alias.as_deref(), None)
        }
    }
}

fn call_label(directory: &Directory, status: &Status) -> String {
    status
        .call
        .group()
        .map_or_else(|| "a private call".into(), |group| whom(directory, AlertTarget::Group(group)))
}

fn call_from(cx: &Context, status: &Status, to: &Address) -> String {
    bodies::target_address(&cx.directory, bodies::counterpart(status, to.user))
}

fn degrees(at: Position) -> String {
    format!("{:.4}, {:.4}", at.latitude(), at.longitude())
}

fn talker_text(cx: &Context, status: &Status, at: Option<Position>) -> Option<String> {
    let (who, group) = (who(&cx.directory, status.burst?.user), call_label(&cx.directory, status));
    let talker = fill(&cx.config.texts.talker, &[("who", &who), ("group", &group)]);
    let at = at.filter(|_| !talker.is_empty());
    let place = at.map(|at| fill(&cx.config.texts.position, &[("position", &degrees(at))]));
    Some(sentences([Some(talker), place]))
}

/// Names the latest initiators first, and no more than fit on a screen.
fn standing_text(cx: &Context, status: &Status, condition: Condition) -> String {
    const MAX_NAMED: usize = 3;
    let initiators = status.initiators(condition);
    let named = initiators.iter().rev().take(MAX_NAMED).map(|&user| who(&cx.directory, user));
    let more = initiators
        .len()
        .checked_sub(MAX_NAMED)
        .filter(|&more| more > 0)
        .map(|more| format!("{more} more"));
    let who = named.chain(more).collect::<Vec<_>>().join(", ");
    let template = match condition {
        Condition::Emergency => &cx.config.texts.emergency,
        Condition::ImminentPeril => &cx.config.texts.imminent_peril,
    };
    fill(template, &[("who", &who), ("group", &call_label(&cx.directory, status))])
}

fn sentences(texts: impl IntoIterator<Item = Option<String>>) -> String {
    texts.into_iter().flatten().filter(|text| !text.is_empty()).collect::<Vec<_>>().join(". ")
}

/// What is going on in a call that `user` is entering, for the Subject header.
pub(super) fn subject(cx: &Context, status: &Status, user: UserId) -> Option<String> {
    let talker = talker_text(cx, status, bodies::talker_position(cx, status))
        .filter(|_| status.burst.is_some_and(|burst| burst.user != user));
    let standing = status.condition().map(|condition| standing_text(cx, status, condition));
    Some(sentences([standing, talker])).filter(|subject| !subject.is_empty())
}

pub(super) fn talker(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    status: &Status,
    at: Option<Position>,
) {
    if let Some(text) =
        (verbosity(cx, to) == Verbosity::All).then(|| talker_text(cx, status, at)).flatten()
    {
        Text::new(call_from(cx, status, to), Topic::Talker, text).send(cx, messenger, to);
    }
}

pub(super) fn alone(cx: &mut Context, messenger: &mut Messenger, to: &Address, group: GroupId) {
    let target = AlertTarget::Group(group);
    let text = fill(&cx.config.texts.alone, &[("group", &whom(&cx.directory, target))]);
    Text::new(bodies::target_address(&cx.directory, target), Topic::Feedback, text)
        .send(cx, messenger, to);
}

pub(super) fn barred(cx: &mut Context, messenger: &mut Messenger, to: &Address, group: GroupId) {
    let target = AlertTarget::Group(group);
    let text = fill(&cx.config.texts.barred, &[("group", &whom(&cx.directory, target))]);
    Text::new(bodies::target_address(&cx.directory, target), Topic::Feedback, text)
        .send(cx, messenger, to);
}

/// A user is told only of those of its groups that they could see anyway, or that are open.
pub(super) fn regroup(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    id: GroupId,
    formed: bool,
) {
    const MAX_NAMED: usize = 4;
    let (directory, target) = (&cx.directory, AlertTarget::Group(id));
    let groups = directory.regroup(id).map_or(&[][..], |regroup| &regroup.groups);
    let known = groups.iter().filter(|&&it| directory.access(to.user).is_let_into(it));
    let mut parts: Vec<_> =
        known.take(MAX_NAMED).map(|&it| directory.group(it).name.as_str()).collect();
    if groups.is_empty() {
        parts.push("chosen users");
    } else if parts.len() < groups.len() {
        parts.push("others");
    }
    let template = if formed { &cx.config.texts.regrouped } else { &cx.config.texts.ungrouped };
    let text = fill(template, &[("group", &whom(directory, target)), ("parts", &parts.join(", "))]);
    Text::new(bodies::target_address(directory, target), Topic::Regroup(id), text)
        .send(cx, messenger, to);
}

pub(super) fn moved(cx: &mut Context, messenger: &mut Messenger, to: &Address, status: &Status) {
    let text = fill(&cx.config.texts.moved, &[("group", &call_label(&cx.directory, status))]);
    Text::new(call_from(cx, status, to), Topic::Feedback, text).send(cx, messenger, to);
}

/// Something that a user who takes urgent texts only must still be told.
pub(super) fn insist(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    topic: Topic,
    text: String,
) {
    let text = Text::new(bodies::service_address(&cx.directory), topic, text);
    Text { insistent: true, ..text }.send(cx, messenger, to);
}

pub(super) fn refused(cx: &mut Context, messenger: &mut Messenger, to: &Address, rule: Rule) {
    let text = fill(&cx.config.texts.refused, &[("reason", rule.text())]);
    Text::new(bodies::service_address(&cx.directory), Topic::Feedback, text)
        .send(cx, messenger, to);
}

/// Says what has happened, and then what stands, since this may take the place of an earlier text.
pub(super) fn news(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    news: News,
    status: &Status,
) {
    let texts = &cx.config.texts;
    let tell = |template: &str, condition: Condition, user: Option<UserId>| {
        let who = user.map(|user| who(&cx.directory, user)).unwrap_or_default();
        let (group, name) =
            (call_label(&cx.directory, status), condition.class().name().replace('-', " "));
        (condition, fill(template, &[("who", &who), ("group", &group), ("condition", &name)]))
    };
    let (condition, happened) = match news {
        News::Raised(condition, _) | News::Standing(condition) => {
            (condition, standing_text(cx, status, condition))
        }
        News::Withdrawn(condition, user) => tell(&texts.withdrawn, condition, Some(user)),
        News::Cleared(condition, user @ Some(_)) => tell(&texts.cancelled, condition, user),
        News::Cleared(condition, None) => tell(&texts.expired, condition, None),
        News::NoResources(user) => tell(&texts.no_resources, Condition::Emergency, Some(user)),
        _ => return,
    };
    let stands = status.condition().filter(|_| !matches!(news, News::NoResources(_)));
    let stands =
        stands.map(|ruling| standing_text(cx, status, ruling)).filter(|stands| *stands != happened);
    let text = Text::new(
        call_from(cx, status, to),
        Topic::Conditions(status.call),
        sentences([Some(happened), stands]),
    );
    let receipt =
        matches!(news, News::Raised(_, user) | News::Cleared(_, Some(user)) if user == to.user);
    Text { receipt, ..text.urgent(condition.class()) }.send(cx, messenger, to);
}

fn sender_label(directory: &Directory, sender: &Sender) -> String {
    match sender {
        Sender::User(user) => who(directory, *user),
        Sender::Unverified(name) => format!("an UNVERIFIED device ({name})"),
    }
}

/// An alert comes from its group, or else from its sender.
pub(super) fn alert_from(cx: &Context, alert: &Alert, recipient: UserId) -> String {
    match (alert.target, &alert.sender) {
        (AlertTarget::User(_), Sender::Unverified(_)) => bodies::service_address(&cx.directory),
        (AlertTarget::User(_), &Sender::User(user)) if user != recipient => {
            bodies::user_address(&cx.directory, user)
        }
        (target, _) => bodies::target_address(&cx.directory, target),
    }
}

/// Sends `text` about `alert`, if the user is set up to be shown such things.
fn about_alert(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    alert: &Alert,
    text: String,
) {
    let (user, own) = (cx.directory.user(to.user), alert.sender == Sender::User(to.user));
    if (if own { user.alert_receipt } else { user.alert_notice }).shows() {
        let text = Text::new(
            alert_from(cx, alert, to.user),
            Topic::Alert(alert.sender.clone(), alert.target),
            text,
        );
        Text { receipt: own, ..text.urgent(Class::Emergency) }.send(cx, messenger, to);
    }
}

pub(super) fn alert(cx: &mut Context, messenger: &mut Messenger, to: &Address, alert: &Alert) {
    let position = alert.position.map_or("unknown".into(), degrees);
    let (who, group) =
        (sender_label(&cx.directory, &alert.sender), whom(&cx.directory, alert.target));
    let text =
        fill(&cx.config.texts.alert, &[("who", &who), ("group", &group), ("position", &position)]);
    about_alert(cx, messenger, to, alert, text);
}

pub(crate) fn alert_receipt(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    alert: &Alert,
) {
    let group = whom(&cx.directory, alert.target);
    let text =
        fill(&cx.config.texts.alert_sent, &[("group", &group), ("cancel", &cx.config.keys.cancel)]);
    about_alert(cx, messenger, to, alert, text);
}

pub(super) fn alert_cancelled(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    alert: &Alert,
    by: UserId,
) {
    let texts = &cx.config.texts;
    let (sender, canceller) = (sender_label(&cx.directory, &alert.sender), who(&cx.directory, by));
    let cancelled = fill(&texts.alert_cancelled, &[("who", &sender), ("by", &canceller)]);
    let remains =
        alert.sender == Sender::User(to.user) && !to.is_radio && cx.arbiter.in_emergency(to.user);
    let remains =
        remains.then(|| fill(&texts.emergency_state, &[("cancel", &cx.config.keys.cancel)]));
    about_alert(cx, messenger, to, alert, sentences([Some(cancelled), remains]));
}

pub(super) fn emergency_state_over(cx: &mut Context, messenger: &mut Messenger, to: &Address) {
    let text = cx.config.texts.emergency_state_over.clone();
    Text::new(bodies::service_address(&cx.directory), Topic::Feedback, text)
        .send(cx, messenger, to);
}

/// A user's own words. In a group they follow the author's name, so they cannot pass for the server's.
pub(crate) fn chat(
    cx: &mut Context,
    messenger: &mut Messenger,
    to: &Address,
    (from, author): (AlertTarget, UserId),
    words: &str,
) {
    let text = match from {
        AlertTarget::Group(_) => format!("{}: {}", who(&cx.directory, author), one_line(words)),
        AlertTarget::User(_) => words.into(),
    };
    let from = bodies::target_address(&cx.directory, from);
    let letter = to.letter(cx, &from, Topic::Chat(author), (bodies::TEXT.into(), text.into()));
    messenger.post(cx, letter, false);
}

pub(crate) fn isolation(cx: &mut Context, messenger: &mut Messenger, to: &Address, isolated: bool) {
    let text = if isolated { &cx.config.texts.isolated } else { &cx.config.texts.reconnected };
    let text = Text::new(bodies::service_address(&cx.directory), Topic::Isolation, text.clone());
    Text { insistent: true, ..text }.send(cx, messenger, to);
}
