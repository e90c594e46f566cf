// Alarm tones. The more urgent, the higher, faster and more often.
(() => {
  "use strict";
  const TONES = {
    high: { hz: 880, starts: [0, 0.2, 0.4, 0.8, 1.0], everyMs: 3000 },
    medium: { hz: 590, starts: [0, 0.3, 0.6], everyMs: 8000 },
    low: { hz: 440, starts: [0, 0.35], everyMs: 20000 },
  };

  class Sound {
    constructor() {
      this.context = new AudioContext();
      this.last = { priority: null, at: 0 };
      // Browsers keep a page mute until someone has touched it.
      for (const type of ["click", "keydown"]) addEventListener(type, () => this.context.resume(), true);
    }

    get blocked() {
      return this.context.state !== "running";
    }

    /** Called several times a second with the most urgent priority that should sound, or null. */
    keep(priority) {
      const now = performance.now();
      // Sleep, or a change of loudspeaker, can suspend a context that was allowed.
      if (priority && this.blocked && navigator.userActivation?.hasBeenActive) this.context.resume();
      if (!priority || this.blocked) {
        this.last.priority = null;
      } else if (priority !== this.last.priority || now - this.last.at > TONES[priority].everyMs) {
        this.last = { priority, at: now };
        for (const start of TONES[priority].starts) this.beep(TONES[priority].hz, this.context.currentTime + start);
      }
    }

    beep(frequency, at) {
      const tone = new OscillatorNode(this.context, { type: "triangle", frequency });
      const volume = new GainNode(this.context, { gain: 0 });
      volume.gain.setValueAtTime(0, at).linearRampToValueAtTime(0.5, at + 0.02).linearRampToValueAtTime(0, at + 0.17);
      tone.connect(volume).connect(this.context.destination);
      tone.onended = () => volume.disconnect();
      tone.start(at);
      tone.stop(at + 0.2);
    }
  }

  window.heartwire = { ...window.heartwire, Sound };
})();
