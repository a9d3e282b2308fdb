//! The media plane from outside: on a virtual clock, and then on loopback.

#![allow(clippy::unwrap_used, reason = "a test's helpers may fail as the test does")]

mod amr_wb;
mod bursts;
mod encryption;
mod footprint;
mod formats;
mod hostile;
mod keys;
#[cfg(target_os = "linux")]
mod loopback;
mod nat;
mod overload;
mod ports;
mod replays;
mod reports;
mod scene;
mod speech;
mod taps;
mod tones;
mod touch_tones;
mod transcoding;
mod trunks;
mod voice;
