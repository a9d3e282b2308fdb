// What comes out of the loudspeaker: each track at its group's volume, and the talk key's beeps.

/** @import { Class, Heard, TrackReport } from './types.js' */

/** The gain of everything else while an emergency sounds: 14 dB down. */
const DUCKED = 0.2;
/** Seconds in which a gain settles. Any faster would click. */
const SMOOTHING = 0.01;
/** Seconds for which a burst's last word is still on its way after the burst has ended. */
const TAIL = 0.4;

/** Each beep's notes, in hertz. */
const BEEPS = { granted: [880], queued: [660, 660], denied: [440, 330] };
const NOTE = 0.08;

/** @type {Record<Class, number>} */
const URGENCY = { 'normal': 0, 'imminent-peril': 0, 'emergency': 1, 'system': 1 };

export class Speaker {
  context = new AudioContext();
  /** What is asked of each group. @type {(group: string) => number} */
  #volumeOf;
  /** @type {Map<number, {gain: GainNode, element: HTMLAudioElement}>} */
  #outputs = new Map();
  /** @type {Map<number, TrackReport>} */
  #tracks = new Map();

  /** @param {(group: string) => number} volumeOf  From 0, for a group that is not to be heard, to 1. */
  constructor(volumeOf) {
    this.#volumeOf = volumeOf;
  }

  /** @param {number} number @param {MediaStreamTrack} track */
  attach(number, track) {
    // Chromium decodes a remote track only while an element plays it.
    const element = Object.assign(new Audio(), {
      muted: true,
      srcObject: new MediaStream([track]),
    });
    element.play().catch(() => {});
    const gain = new GainNode(this.context);
    this.context.createMediaStreamSource(element.srcObject).connect(gain).connect(
      this.context.destination,
    );
    this.#outputs.set(number, { gain, element });
    this.adjust();
  }

  /** Lets go of a link's tracks. */
  detach() {
    for (const { gain, element } of this.#outputs.values()) {
      gain.disconnect();
      element.srcObject = null;
    }
    this.#outputs.clear();
    this.#tracks.clear();
  }

  /** Call it from a click or a key. */
  unblock() {
    this.context.resume().catch(() => {});
    for (const { element } of this.#outputs.values()) element.play().catch(() => {});
  }

  /** @param {TrackReport} report */
  follow(report) {
    this.#tracks.set(report.track, report);
    this.adjust();
  }

  /** @returns {Heard[]} */
  get hearing() {
    return [...this.#tracks.values()].flatMap((track) => {
      const { group, talker } = track;
      if (talker === null) return [];
      const [ducked, forced] = [
        this.#isDucked(track),
        URGENCY[track.class] > 0 && this.#asked(track) < 1,
      ];
      return [{ group: group ?? undefined, talker, class: track.class, ducked, forced }];
    });
  }

  /** Brings every gain up to date. A track that has fallen silent keeps its own for the last word. */
  adjust() {
    const now = this.context.currentTime;
    for (const [number, { gain: { gain } }] of this.#outputs) {
      const track = this.#tracks.get(number);
      if (!track) continue;
      const own = URGENCY[track.class] > 0 ? 1 : this.#asked(track);
      const at = track.talker === null ? now + TAIL : now;
      gain.cancelScheduledValues(at);
      gain.setTargetAtTime(this.#isDucked(track) ? own * DUCKED : own, at, SMOOTHING);
    }
  }

  /** @param {keyof typeof BEEPS} name */
  beep(name) {
    if (this.context.state !== 'running') return;
    BEEPS[name].forEach((frequency, at) => {
      const start = this.context.currentTime + at * NOTE * 1.5;
      const note = new OscillatorNode(this.context, { frequency });
      note.connect(new GainNode(this.context, { gain: 0.1 })).connect(this.context.destination);
      note.start(start);
      note.stop(start + NOTE);
    });
  }

  /** @param {TrackReport} track */
  #asked({ group }) {
    return group === null ? 1 : this.#volumeOf(group);
  }

  /** @param {TrackReport} track */
  #isDucked(track) {
    return [...this.#tracks.values()].some((it) =>
      it.talker !== null && URGENCY[it.class] > URGENCY[track.class]
    );
  }
}
