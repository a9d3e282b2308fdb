//! A disk that stalls or refuses, and a ring that overflows.

use super::*;

const SAVED: &str = "recordings_total{outcome=\"saved\"}";

#[test]
fn a_stalled_disk_leaves_gaps_in_everyday_traffic_first_and_turns_health_red() {
    // Room for 100 packets of everyday traffic, and 33 more of an emergency.
    let packet = 160 + size_of::<Chunk>() + 32;
    let mut studio = Studio::new(&format!("buffer-mb = {}", (packet * 134) as f64 / 1e6));
    // Opening a pipe waits until someone reads it.
    let pipe = studio.root().join(shelf::PARTIAL);
    run(&format!("mkdir {} && mkfifo {}", studio.root().display(), pipe.display()), b"");
    studio.burst(0..60);
    studio.burst(60..120);
    studio.burst(120..130);
    studio.press(|subject| subject.class = Class::Emergency);
    studio.say(130..160);
    studio.release();

    studio.wait_for_fault("audio was lost");
    eventually("both gaps are counted", || {
        studio.metric("recording_gaps_total{cause=\"overflow\"}") == 2
    });
    assert_eq!(studio.metric(SAVED), 0);
    std::fs::read(pipe).unwrap();

    let recordings = studio.stop();
    let gaps: Vec<_> = recordings.iter().map(|it| particulars(it).gaps.clone()).collect();
    let gap = |at_ms, length_ms| vec![Gap { at_ms, length_ms, cause: Cause::Overflow }];
    assert_eq!(gaps, [vec![], gap(800, 400), gap(0, 200), vec![]]);
    let kept = [words(60..100), vec![0xff; 20 * 160]].concat();
    assert_eq!(played(&studio.audio(&recordings[1])), decoded("ul", &kept));
}

#[test]
fn a_disk_that_is_merely_slow_turns_health_red_before_anything_is_lost() {
    let (health, now) = (Health::default(), Instant::now());
    health.state().writing_since = Some(now);

    assert_eq!(health.fault(now + Duration::from_secs(1)), None);
    assert!(health.fault(now + Duration::from_secs(6)).unwrap().contains("more than 5 s"));
}

#[test]
fn a_disk_that_refuses_is_tried_until_it_takes_the_burst() {
    let mut studio = Studio::new("");
    let obstacle = studio.root().join(shelf::PARTIAL);
    std::fs::create_dir_all(&obstacle).unwrap();
    studio.burst(0..10);
    studio.wait_for_fault("cannot write to");
    assert!(studio.metric("recording_write_failures_total") > 0);

    std::fs::remove_dir(obstacle).unwrap();

    eventually("it is saved", || studio.metric(SAVED) == 1);
    assert_eq!(studio.recorder().fault(), None);
    let recording = &studio.stop()[0];
    assert_eq!(played(&studio.audio(recording)), decoded("ul", &words(0..10)));
}

#[test]
fn what_overflows_the_ring_is_a_gap_even_if_the_end_is_lost_with_it() {
    let (now, mut collector) = (Instant::now(), collector::Collector::default());
    let (id, payload) = (TakeId(1), word(0).into());
    collector.note(now, Note::Begin(id, Box::new(subject(5000))));
    let chunk = Chunk {
        offset: 320,
        samples: 160,
        codec: Codec::Pcmu,
        after: Some(Loss::Overflow),
        payload,
    };
    collector.hear(now, Tapped::Audio(id, chunk));
    collector.note(now, Note::End(id, Ending { at: 6000, how: "own-release", by: None }));
    collector.settle(now + Duration::from_secs(5));

    let mut take = take::Take::new(subject(5000), Room::new(1000));
    for (_, step) in collector.steps {
        match step {
            collector::Step::Audio(chunk) => assert!(take.push(chunk)),
            collector::Step::End(length, _) => take.length = length,
            _ => {}
        }
    }
    let gap = |at_ms, length_ms| Gap { at_ms, length_ms, cause: Cause::Overflow };
    assert_eq!(take.gaps(), [gap(0, 40), gap(60, 940)]);
}
