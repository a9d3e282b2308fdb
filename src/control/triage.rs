//! Admission by rank, when requests come faster than they can be served.
//!
//! It comes before anything that costs much: no body is parsed here, and the arbiter is not asked.
//! It settles only when a request is looked at. Whether that is granted is for the arbiter to say.

use std::collections::VecDeque;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use memchr::memmem::Finder;
use pressel_arbiter::{Class, GroupKind, Right, UserId};
use pressel_sip::{Credentials, Flow, Header, Incoming, Message, Method, Request, ServerId};

use super::Control;
use super::context::Context;
use super::hashed::HashSet;
use super::ims::identity;
use super::refusal::Refusal;
use super::requests::{self, gate, password};
use crate::directory::Named;
use crate::meter::Meter;
use crate::metrics::Arrival;

/// Newcomers are shed while the first in line has waited this long. At three times the load that
/// can be served, the last then waits less than T1, and so is not repeated.
const TARGET: Duration = Duration::from_millis(50);
/// Whoever has been in line this long has repeated their request twice, and is shed too.
const PATIENCE: Duration = Duration::from_secs(2);
/// In each line: a town's phones that register at once, in about 8 MiB.
const MAX_WAITING: usize = 4096;
const MAX_BYTES: usize = 8 << 20;

/// What each request that skips the line costs its user, and how much they may have spent.
const URGENT_COST: Duration = Duration::from_millis(100);
const IN_CALL_COST: Duration = Duration::from_millis(20);
const ALLOWANCE: Duration = Duration::from_secs(2);

/// What the mcptt-info body has of a request that raises or cancels anything.
const INDICATED: [&str; 3] = ["emergency", "imminentperil", "alert"];
static INDICATOR: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new("-ind"));

/// How much else has come with a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Crowd {
    Busy,
    /// More than there is time to refuse.
    Swamping,
}

enum Turn {
    /// It costs no more to serve than to refuse, or it takes load away.
    Now,
    /// At this cost to its user, if it turns out to be theirs.
    Ahead(UserId, Purse),
    /// It is only to be challenged, unless its answer to that would be shed.
    Challenge(Line),
    Wait(Line),
}

/// A user's calls in progress cannot spend what their emergency needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Purse {
    Urgent,
    InCall,
}

#[derive(Clone, Copy)]
enum Line {
    /// For the members of a group on which a condition stands.
    Preferred,
    Normal,
}

struct Waiting {
    since: Instant,
    id: Option<ServerId>,
    flow: Flow,
    request: Request,
    bytes: usize,
}

pub(super) struct Triage {
    /// By [`Line`], each with the bytes in it.
    lines: [(VecDeque<Waiting>, usize); 2],
    /// The transactions that the requests in line will be.
    waiting: HashSet<ServerId>,
    /// Only users who have proved who they are spend anything.
    purses: Meter<(UserId, Purse)>,
}

impl Default for Triage {
    fn default() -> Self {
        Self {
            lines: Default::default(),
            waiting: HashSet::default(),
            purses: Meter::new(ALLOWANCE),
        }
    }
}

impl Triage {
    pub(super) fn is_empty(&self) -> bool {
        self.lines.iter().all(|(line, _)| line.is_empty())
    }

    fn has_room(&self, line: Line, now: Instant, target: Duration) -> bool {
        let (line, bytes) = &self.lines[line as usize];
        line.len() < MAX_WAITING
            && *bytes < MAX_BYTES
            && line.front().is_none_or(|first| now < first.since + target)
    }

    fn push(&mut self, line: Line, waiting: Waiting) {
        let (line, bytes) = &mut self.lines[line as usize];
        *bytes += waiting.bytes;
        self.waiting.extend(waiting.id);
        line.push_back(waiting);
    }

    fn pop(&mut self) -> Option<Waiting> {
        let (line, bytes) = self.lines.iter_mut().find(|(line, _)| !line.is_empty())?;
        let first = line.pop_front()?;
        *bytes -= first.bytes;
        first.id.inspect(|id| _ = self.waiting.remove(id));
        Some(first)
    }

