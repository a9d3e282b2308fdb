//! The signals that a running server obeys.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::server::Stop;

#[cfg(unix)]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

/// The same for a server, which SIGUSR2 stops with its calls left for the next.
pub(super) fn server_stop() -> io::Result<impl Future<Output = Stop>> {
    #[cfg(unix)]
    let mut restart = signal(SignalKind::user_defined2())?;
    let stop = stop_signal()?;
    Ok(async move {
        #[cfg(unix)]
        let restart = restart.recv();
        #[cfg(not(unix))]
        let restart = std::future::pending::<()>();
        tokio::select! {
            () = stop => Stop::HangUp,
            _ = restart => Stop::HandOver,
        }
    })
}

/// SIGHUP, which only Unix has.
pub(super) struct HangUps(#[cfg(unix)] Signal);

impl HangUps {
    pub(super) fn listen() -> io::Result<Self> {
        Ok(Self(
            #[cfg(unix)]
            signal(SignalKind::hangup())?,
        ))
    }

    pub(super) async fn on_each(mut self, act: impl Fn()) {
        #[cfg(unix)]
        while self.0.recv().await.is_some() {
            act();
        }
    }
}
