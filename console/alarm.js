// The console's own sounds. Each is a looped buffer, since a hidden tab's timers cannot be trusted.

/** Notes in hertz, the seconds that each lasts, and the seconds from one round to the next. */
const SOUNDS = {
  emergency: { notes: [960, 720, 960, 720], note: 0.16, period: 2.5 },
  'imminent-peril': { notes: [720, 0, 720], note: 0.14, period: 4 },
  alert: { notes: [720, 960, 1200], note: 0.14, period: 3 },
  'link-down': { notes: [440, 330, 220], note: 0.22, period: 5 },
  ring: { notes: [520, 660, 520, 660], note: 0.09, period: 2.5 },
};
/** @typedef {keyof typeof SOUNDS} Sound */

/** The alarm's level, and its level while someone is heard, whose words matter more. */
const [LOUD, UNDER_SPEECH] = [0.4, 0.08];

const context = new AudioContext();
const level = new GainNode(context, { gain: LOUD });
level.connect(context.destination);
/** @type {Map<Sound, AudioBufferSourceNode>} */
const looping = new Map();

for (const gesture of ['pointerup', 'keydown']) {
  addEventListener(gesture, () => context.resume(), { capture: true });
}

/** Whether the browser is waiting for a click or a key before it plays anything. */
export function isSilenced() {
  return context.state !== 'running' && !navigator.userActivation.hasBeenActive;
}

/** Starts or stops repeating a sound. @param {Sound} sound @param {boolean} wanted */
export function repeat(sound, wanted) {
  if (wanted && !looping.has(sound)) looping.set(sound, play(sound, true));
  if (!wanted) looping.get(sound)?.stop(), looping.delete(sound);
}

/** @param {boolean} speech Whether anyone is being heard, or this tab is talking. */
export function makeRoomFor(speech) {
  level.gain.value = speech ? UNDER_SPEECH : LOUD;
}

/** @param {Sound} sound @param {boolean} [loop] */
export function play(sound, loop = false) {
  const { notes, note, period } = SOUNDS[sound];
  const { sampleRate } = context;
  const buffer = new AudioBuffer({ length: period * sampleRate, sampleRate });
  const [samples, perNote] = [buffer.getChannelData(0), Math.floor(note * sampleRate)];
  for (let n = 0; n < notes.length * perNote; n++) {
    const envelope = Math.min(1, 8 * Math.sin(Math.PI * (n % perNote) / perNote));
    samples[n] = envelope * Math.sin(2 * Math.PI * notes[Math.floor(n / perNote)] * n / sampleRate);
  }
  const source = new AudioBufferSourceNode(context, { buffer, loop });
  source.connect(level);
  source.start();
  return source;
}