    fn can_spend(&self, user: UserId, purse: Purse, now: Instant) -> bool {
        self.purses.wait(&(user, purse), now).is_none()
    }

    fn spend(&mut self, user: UserId, purse: Purse, now: Instant) {
        let cost = if purse == Purse::Urgent { URGENT_COST } else { IN_CALL_COST };
        self.purses.spend((user, purse), now, cost);
    }
}

/// Serves a new request, puts it in line, or sheds it. Returns which, unless it is in line.
pub(super) fn sort(
    control: &mut Control,
    incoming: Incoming,
    (bytes, crowd): (usize, Crowd),
) -> Option<Arrival> {
    let (now, id) = (control.cx.now, incoming.id());
    if control.triage.waiting.contains(&id) {
        return Some(Arrival::Repeat);
    }
    // Over UDP a request that gets no answer comes again, and by then there may be time.
    let is_mute = crowd == Crowd::Swamping && !incoming.flow.transport.is_reliable();
    let (turn, is_expected) = turn(control, &incoming);
    control.cx.is_mute = is_mute && !is_expected;
    let Control { cx, triage, .. } = control;
    let arrival = match turn {
        Turn::Challenge(line) if !triage.has_room(line, now, TARGET) => shed(cx, &incoming),
        // One that has been challenged has cost something already, and gets more of a chance.
        Turn::Wait(line) if !triage.has_room(line, now, 2 * TARGET) => shed(cx, &incoming),
        Turn::Wait(line) => {
            let Incoming { request, flow, .. } = incoming;
            triage.push(line, Waiting { since: now, id: Some(id), flow, request, bytes });
            None
        }
        Turn::Now | Turn::Challenge(_) | Turn::Ahead(..) => {
            requests::sip(control, &incoming);
            // Nobody spends what is another's: only a proved sender gets a transaction.
            if let (Turn::Ahead(user, purse), true) = (turn, control.cx.transactions.has(id)) {
                control.triage.spend(user, purse, now);
            }
            Some(Arrival::Handled)
        }
    };
    control.cx.is_mute = false;
    arrival
}

/// Keeps a CANCEL from overtaking its INVITE. Returns whether that is in line.
pub(super) fn hold_cancel(control: &mut Control, flow: Flow, cancel: &Request) -> bool {
    let Control { cx, triage, .. } = control;
    let id = cx.transactions.server_of(cancel);
    let is_waiting = triage.waiting.contains(&id);
    let line = [Line::Preferred, Line::Normal]
        .into_iter()
        .filter(|_| is_waiting)
        .find(|&line| triage.lines[line as usize].0.iter().any(|it| it.id == Some(id)));
    let line = line.filter(|&line| triage.lines[line as usize].0.len() < 2 * MAX_WAITING);
    let waiting = || Waiting { since: cx.now, id: None, flow, request: cancel.clone(), bytes: 0 };
    line.inspect(|&line| triage.push(line, waiting())).is_some() || is_waiting
}

/// Serves the first in line.
pub(super) fn serve(control: &mut Control) -> Option<Arrival> {
    let Waiting { since, flow, request, .. } = control.triage.pop()?;
    let is_late = control.cx.now > since + PATIENCE;
    control.take(flow, Message::Request(request), |control, incoming| {
        if is_late {
            return shed(&mut control.cx, &incoming);
        }
        requests::sip(control, &incoming);
        Some(Arrival::Handled)
    })
}

fn shed(cx: &mut Context, incoming: &Incoming) -> Option<Arrival> {
    if !cx.is_mute {
        let request = &incoming.request;
        let refusal = Refusal::overloaded("the server is overloaded");
        // A proxy would send us nothing for that long, not even an emergency (RFC 3261 21.5.4).
        let is_relayed = request.values(Header::Via).nth(1).is_some();
        let refusal = if is_relayed { refusal.without_header() } else { refusal };
        requests::answer_statelessly(cx, incoming, refusal.quietly_to(cx, request));
    }
    if cx.may_log_overload() {
        tracing::warn!("overloaded: normal requests are being refused. Emergencies go ahead");
    }
    Some(Arrival::Shed)
}

