//! Staying registered (RFC 3261 10.2), and keeping the path from the server open (RFC 5626 4.4).

use std::fmt::Write;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_mcptt::names::{OFF_NETWORK, RIGHTS_HEADER};
use pressel_sip::{ClientId, Header, Method, PING, RequestBuilder, Response, Status, Tag};

use super::agent::{ALLOW, Agent, Owner, Token};
use super::{Asked, News, Refusal, Transmit};

/// In seconds. Short, since a radio that loses power is taken to be there for this long.
const EXPIRES: u32 = 300;
/// Under the 30 s after which many NATs forget a UDP binding.
const KEEP_ALIVE: Duration = Duration::from_secs(25);
/// Five sends over UDP. SIP's own 32 s is longer than a user waits to hear that nobody is there.
const PATIENCE: Duration = Duration::from_secs(8);
const RETRY: Duration = Duration::from_secs(3);

pub(super) struct Registration {
    tag: Tag,
    call_id: String,
    cseq: u32,
    expires: u32,
    standing: Standing,
    step: Step,
    /// The server's last word is that the user may not go off-network.
    pub(super) is_barred: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// Failure is final, since the settings have never been seen to work.
    Unproved,
    /// The same, but only a refusal is: the radio has a use without the server.
    Seeking,
    Registered,
    Lost,
    Off,
}

enum Step {
    Asking { id: ClientId, until: Instant },
    Resting { refresh: Instant, ping: Instant },
    Done,
}

impl Registration {
    pub(super) fn start(agent: &mut Agent) -> Self {
        let (tag, call_id) = (agent.ids.tag(), agent.ids.call_id());
        let (standing, step) = (Standing::Unproved, Step::Done);
        let mut registration =
            Self { tag, call_id, cseq: 0, expires: EXPIRES, standing, step, is_barred: false };
        registration.refresh(agent);
        registration
    }

    /// Takes back the first attempt, to wait for a path to the server.
    pub(super) fn postpone(&mut self, agent: &mut Agent) {
        if let Step::Asking { id, .. } = self.step {
            agent.abandon(id);
        }
        (self.standing, self.step) = (Standing::Seeking, Step::Done);
    }

    pub(super) fn is_registered(&self) -> bool {
        self.standing == Standing::Registered
    }

    /// Whether `request` is one more try at a server that has been lost.
    pub(super) fn is_retry(&self, request: ClientId) -> bool {
        self.standing == Standing::Lost
            && matches!(self.step, Step::Asking { id, .. } if id == request)
    }

    pub(super) fn refresh(&mut self, agent: &mut Agent) {
        if self.standing != Standing::Off {
            let id = self.send(self.expires, Owner::Registration, agent);
            self.step = Step::Asking { id, until: agent.now + PATIENCE };
        }
    }

    pub(super) fn stop(&mut self, agent: &mut Agent) {
        if matches!(self.standing, Standing::Registered | Standing::Unproved) {
            self.send(0, Owner::Nobody, agent);
        }
        (self.standing, self.step) = (Standing::Off, Step::Done);
    }

    fn send(&mut self, expires: u32, owner: Owner, agent: &mut Agent) -> ClientId {
        if let Step::Asking { id, .. } = self.step {
            agent.abandon(id);
        }
        self.cseq = self.cseq.saturating_add(1);
        let mut contact = format!("{};+sip.instance=\"<{}>\"", agent.contact(), agent.instance);
        if let Some(bursts) = agent.settings.max_bursts {
            let _ = write!(contact, ";n4={bursts}");
        }
        let registrar = format!("sip:{}", agent.settings.domain);
        let me = format!("<{}>", agent.uri(&agent.settings.user));
        let request =
            RequestBuilder::new(Method::Register, registrar, &me, self.tag, &me, &self.call_id)
                .cseq(self.cseq)
                .header(Header::Contact, contact)
                .header(Header::Expires, expires)
                .header(Header::Accept, agent.accept())
                .header(Header::Allow, ALLOW)
                .header(Header::UserAgent, concat!("pressel-radio/", env!("CARGO_PKG_VERSION")));
        agent.send(owner, request)
    }

