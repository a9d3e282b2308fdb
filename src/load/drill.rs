//! One load from start to end: register, join, keep to the timetable, and tidy up.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::bail;
use pressel_sip::Flow;

use super::Options;
use super::agent::{Agent, Ending, Errand, Leg, Ticket};
use super::emergencies::Emergencies;
use super::network::{self, Arrival, Batch, Door, Network};
use super::report::Report;
use super::town::{Codec, Who};
use super::turns::Turns;
use super::voice::{self, Speech};
use crate::commands::signals::stop_signal;

/// Requests that are out at once while radios register, join and leave.
const WINDOW: usize = 32;
/// How long the server may leave all of those unanswered.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long the last answers and packets are waited for.
const STRAGGLERS: Duration = Duration::from_millis(1200);
/// Things sent in a row, before what has come gets a turn.
const STEPS: usize = 64;

/// Something that is sent at a steady rate.
struct Beat {
    start: Instant,
    rate: f64,
    count: u32,
}

impl Beat {
    fn next(&self) -> Option<Instant> {
        let seconds = (f64::from(self.count) + 0.5) / self.rate;
        self.start.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    }

    fn take(&mut self) -> u32 {
        self.count += 1;
        self.count
    }
}

struct Drill<'a> {
    options: &'a Options,
    network: Network,
    agent: Agent<'a>,
    speech: Speech,
    report: Report,
    legs: HashMap<Who, Leg>,
    turns: Option<Turns<'a>>,
    emergencies: Emergencies,
    /// Callers who have yet to hear the talker, by our door and the server's port.
    entering: HashMap<(Door, u16), Ticket>,
    /// The errands of the radios themselves: those that wait their turn, and how many are out.
    chores: (VecDeque<(Errand, Who)>, usize),
    interrupted: Arc<AtomicBool>,
}

pub(super) fn run(options: &Options) -> anyhow::Result<Report> {
    let (town, network) = (&options.town, Network::open(options.server)?);
    let mut drill = Drill {
        options,
        agent: Agent::new(town, Flow::udp(network.address(network::SIP), options.server)),
        network,
        speech: Speech::new(town.codec == Codec::Pcmu),
        report: Report::default(),
        legs: HashMap::new(),
        turns: None,
        emergencies: Emergencies::default(),
        entering: HashMap::new(),
        chores: (VecDeque::new(), 0),
        interrupted: interruption()?,
    };
    let batch = &mut Batch::new();
    let radios = || (0..town.radios()).map(Who::Radio);
    let everyone = || radios().chain((0..town.idle).map(Who::Idle));
    eprintln!("Registering {} users", town.radios() + town.idle);
    drill.do_all(Errand::Register, everyone(), batch)?;
    eprintln!("Joining {} radios", town.radios());
    let outcome = drill.do_all(Errand::Join, radios(), batch).and_then(|()| drill.keep_time(batch));
    eprintln!("Leaving");
    let report = std::mem::take(&mut drill.report);
    let in_calls = Vec::from_iter(drill.legs.keys().copied());
    let tidied = drill.do_all(Errand::Leave, in_calls.into_iter(), batch);
    let tidied = tidied.and_then(|()| drill.do_all(Errand::Unregister, everyone(), batch));
    tidied.unwrap_or_else(|error| eprintln!("Radios may be left on the server: {error}"));
    outcome.map(|()| report)
}

