//! The RTP plane: shared ports, priority queues, fan-out and tones.
