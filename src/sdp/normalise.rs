//! Gets real SDP through `rtc-sdp`, which refuses a whole description for one line that is out of
//! order, missing or unknown to it.

use std::io::Cursor;

use rtc_sdp::SessionDescription;

use super::SdpError;

/// A softphone's offer is under 2 kB, and a browser's, with video, under 10 kB.
const MAX_LEN: usize = 16 * 1024;
/// A conference phone offers about six. An answer has to repeat every one.
const MAX_STREAMS: usize = 16;

/// The lines of the session, or of one stream, that say anything of use here.
#[derive(Default)]
struct Section<'a> {
    connection: Option<&'a str>,
    attributes: Vec<&'a str>,
}

/// An `m=` line and the section that it opens.
struct Stream<'a> {
    media: &'a str,
    port_onwards: &'a str,
    section: Section<'a>,
}

/// Parses the `m=`, `c=` and `a=` lines of `body`. All other lines are dropped.
pub(super) fn parse(body: &[u8]) -> Result<SessionDescription, SdpError> {
    if body.len() > MAX_LEN {
        return Err(SdpError::TooLarge);
    }
    // Parts of an offer are echoed in the answer, so no control character may survive.
    let text = String::from_utf8_lossy(body)
        .replace('\r', "\n")
        .replace(|character: char| character.is_control() && character != '\n', " ");
    let (session, streams) = split(&text)?;

    let mut strict = format!("v=0\no=- 0 0 IN IP4 0.0.0.0\ns=-\n{}t=0 0\n", session.connection());
    strict += &session.attributes();
    for Stream { port_onwards, section, .. } in &streams {
        // The parser knows six media types, so it is shown one of those. It also wants a format,
        // which some phones leave out of a stream that they decline.
        let format = if port_onwards.split_whitespace().count() == 2 { " 0" } else { "" };
        strict += &format!("m=audio {port_onwards}{format}\n");
        strict += &section.connection();
        strict += &section.attributes();
    }
    let mut parsed =
        SessionDescription::unmarshal(&mut Cursor::new(strict)).map_err(|_| SdpError::Malformed)?;
    for (parsed, stream) in parsed.media_descriptions.iter_mut().zip(&streams) {
        parsed.media_name.media = stream.media.to_owned();
    }
    Ok(parsed)
}

fn split(text: &str) -> Result<(Section<'_>, Vec<Stream<'_>>), SdpError> {
    let mut session = Section::default();
    let mut streams: Vec<Stream<'_>> = Vec::new();
    for (kind, value) in text.lines().filter_map(|line| line.split_once('=')) {
        let value = value.trim();
        let section = streams.last_mut().map_or(&mut session, |stream| &mut stream.section);
        match kind.trim() {
            "c" => section.connection = value.split_whitespace().nth(2),
            "a" => section.attributes.push(value),
            "m" if streams.len() == MAX_STREAMS => return Err(SdpError::TooLarge),
            "m" => {
                let (media, port_onwards) = value.split_once(' ').ok_or(SdpError::Malformed)?;
                streams.push(Stream { media, port_onwards, section: Section::default() });
            }
            _ => {}
        }
    }
    Ok((session, streams))
}

impl Section<'_> {
    /// The address shows its own family, which phones sometimes mislabel.
    fn connection(&self) -> String {
        self.connection.map(|address| format!("c=IN IP4 {address}\n")).unwrap_or_default()
    }

    fn attributes(&self) -> String {
        self.attributes.iter().map(|attribute| format!("a={attribute}\n")).collect()
    }
}