/// Also says whether the request is a claim from where its user is registered.
fn turn(control: &Control, incoming: &Incoming) -> (Turn, bool) {
    let (Control { cx, triage, legs, registrar, .. }, request) = (control, &incoming.request);
    let ahead =
        |user, purse| triage.can_spend(user, purse, cx.now).then_some(Turn::Ahead(user, purse));
    if request.to_tag().is_some() && request.method() != Method::Register {
        let turn = match legs.find(request).and_then(|leg| legs.get(leg)) {
            Some(leg) if request.method() != Method::Bye => ahead(leg.user, Purse::InCall),
            None if request.method() == Method::Subscribe => None,
            _ => Some(Turn::Now),
        };
        return (turn.unwrap_or(Turn::Wait(Line::Normal)), false);
    }
    if request.method() == Method::Options || requests::may_be_unverified_alert(cx, incoming) {
        return (Turn::Now, false);
    }
    let is_trusted = cx.trusts(incoming.flow);
    let credentials = Credentials::parse(request, cx.directory.domain()).filter(|_| !is_trusted);
    let user = match &credentials {
        _ if is_trusted => identity::sender(cx, request).map(|(user, _)| user),
        Some(credentials) => cx.directory.find_user(credentials.user()),
        None => request.from().uri().user().and_then(|name| cx.directory.find_user(&name)),
    };
    let claims = claims(cx, incoming, user);
    let at_home = |user| registrar.is_at(user, incoming.flow);
    let is_expected = claims && user.is_some_and(at_home);
    let line = || match user.is_some_and(|user| is_in_urgent_group(cx, user)) {
        true => Line::Preferred,
        false => Line::Normal,
    };
    let turn = match &credentials {
        None if !is_trusted && claims => Turn::Now,
        None if !is_trusted => Turn::Challenge(line()),
        // Nothing waits in line for a sender who has proved nothing.
        Some(it) if !password::is_right((cx, registrar), incoming, user, it) => Turn::Now,
        _ => (user.filter(|&user| claims && may_claim(cx, user)))
            .and_then(|user| ahead(user, Purse::Urgent))
            .unwrap_or_else(|| Turn::Wait(line())),
    };
    (turn, is_expected)
}

/// Whether the request may be for an emergency, imminent peril, an alert or a System Call.
pub(super) fn claims(cx: &Context, incoming: &Incoming, user: Option<UserId>) -> bool {
    let request = &incoming.request;
    let by_header = || {
        let claimed = gate::claimed_priority(request).ok().flatten();
        claimed.is_some_and(|value| cx.config.resource_priority.condition(value).is_some())
    };
    let by_address = || match requests::addressee(cx, incoming) {
        Some(Named::Raise(_) | Named::Alert) => true,
        Some(Named::Group(group)) => cx.directory.group(group).kind == GroupKind::System,
        _ => false,
    };
    let by_body = || {
        let mut stems =
            INDICATOR.find_iter(request.body()).filter_map(|end| request.body().get(..end));
        stems.any(|stem| INDICATED.iter().any(|it| stem.ends_with(it.as_bytes())))
    };
    // Whatever these call, it may be urgent, and their body would have to be read to tell.
    let by_user =
        |user| cx.arbiter.in_emergency(user) || cx.directory.access(user).has(Right::SystemCall);
    matches!(request.method(), Method::Invite | Method::Message)
        && (by_header() || by_address() || by_body() || user.is_some_and(by_user))
}

fn may_claim(cx: &Context, user: UserId) -> bool {
    let rights = [Right::Emergency, Right::ImminentPeril, Right::Alert, Right::SystemCall];
    cx.arbiter.in_emergency(user) || rights.into_iter().any(|it| cx.directory.access(user).has(it))
}

fn is_in_urgent_group(cx: &Context, user: UserId) -> bool {
    let status = |group: pressel_arbiter::GroupId| cx.arbiter.status(group.into());
    cx.directory
        .groups_of(user)
        .into_iter()
        .filter_map(status)
        .any(|it| it.rank.class > Class::Normal)
}
