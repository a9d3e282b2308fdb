// The microphone: asking for it, saying why there is none, and keeping it off until it is wanted.

/** @import { Microphone as State } from './types.js' */

/** @type {State} */
const INSECURE = {
  state: 'insecure',
  reason: 'A browser gives the microphone only to a page on HTTPS or on localhost. ' +
    "You can listen. To talk, open the console at the server's https:// address.",
};
/** @type {State} */
const REFUSED = {
  state: 'refused',
  reason:
    "The microphone was refused. You can listen. To talk, allow it in this site's settings, " +
    'beside the address bar, and try again.',
};
/** @type {State} */
const MISSING = {
  state: 'missing',
  reason: 'No microphone can be used. You can listen. To talk, plug one in, or close the program ' +
    'that has it, and try again.',
};

export class Microphone {
  /** @type {State} */
  state = navigator.mediaDevices ? { state: 'unasked' } : INSECURE;
  /** What the server is sent. It carries silence unless it is live. @type {MediaStreamTrack|null} */
  track = null;
  /** A twin that is always on, for the meter. @type {{track: MediaStreamTrack, analyser: AnalyserNode}|undefined} */
  #meter;
  /** @type {Promise<void>|undefined} */
  #asking;
  #changed;

  /** @param {() => void} changed  Called when `state` has changed, and perhaps `track`. */
  constructor(changed) {
    this.#changed = changed;
  }

  /** @param {AudioContext} context */
  async open(context) {
    if (this.track || this.state === INSECURE) return;
    await (this.#asking ??= this.#ask(context));
  }

  /** @param {boolean} live */
  setLive(live) {
    if (this.track) this.track.enabled = live;
  }

  level() {
    const samples = new Float32Array(this.#meter?.analyser.fftSize ?? 0);
    this.#meter?.analyser.getFloatTimeDomainData(samples);
    return Math.min(1, samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0));
  }

  /** @param {State} state */
  close(state = { state: 'unasked' }) {
    this.track?.stop();
    this.#meter?.track.stop();
    [this.track, this.#meter, this.#asking] = [null, undefined, undefined];
    if (this.state !== INSECURE) this.#become(state);
  }

  /** @param {AudioContext} context */
  async #ask(context) {
    /** @type {State} */
    const asking = { state: 'asking' };
    this.#become(asking);
    try {
      const stream = await navigator.mediaDevices.getUserMedia({ audio: { channelCount: 1 } });
      const [track] = stream.getAudioTracks();
      // It may have been closed while the browser was asking.
      if (this.state !== asking) return track.stop();
      const analyser = new AnalyserNode(context);
      context.createMediaStreamSource(stream).connect(analyser);
      track.onended = () => this.close(MISSING);
      this.#meter = { track, analyser };
      this.track = track.clone();
      this.track.enabled = false;
      this.#become({ state: 'ready' });
    } catch (error) {
      const refused = error instanceof DOMException &&
        ['NotAllowedError', 'SecurityError'].includes(error.name);
      if (this.state === asking) this.close(refused ? REFUSED : MISSING);
    }
  }

  /** @param {State} state */
  #become(state) {
    this.state = state;
    this.#changed();
  }
}