impl Drill<'_> {
    /// Closed-loop, since this only sets the stage.
    fn do_all(
        &mut self,
        errand: Errand,
        all: impl Iterator<Item = Who>,
        batch: &mut Batch,
    ) -> anyhow::Result<()> {
        self.chores = (all.map(|who| (errand, who)).collect(), 0);
        let mut progress = Instant::now();
        while self.chores.1 + self.chores.0.len() > 0 {
            while let Some((errand, who)) = self.chores.0.pop_front_if(|_| self.chores.1 < WINDOW) {
                match self.legs.remove(&who) {
                    Some(leg) => self.agent.leave(&self.network, who, leg),
                    None if errand == Errand::Leave => continue,
                    None => self.agent.start(&self.network, errand, who),
                }
                self.chores.1 += 1;
            }
            let out = self.chores.1;
            self.listen(Instant::now() + network::SWEEP, batch)?;
            if self.chores.1 < out {
                progress = Instant::now();
            }
            let Report { registrations, joins, .. } = &self.report;
            if let Some(why) = registrations.first_refusal.as_ref().or(joins.first_refusal.as_ref())
            {
                bail!(
                    "the server refused a radio: {why}. It needs the users that the same command gives with --print-config"
                );
            }
            if progress.elapsed() > PATIENCE {
                bail!(
                    "{} does not answer. Start the server, or give --server",
                    self.options.server
                );
            }
        }
        Ok(())
    }

    fn keep_time(&mut self, batch: &mut Batch) -> anyhow::Result<()> {
        let (options, start) = (self.options, Instant::now());
        eprintln!("Loading for {} s", options.seconds.as_secs_f64());
        self.turns = Some(Turns::new(options, &self.legs, start));
        let rates = [options.emergencies, options.calls, options.false_claims];
        let mut beats = rates.map(|rate| Beat { start, rate, count: 0 });
        let end = start + options.seconds;
        while Instant::now() < end && !self.interrupted.load(Ordering::Relaxed) {
            let due = (0..STEPS).find_map(|_| self.step(&mut beats));
            self.listen(due.unwrap_or(start).min(end), batch)?;
        }
        self.report.seconds = start.elapsed().as_secs_f64();
        self.turns.iter_mut().for_each(|turns| turns.finish(&self.network));
        eprintln!("Waiting for the last answers");
        beats.iter_mut().for_each(|beat| beat.rate = 0.0);
        let end = Instant::now() + STRAGGLERS;
        while Instant::now()
            < end + if self.emergencies.is_standing() { PATIENCE } else { Duration::ZERO }
        {
            let due = self.step(&mut beats);
            self.listen(due.unwrap_or(start), batch)?;
        }
        self.report.emergencies_heard.sent = self.report.emergencies.sent;
        Ok(())
    }

    /// Sends one thing that is due. If nothing is, returns when to look again.
    fn step(&mut self, [emergencies, calls, claims]: &mut [Beat; 3]) -> Option<Instant> {
        let Self { options, network, agent, speech, report, turns, .. } = self;
        let (now, talk) = (Instant::now(), turns.as_ref().and_then(Turns::next));
        let times =
            [self.emergencies.next(), emergencies.next(), talk, calls.next(), claims.next()];
        // In that order, so that a generator which falls behind still speaks for its emergencies.
        let Some((kind, due)) =
            (0..).zip(times).find_map(|(n, at)| Some(n).zip(at.filter(|&at| at <= now)))
        else {
            return times.into_iter().flatten().chain([now + network::SWEEP]).min();
        };
        report.lag_ms.note(now - due);
        match kind {
            0 => self.emergencies.step((&options.town, speech), (agent, network), report),
            1 => {
                emergencies.take();
                self.emergencies.raise(agent, network, report);
                turns.iter_mut().for_each(|turns| turns.mind(true, network, report));
            }
            2 => turns.iter_mut().for_each(|turns| turns.step(network, speech, report)),
            3 => {
                agent.start(network, Errand::Join, Who::Caller(calls.take()));
                report.calls.sent += 1;
            }
            _ => {
                let number = claims.take();
                let who = if number % 2 == 0 { Who::Impostor(number) } else { Who::Caller(number) };
                agent.start(network, Errand::Raise, who);
                report.false_claims.sent += 1;
            }
        }
        None
    }

    /// Takes in what has come, or comes `until` then.
    fn listen(&mut self, until: Instant, batch: &mut Batch) -> anyhow::Result<()> {
        for door in self.network.wait(until)? {
            self.network.read(door, batch).iter().for_each(|arrival| self.take(arrival));
        }
        self.agent.handle_timeout(Instant::now());
        self.follow(Instant::now());
        Ok(())
    }

    fn take(&mut self, arrival: &Arrival<'_>) {
        let (report, turns) = (&mut self.report, self.turns.as_mut());
        match arrival.door {
            network::SIP | network::IMPOSTORS => {
                self.agent.receive(&self.network, arrival.bytes);
                self.follow(arrival.at);
            }
            network::ECHO => turns.into_iter().for_each(|it| it.hear_echo(arrival, report)),
            _ if !voice::is_speech(arrival.bytes) => {
                turns.into_iter().for_each(|it| it.hear(arrival, &self.network, report));
            }
            door if network::VISITING.contains(&door) => self.hear_visitor(arrival),
            _ => self.hear_listener(arrival),
        }
    }

    fn hear_listener(&mut self, &Arrival { at, bytes, .. }: &Arrival<'_>) {
        let stamp = self.speech.stamp(bytes);
        let emergency = stamp.as_ref().and_then(|it| Some((it.emergency?, it.sent)));
        let Report { voice, emergency_voice, .. } = &mut self.report;
        let packets = if emergency.is_some() { emergency_voice } else { voice };
        packets.heard += 1;
        stamp.inspect(|it| packets.ms.note(at.saturating_duration_since(it.sent)));
        if let Some((number, sent)) = emergency {
            self.emergencies.hear(number, (sent, at), &self.options.town, &mut self.report);
        }
    }

    fn hear_visitor(&mut self, &Arrival { door, from_port, at, .. }: &Arrival<'_>) {
        if self.entering.get(&(door, from_port)).is_some_and(|ticket| ticket.sent < at)
            && let Some(Ticket { who, sent, .. }) = self.entering.remove(&(door, from_port))
            && let Some(leg) = self.legs.remove(&who)
        {
            self.report.late_entries.answer(sent, at);
            self.hang_up(who, leg);
        }
    }

    fn hang_up(&mut self, who: Who, leg: Leg) {
        self.agent.leave(&self.network, who, leg);
        self.report.hang_ups.sent += 1;
    }

    /// Acts on the errands that what came `at` that time has ended.
    fn follow(&mut self, at: Instant) {
        while let Some((ticket, ending)) = self.agent.poll(&self.network, at) {
            let Self { network, agent, report, emergencies, .. } = self;
            match ticket.who {
                Who::Victim(number) => {
                    emergencies.follow((number, ticket, ending, at), (agent, network), report);
                    let standing = emergencies.is_standing();
                    self.turns.iter_mut().for_each(|turns| turns.mind(standing, network, report));
                }
                Who::Radio(_) | Who::Idle(_) => self.follow_chore(ticket, ending, at),
                Who::Caller(_) | Who::Impostor(_) => self.follow_visit(ticket, ending, at),
            }
        }
    }

    fn follow_chore(
        &mut self,
        Ticket { errand, who, sent, .. }: Ticket,
        ending: Ending,
        at: Instant,
    ) {
        self.chores.1 = self.chores.1.saturating_sub(1);
        if let Ending::Shed = ending {
            self.chores.0.push_back((errand, who));
        }
        let requests = match errand {
            Errand::Register => &mut self.report.registrations,
            Errand::Join => &mut self.report.joins,
            _ => return,
        };
        requests.sent += 1;
        match ending {
            Ending::Done => requests.answer(sent, at),
            Ending::Joined(leg) => {
                requests.answer(sent, at);
                self.legs.insert(who, *leg);
            }
            ending => requests.fail(ending),
        }
    }

    fn follow_visit(&mut self, ticket: Ticket, ending: Ending, at: Instant) {
        let (report, Ticket { errand, who, sent, .. }) = (&mut self.report, ticket);
        let requests = match errand {
            Errand::Join => &mut report.calls,
            Errand::Raise => &mut report.false_claims,
            _ => &mut report.hang_ups,
        };
        let leg = match ending {
            Ending::Joined(leg) => *leg,
            Ending::Done => {
                // One that never heard the talker leaves with the radios.
                self.chores.1 = self.chores.1.saturating_sub(1);
                return requests.answer(sent, at);
            }
            ending => return requests.fail(ending),
        };
        requests.answer(sent, at);
        if self.options.late_entry && errand == Errand::Join {
            report.late_entries.sent += 1;
            self.entering
                .insert((Network::doors(&self.options.town, who).0, leg.audio.port()), ticket);
            self.legs.insert(who, leg);
        } else {
            self.hang_up(who, leg);
        }
    }
}

/// Set by Ctrl-C, which ends the load early and in order. A second ends the program.
fn interruption() -> anyhow::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    let (runtime, set) =
        (tokio::runtime::Builder::new_current_thread().enable_all().build()?, flag.clone());
    let signals = runtime.block_on(async { stop_signal() })?;
    std::thread::spawn(move || {
        runtime.block_on(async {
            signals.await;
            set.store(true, Ordering::Relaxed);
            if let Ok(again) = stop_signal() {
                again.await;
                std::process::exit(130);
            }
        });
    });
    Ok(flag)
}
