//! One radio on a virtual clock, with the test playing the server.

mod calls;
mod emergencies;
mod groups;
mod registering;
mod scene;
mod talking;
