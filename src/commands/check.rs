//! `pressel check`.

use std::path::PathBuf;

use pressel_arbiter::Right;
use serde::Serialize;

use super::output::{print, table};
use crate::config::{Config, DEFAULT_FILE};
use crate::directory::{GroupEntry, UserEntry};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The config file
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let Config { server, sip, media, http, recording, ims, oidc, pcf, users, groups, .. } =
        &Config::load(&options.file)?;
    let listen: Vec<_> = sip.listen.iter().map(ToString::to_string).collect();
    let second = media.second_address(sip).map(|ip| format!(" and {ip}")).unwrap_or_default();
    let ports = &media.ports.0;
    let mut settings = vec![
        ["Domain".into(), server.domain.clone()],
        ["SIP".into(), listen.join(", ")],
        [
            "Media".into(),
            format!("{}{second}, ports {}-{}", media.address(sip), ports.start(), ports.end()),
        ],
        ["HTTP".into(), http.listen.0.to_string()],
    ];
    settings.extend(sip.trusted_peers.iter().map(|peer| ["Trusts".into(), peer.0.to_string()]));
    settings.extend(sip.next_hop.iter().map(|hop| ["Next hop".into(), hop.to_string()]));
    settings.extend(ims.domains.iter().map(|domain| ["IMS domain".into(), domain.clone()]));
    settings.extend(ims.core.iter().map(|core| ["IMS core".into(), core.to_string()]));
    settings.extend(oidc.iter().map(|oidc| ["Token issuer".into(), oidc.issuer.text.clone()]));
    settings.extend(pcf.iter().map(|pcf| ["PCF".into(), pcf.url.text.clone()]));
    crate::server::tls::Credentials::load(&sip.tls)?;
    if let Some(recorder) = &recording.siprec {
        crate::recording::siprec::peer(recorder)?;
        settings.push(["Recorder".into(), recorder.uri()]);
    }
    print(&format!(
        "{} is valid.\n\n{}\nUsers ({})\n{}\nGroups ({})\n{}",
        options.file.display(),
        table(&settings),
        users.len(),
        table(&users.iter().map(user_row).collect::<Vec<_>>()),
        groups.len(),
        table(&groups.iter().map(group_row).collect::<Vec<_>>()),
    ));
    Ok(())
}

fn user_row(user: &UserEntry) -> [String; 5] {
    let rights: Vec<_> = user.listed_rights().iter().map(word::<Right>).collect();
    [
        user.name.clone(),
        user.alias.clone().unwrap_or_default(),
        user.organisation.clone().unwrap_or_default(),
        format!("priority {}", user.priority),
        if rights.is_empty() { "no rights".into() } else { rights.join(", ") },
    ]
}

fn group_row(group: &GroupEntry) -> [String; 5] {
    let beneath = group.groups.iter().map(|group| format!("all of {group}"));
    let members: Vec<_> = group.members.iter().cloned().chain(beneath).collect();
    [
        group.name.clone(),
        group.number.clone().unwrap_or_default(),
        word(&group.kind),
        format!("priority {}", group.priority),
        if members.is_empty() { "no members".into() } else { members.join(", ") },
    ]
}

/// The word that the config file has for `value`.
fn word<T: Serialize>(value: &T) -> String {
    serde_json::to_value(value).ok().and_then(|it| it.as_str().map(Into::into)).unwrap_or_default()
}
