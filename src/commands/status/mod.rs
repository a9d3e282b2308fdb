//! `pressel status`. The event stream says when to look, and the lists say how things stand.

mod board;
mod display;

use std::io::{BufRead, BufReader};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use self::board::Board;
use self::display::Display;
use super::client::{Client, Refusal};
use super::connection::Connection;

/// The least time between two looks, so that a storm of events costs the server little.
const PAUSE: Duration = Duration::from_millis(100);
/// The most. Not all that changes is an event that the caller may see.
const REFRESH: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Show how things stand now, and exit
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    connection: Connection,
}

pub(crate) fn run(Options { once, connection }: &Options) -> anyhow::Result<()> {
    let mut client = connection.client()?;
    let board = Board::read(&client)?;
    if *once {
        return connection.output.show(&board, || board.text());
    }
    let mut display = Display::new(client.url(), connection.output.json, board);
    loop {
        let Err(loss) = follow(&client, &mut display) else { return Ok(()) };
        if display.show_loss(&format!("{loss:#}")).is_err() {
            return Ok(());
        }
        thread::sleep(RETRY);
        if connection.is_operator() {
            // Each start gives the operator a new token.
            client = connection.client().unwrap_or(client);
        } else if Refusal::status_of(&loss) == Some(401) {
            return Err(loss);
        }
    }
}

/// Goes on until the server is lost, which is the error, or until nobody reads the output.
fn follow(client: &Client, display: &mut Display) -> anyhow::Result<()> {
    let news = listen(client)?;
    while display.show(Board::read(client)?).is_ok() {
        thread::sleep(PAUSE);
        let is_over = news.recv_timeout(REFRESH) == Err(RecvTimeoutError::Disconnected);
        anyhow::ensure!(!is_over, "the server has closed the connection");
    }
    Ok(())
}

/// Has an item whenever there has been an event since the last was taken.
fn listen(client: &Client) -> anyhow::Result<Receiver<()>> {
    let stream = BufReader::new(client.download("events/stream")?);
    let (sender, news) = mpsc::sync_channel(1);
    thread::spawn(move || {
        let is_unwanted = |_: &_| sender.try_send(()) == Err(mpsc::TrySendError::Disconnected(()));
        stream.lines().map_while(Result::ok).find(is_unwanted)
    });
    Ok(news)
}
