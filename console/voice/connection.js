// One attempt at a link: a WebSocket for orders and reports, and a peer connection for the audio.

/** @import { Report } from './types.js' */
import { address } from '../api.js';

/** How many bursts sound at once. */
export const TRACKS = 8;
/** The server pings each second. So many seconds without a word mean that the link is dead. */
const MAX_QUIET = 5;
/** Seconds that the audio may take to come up. */
const MAX_SETUP = 15;

const NO_SERVER = 'The server cannot be reached.';
const NO_AUDIO =
  "No audio gets through. A firewall may be blocking UDP to the server's media ports.";

/**
 * @typedef {object} Listener
 * @property {() => void} opened  Orders can be sent.
 * @property {() => void} up  Audio flows too.
 * @property {(reason: string) => void} lost  Nothing follows this.
 * @property {(report: Report) => void} report
 * @property {(number: number, track: MediaStreamTrack) => void} track
 */

export class Connection {
  /** Whether orders can be sent. */
  isOpen = false;
  #peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
  #socket = new WebSocket(address('voice').replace(/^http/, 'ws'));
  #sender = this.#peer.addTransceiver('audio', { direction: 'sendrecv' }).sender;
  #watchdog = setInterval(() => this.#tick(), 1000);
  // Ticks are counted instead of time, so that a page that has stalled does not blame the server.
  #quiet = 0;
  #silent = 0;
  #isOver = false;
  #listener;

  /** @param {Listener} listener */
  constructor(listener) {
    this.#listener = listener;
    for (let track = 1; track < TRACKS; track++) {
      this.#peer.addTransceiver('audio', { direction: 'recvonly' });
    }
    this.#peer.ontrack = ({ transceiver, track }) =>
      listener.track(this.#peer.getTransceivers().indexOf(transceiver), track);
    this.#peer.onconnectionstatechange = () => {
      const state = this.#peer.connectionState;
      if (state === 'connected') listener.up();
      else if (state === 'disconnected' || state === 'failed') this.#fail(NO_AUDIO);
    };
    this.#socket.onopen = () => this.#offer().catch((error) => this.#fail(String(error)));
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = () => this.#fail(NO_SERVER);
  }

  /** @param {object} order */
  send(order) {
    if (this.isOpen) this.#socket.send(JSON.stringify(order));
  }

  /** @param {MediaStreamTrack|null} track  What to send. */
  speakThrough(track) {
    // It can fail only by being closed meanwhile.
    this.#sender.replaceTrack(track).catch(() => {});
  }

  close() {
    this.#isOver = true;
    this.isOpen = false;
    clearInterval(this.#watchdog);
    this.#socket.close();
    this.#peer.close();
  }

  /** The server needs none of our candidates: it answers the checks that reach it. */
  async #offer() {
    await this.#peer.setLocalDescription();
    this.#socket.send(JSON.stringify({ type: 'offer', sdp: this.#peer.localDescription?.sdp }));
  }

  /** @param {Report} report */
  #receive(report) {
    if (this.#isOver) return;
    this.#quiet = 0;
    if (report.type === 'ping') {
      // A hidden tab's timers are slowed down, and its messages are not.
      this.send({ type: 'alive' });
    } else if (report.type === 'closed') {
      this.#fail(`The server closed the link: ${report.reason}.`);
    } else if (report.type === 'answer') {
      this.#peer.setRemoteDescription(report).catch((error) => this.#fail(String(error)));
      this.isOpen = true;
      this.#listener.opened();
    } else {
      this.#listener.report(report);
    }
  }

  #tick() {
    if (++this.#quiet > (this.isOpen ? MAX_QUIET : MAX_SETUP)) this.#fail(NO_SERVER);
    if (this.#peer.connectionState !== 'connected' && ++this.#silent > MAX_SETUP) {
      this.#fail(NO_AUDIO);
    }
  }

  /** @param {string} reason */
  #fail(reason) {
    if (this.#isOver) return;
    this.close();
    this.#listener.lost(reason);
  }
}
