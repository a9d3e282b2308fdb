//! `pressel why`: the event log's account of one user, in words.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, bail, ensure};
use pressel_arbiter::Rule;

use super::local_access::LocalAccess;
use super::{print, printable};
use crate::config::{Config, DEFAULT_FILE};
use crate::directory::UserEntry;
use crate::http::{EventFilter, Page};
use crate::store::records::Event;
use crate::store::{Log, Store, StoreError};

/// Reading a full event log takes seconds.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The user's name
    user: String,
    /// The server's config file, which leads to its data folder
    #[arg(long, short, value_name = "FILE", default_value = DEFAULT_FILE)]
    config: PathBuf,
    /// Show every decision, and not only the setbacks
    #[arg(long)]
    all: bool,
    /// How many of the latest to show
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=1000))]
    limit: u16,
    /// Print the events as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let Options { user, all, limit, .. } = options;
    let config = Config::load(&options.config)?;
    let filter = EventFilter { user: Some(user.clone()), group: None, setbacks: !all };
    let mut events = read(&config.server.data_dir, &filter, usize::from(*limit))?;
    events.reverse();
    let known = config.users.iter().any(|UserEntry { name, .. }| name.eq_ignore_ascii_case(user));
    let any = EventFilter { setbacks: false, ..filter };
    ensure!(
        known || !events.is_empty() || !read(&config.server.data_dir, &any, 1)?.is_empty(),
        "there is no user {user:?} in {}, and none in the event log",
        options.config.display()
    );

    if options.json {
        print(&format!("{}\n", serde_json::to_string_pretty(&events)?));
    } else if events.is_empty() {
        print(&format!(
            "The event log has no {} for {user}.\n",
            if *all { "decision" } else { "denial, wait or cut-off" }
        ));
    } else {
        print(
            &events
                .iter()
                .map(|event| format!("{}\n", printable(&explain(event))))
                .collect::<String>(),
        );
    }
    Ok(())
}

/// From the store itself if no server has it open, and else through the server.
fn read(folder: &Path, filter: &EventFilter, limit: usize) -> anyhow::Result<Vec<Event>> {
    ensure!(
        Store::exists_in(folder),
        "there is no store in {}. Has the server run with this config?",
        folder.display()
    );
    match Store::open(folder)
        .and_then(Log::open)
        .and_then(|log| log.before(u64::MAX, limit, |it| filter.takes(it)))
    {
        Err(StoreError::InUse) => {}
        read => {
            return read.with_context(|| format!("cannot use the store in {}", folder.display()));
        }
    }
    let LocalAccess { url, token } =
        LocalAccess::load(folder).context("cannot find the running server")?;
    let config = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(PATIENCE));
    let request = (config.build().new_agent().get(format!("{url}/api/v1/events")))
        .query("user", filter.user.as_deref().unwrap_or_default())
        .query("setbacks", filter.setbacks.to_string())
        .query("limit", limit.to_string());
    let mut response = request
        .header("Authorization", format!("Bearer {token}"))
        .call()
        .with_context(|| format!("cannot reach the server at {url}"))?;
    let body = response.body_mut().read_to_string()?;
    if !response.status().is_success() {
        bail!("the server at {url} answered {}: {body}", response.status());
    }
    Ok(serde_json::from_str::<Page<Event>>(&body)?.items)
}

fn explain(event: &Event) -> String {
    let time =
        humantime::format_rfc3339_millis(SystemTime::UNIX_EPOCH + Duration::from_millis(event.at));
    let (user, detail) =
        (event.user.as_deref().unwrap_or_default(), event.detail.as_deref().unwrap_or_default());
    let what = match &*event.verdict {
        "denied" => "was denied the floor".into(),
        "granted" => "was given the floor".into(),
        "queued" => format!("was queued for the floor, in {detail},"),
        "cut-off" => "was cut off".into(),
        "released" => "came off the floor".into(),
        "refused" => format!("had their {detail} request refused"),
        "waiting" => "had to wait for resources".into(),
        "ended" => "had their call ended".into(),
        verdict @ ("admitted" | "invited" | "moved") => format!("was {verdict}"),
        verdict => format!("{verdict} {detail}").trim_end().into(),
    };
    let place = event.call.as_ref().map(|call| format!(" on {call}")).unwrap_or_default();
    let rule = Rule::ALL
        .iter()
        .find(|rule| rule.name() == event.rule)
        .map_or(&*event.rule, |rule| rule.text());
    let other = event.by.as_deref().unwrap_or("the other");
    let comparison = match (&event.ranks, &event.by) {
        (Some([own, theirs]), _) => format!(" ({user}: {own}; {other}: {theirs})"),
        (None, Some(by)) => format!(" (by {by})"),
        (None, None) => String::new(),
    };
    format!("{time}  {user} {what}{place} because {rule}{comparison}")
}
