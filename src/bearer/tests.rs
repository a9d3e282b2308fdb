use pressel_arbiter::{Class, Rank};

use super::ledger::{MAX_ENTRIES, MAX_UNDER_WAY, Step};
use super::*;

const LEG: LegId = LegId(1);
const URL: &str = "http://pcf.test/app-sessions/7";

fn bearer(class: Class) -> Option<Bearer> {
    let settings = "url = 'http://pcf.test'\nlisten = '192.0.2.1:7777'\nue-networks = []";
    let pcf: Pcf = toml::from_str(settings).unwrap();
    let audio =
        Ends { server: ([192, 0, 2, 1], 20000).into(), device: ([10, 0, 0, 1], 4000).into() };
    let level = pcf.level(Rank::new(class, 0))?.clone();
    Some(Bearer { streams: Streams { audio, floor: None }, level })
}

/// A ledger on a virtual clock.
struct Desk {
    ledger: Ledger,
    now: Instant,
}

impl Desk {
    fn new() -> Self {
        Self { ledger: Ledger::default(), now: Instant::now() }
    }

    fn with_an_open_bearer() -> Self {
        let mut desk = Self::new();
        desk.ledger.want(LEG, bearer(Class::Normal));
        assert_eq!(desk.asks(), ["open 1"]);
        desk.answer(Outcome::Opened(URL.into()));
        desk
    }

    /// The requests that are made now, each with the priority that it asks for.
    fn asks(&mut self) -> Vec<String> {
        let describe = |(_, step): (_, Step)| match &step {
            Step::Open(it) | Step::Change(_, it) => {
                format!("{} {}", step.name(), it.level.res_prio)
            }
            Step::Close(_) => step.name().into(),
        };
        std::iter::from_fn(|| self.ledger.next_step(self.now)).map(describe).collect()
    }

    fn answer(&mut self, outcome: Outcome) {
        self.ledger.finish(self.now, LEG, outcome);
    }

    /// Fails the request under way, and waits for as many seconds as it returns.
    fn fail(&mut self) -> Option<u64> {
        self.answer(Outcome::Failed("down".into()));
        let pause = self.ledger.next_timeout()? - self.now;
        self.now += pause;
        Some(pause.as_secs())
    }
}

#[test]
fn changes_while_a_request_is_under_way_come_to_one_more() {
    let mut desk = Desk::new();
    desk.ledger.want(LEG, bearer(Class::Normal));
    assert_eq!(desk.asks(), ["open 1"]);
    for class in [Class::ImminentPeril, Class::Normal, Class::Emergency] {
        desk.ledger.want(LEG, bearer(class));
        assert!(desk.asks().is_empty());
    }
    desk.answer(Outcome::Opened(URL.into()));
    assert_eq!(desk.asks(), ["change 15"]);

    desk.ledger.want(LEG, None);
    desk.answer(Outcome::Done);
    assert_eq!((desk.asks(), desk.ledger.open()), (vec!["close".into()], 1));
    desk.answer(Outcome::Done);
    assert!(desk.ledger.is_empty() && desk.ledger.open() == 0);
}

#[test]
fn an_emergency_waits_for_no_normal_request_and_finds_room_in_a_full_ledger() {
    let (mut desk, normal) = (Desk::new(), bearer(Class::Normal));
    let legs = (0..2 * MAX_ENTRIES as u64).map(|number| LegId(number + 2));
    assert_eq!(legs.filter(|&leg| desk.ledger.want(leg, normal.clone())).count(), MAX_ENTRIES);
    assert_eq!(desk.asks().len(), MAX_UNDER_WAY);

    assert!(desk.ledger.want(LEG, bearer(Class::Emergency)));
    assert_eq!(desk.asks(), ["open 15"]);
}

#[test]
fn a_failure_is_tried_again_ever_more_slowly_but_a_raise_at_once() {
    let mut desk = Desk::new();
    desk.ledger.want(LEG, bearer(Class::Normal));
    for pause in [1, 2, 4, 8, 16, 32, 60, 60] {
        assert_eq!(desk.asks(), ["open 1"]);
        assert_eq!(desk.fail(), Some(pause));
    }
    assert_eq!(desk.asks(), ["open 1"]);
    desk.answer(Outcome::Failed("down".into()));
    desk.ledger.want(LEG, bearer(Class::Emergency));
    assert_eq!(desk.asks(), ["open 15"]);
}

#[test]
fn a_refusal_is_final_until_something_else_is_wanted_and_loses_nothing() {
    let mut desk = Desk::with_an_open_bearer();
    desk.ledger.want(LEG, bearer(Class::ImminentPeril));
    assert_eq!(desk.asks(), ["change 14"]);
    desk.answer(Outcome::Refused("403".into()));
    assert_eq!((desk.asks().len(), desk.ledger.next_timeout(), desk.ledger.open()), (0, None, 1));

    desk.ledger.want(LEG, bearer(Class::Emergency));
    assert_eq!(desk.asks(), ["change 15"]);
    desk.answer(Outcome::Gone);
    assert_eq!(desk.asks(), ["open 15"], "a PCF that has restarted is asked anew");
}

#[test]
fn a_raise_that_had_no_answer_is_undone_all_the_same() {
    let mut desk = Desk::with_an_open_bearer();
    desk.ledger.want(LEG, bearer(Class::Emergency));
    assert_eq!(desk.asks(), ["change 15"]);
    desk.fail();
    desk.ledger.want(LEG, bearer(Class::Normal));
    assert_eq!(desk.asks(), ["change 1"]);
}

#[test]
fn a_leg_that_has_moved_gets_a_new_session() {
    let mut desk = Desk::with_an_open_bearer();
    let mut moved = bearer(Class::Normal).unwrap();
    moved.streams.audio.device.set_port(4100);
    desk.ledger.want(LEG, Some(moved));
    assert_eq!(desk.asks(), ["close"]);
    desk.answer(Outcome::Done);
    assert_eq!(desk.asks(), ["open 1"]);
}

#[test]
fn a_session_that_the_pcf_ends_is_deleted_and_asked_for_again_only_for_a_new_rank() {
    let mut desk = Desk::with_an_open_bearer();
    desk.ledger.terminated(LEG, "http://pcf.test/app-sessions/6");
    assert!(desk.asks().is_empty());
    desk.ledger.terminated(LEG, URL);
    assert_eq!(desk.asks(), ["close"]);
    desk.answer(Outcome::Done);
    assert!(desk.asks().is_empty());

    desk.ledger.want(LEG, bearer(Class::Emergency));
    assert_eq!(desk.asks(), ["open 15"]);
}

#[test]
fn a_bearer_that_cannot_be_closed_is_forgotten_in_the_end() {
    let mut desk = Desk::with_an_open_bearer();
    desk.ledger.want(LEG, None);
    let pauses = std::iter::from_fn(|| (desk.asks() == ["close"]).then(|| desk.fail())?);
    assert_eq!(pauses.take(100).sum::<u64>(), 183);
    assert!(desk.ledger.is_empty());
}
