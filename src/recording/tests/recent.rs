//! The bursts that are held in memory.

use super::*;

#[test]
fn an_unrecorded_burst_stays_off_the_disk_and_in_memory_until_newer_ones_need_the_room() {
    // Room for 100 packets.
    let packet = 160 + size_of::<Chunk>() + 32;
    let mut studio = Studio::new(&format!("[replay]\nrecent-mb = {}", (packet * 134) as f64 / 1e6));
    let recent = studio.recorder().recent();
    for numbers in [0..40, 40..80, 80..120] {
        studio.press(|subject| subject.is_recorded = false);
        studio.say(numbers);
        studio.release();
    }
    assert_eq!(studio.stop(), []);

    let held = recent.list(&Query { limit: 10, ..Query::default() });
    let audio = held.iter().map(|entry| played(&recent.audio(entry).unwrap().unwrap()));
    assert_eq!(Vec::from_iter(audio), [80..120, 40..80].map(|it| decoded("ul", &words(it))));
}
