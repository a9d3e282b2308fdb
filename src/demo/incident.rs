//! The incident: what the users do, and what must come of it.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::ensure;
use pressel_mcptt::floor::RevokeCause;

use super::stage::{Stage, millis};
use super::voice::{self, Voice};
use crate::radio::client::{Cancel, Command, Condition, Dial, News, Target};

pub(super) const GROUP: &str = "fire";
/// Each user's name and alias.
pub(super) const CAST: [(&str, &str); 4] =
    [("alice", "Engine 7"), ("bob", "Ladder 2"), ("carol", "Rescue 1"), ("dispatch", "Control")];
pub(super) const LISTENER: &str = "carol";

const BUT_ALICE: [&str; 3] = ["bob", "carol", "dispatch"];
const BUT_BOB: [&str; 3] = ["alice", "carol", "dispatch"];

/// What `user` says whenever they have the floor. Bob has far more to say than he gets to.
pub(super) fn speech(user: &str) -> Vec<i16> {
    match user {
        "alice" => Voice::HIGH_AND_URGENT.say(14),
        "bob" => Voice::LOW_AND_CALM.say(28),
        _ => Vec::new(),
    }
}

/// Plays the incident. Returns what was measured, as lines to print.
pub(super) async fn play(stage: &mut Stage) -> anyhow::Result<Vec<String>> {
    let [of_alice, of_bob] = ["alice", "bob"].map(|user| voice::packets(&speech(user)));
    let hearing = |talker: &str| News::Hearing { talker: Some(talker.into()) };
    let (condition, by) = (Condition::Emergency, Some("alice".to_owned()));
    stage.until(&CAST.map(|(user, _)| user), &News::Registered).await?;

    let call = Dial { talk: true, ..Dial::to(Target::Group(GROUP.into())) };
    stage.act("bob", "calls the group and starts a long report", Command::Dial(call))?;
    let set_up = stage.until(&BUT_BOB, &hearing("bob")).await?;
    stage.pause(Duration::from_secs(2)).await;
    ensure!(
        heard(stage, LISTENER, &of_bob).count() > 0,
        "what {LISTENER} heard was not bob's voice"
    );

    stage.act(
        "alice",
        "raises an emergency while bob is talking",
        Command::Raise(condition, None),
    )?;
    let revoked = News::Revoked { cause: RevokeCause::Preempted, phrase: None };
    let cut_off = stage.until(&["bob"], &revoked).await?;
    let granted = stage.until(&["alice"], &News::Granted).await?;
    let told = stage.until(&BUT_ALICE, &News::Raised { condition, by: by.clone() }).await?;
    stage.until(&BUT_ALICE, &hearing("alice")).await?;
    stage.until(&["alice"], &News::Released).await?;
    stage.pause(Duration::from_millis(400)).await;
    let first_packet = check_voices(stage, &of_alice, &of_bob)?;

    stage.act("alice", "is safe, and cancels the emergency", Command::Cancel(Cancel::Mine))?;
    stage.until(&BUT_ALICE, &News::Cleared { condition, by }).await?;
    stage.until(&["alice"], &News::CancelAccepted { condition }).await?;
    stage.pause(Duration::from_millis(300)).await;

    stage.act("bob", "talks again", Command::Talk)?;
    stage.until(&BUT_BOB, &hearing("bob")).await?;
    stage.pause(Duration::from_millis(1260)).await;

    let figures = [
        ("bob's call to the others hearing him", set_up),
        ("alice's emergency to bob being cut off", cut_off),
        ("alice's emergency to her having the floor", granted),
        ("alice's emergency to the others knowing who raised it", told),
        ("alice's emergency to the others hearing her", first_packet),
    ];
    Ok(figures.map(|(span, time)| format!("{:>10}  from {span}", millis(time))).into())
}

/// Judges by the sound itself, not by who the server said was talking. Returns when the last
/// listener had the first packet of alice.
fn check_voices(
    stage: &Stage,
    of_alice: &HashSet<Vec<i16>>,
    of_bob: &HashSet<Vec<i16>>,
) -> anyhow::Result<Duration> {
    let mut last = Duration::ZERO;
    for radio in BUT_ALICE {
        let (got, said) = (heard(stage, radio, of_alice).count(), of_alice.len());
        ensure!(got >= said, "{radio} heard only {got} of alice's {said} packets");
        let first = heard(stage, radio, of_alice).next().unwrap_or_default();
        ensure!(heard(stage, radio, of_bob).all(|at| at < first), "{radio} heard bob over alice");
        last = last.max(first);
    }
    Ok(last)
}

/// The times in this act at which `radio` got one of `packets`.
fn heard(
    stage: &Stage,
    radio: &str,
    packets: &HashSet<Vec<i16>>,
) -> impl Iterator<Item = Duration> {
    let is_theirs = |news: &News| matches!(news, News::Audio(samples) if packets.contains(samples));
    stage
        .seen
        .iter()
        .filter(move |it| it.radio == radio && is_theirs(&it.event.news))
        .map(|it| it.after)
}
