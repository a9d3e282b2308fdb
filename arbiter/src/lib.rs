//! Every push-to-talk decision: rank, floor, conditions and who hears what.