    /// Takes a final response. Returns whether the radio has just become registered.
    pub(super) fn on_response(
        &mut self,
        sent: &Token,
        response: &Response,
        agent: &mut Agent,
    ) -> bool {
        let Step::Asking { id, .. } = &mut self.step else { return false };
        if let Some(retry) = agent.answer_challenge(sent, response) {
            (*id, self.cseq) = (retry, self.cseq.saturating_add(1));
            return false;
        }
        let least = response.number(Header::MinExpires).filter(|least| *least > self.expires);
        match (response.status(), least) {
            (status, _) if status.is_success() => return self.confirm(response, agent),
            (Status::INTERVAL_TOO_BRIEF, Some(least)) if self.expires == EXPIRES => {
                self.expires = least;
                self.refresh(agent);
            }
            _ => self.fail(response.into(), agent),
        }
        false
    }

    fn confirm(&mut self, response: &Response, agent: &mut Agent) -> bool {
        let granted = granted(response, agent).unwrap_or(self.expires).clamp(2, self.expires);
        self.rest(Duration::from_secs(granted.into()) / 2, agent.now);
        self.is_barred = !response.values(RIGHTS_HEADER).any(|right| right == OFF_NETWORK);
        let is_new =
            std::mem::replace(&mut self.standing, Standing::Registered) != Standing::Registered;
        if is_new {
            agent.tell(None, News::Registered);
        }
        is_new
    }

    pub(super) fn fail(&mut self, why: Refusal, agent: &mut Agent) {
        if let Step::Asking { id, .. } = self.step {
            agent.abandon(id);
        }
        self.is_barred |= why.status == Some(Status::FORBIDDEN.code());
        match self.standing {
            Standing::Off => return,
            Standing::Seeking if why.status.is_none_or(|status| status >= 500) => {
                agent.tell(None, News::RegistrationLost { why })
            }
            Standing::Unproved | Standing::Seeking => {
                (self.standing, self.step) = (Standing::Off, Step::Done);
                return agent.tell(None, News::Refused { request: Asked::Registration, why });
            }
            Standing::Registered => agent.tell(None, News::RegistrationLost { why }),
            Standing::Lost => {}
        }
        self.standing = Standing::Lost;
        // Spread out, so that radios which lost the server together do not return together.
        let spread = Duration::from_millis((agent.random() % 2000).into());
        self.rest(RETRY + spread, agent.now);
    }

    fn rest(&mut self, time: Duration, now: Instant) {
        self.step = Step::Resting { refresh: now + time, ping: now + KEEP_ALIVE };
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        match self.step {
            Step::Asking { until, .. } => Some(until),
            Step::Resting { refresh, ping } => Some(refresh.min(ping)),
            Step::Done => None,
        }
    }

    pub(super) fn handle_timeout(&mut self, agent: &mut Agent) {
        match &mut self.step {
            Step::Asking { until, .. } if *until <= agent.now => {
                let silence = format!("no answer within {} s", PATIENCE.as_secs());
                self.fail(Refusal::unanswered(silence), agent);
            }
            Step::Resting { refresh, .. } if *refresh <= agent.now => self.refresh(agent),
            Step::Resting { ping, .. } if *ping <= agent.now => {
                *ping = agent.now + KEEP_ALIVE;
                agent.transmits.push_back(Transmit::Sip(Bytes::from_static(PING)));
            }
            _ => {}
        }
    }
}

/// The seconds that the registrar gave our own binding, among those of the user's other devices.
fn granted(response: &Response, agent: &Agent) -> Option<u32> {
    let local = agent.flow.local;
    let contacts = response.values(Header::Contact).filter_map(pressel_sip::NameAddr::parse);
    contacts
        .filter(|it| (it.uri().ip(), it.uri().port()) == (Some(local.ip()), Some(local.port())))
        .find_map(|ours| ours.params().get("expires")?.parse().ok())
        .or_else(|| response.number(Header::Expires))
}
