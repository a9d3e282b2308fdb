//! What a test wants a request to say. The device adds what every request has.

#[derive(Clone, Default)]
pub(crate) struct Draft {
    pub(super) method: String,
    /// A name in the domain, or a whole URI.
    pub(super) to: String,
    /// The group or user that a call is with.
    pub(super) peer: String,
    pub(super) headers: Vec<(String, String)>,
    pub(super) parts: Vec<(String, String)>,
    /// The children of `mcptt-Params`.
    pub(super) info: Option<String>,
    /// In place of the device's usual floor control parameters. `None` inside is no floor control.
    pub(super) floor: Option<Option<String>>,
    pub(super) without_offer: bool,
    /// For a request other than INVITE.
    pub(super) with_offer: bool,
    pub(super) ignores_challenge: bool,
}

pub(crate) fn request(method: &str, to: &str) -> Draft {
    Draft { method: method.into(), to: to.into(), peer: to.into(), ..Draft::default() }
}

pub(crate) fn register() -> Draft {
    request("REGISTER", "sip:ptt.test")
}

/// A plain phone's call.
pub(crate) fn invite(to: &str) -> Draft {
    request("INVITE", to)
}

pub(crate) fn reinvite() -> Draft {
    invite("")
}

pub(crate) fn text(to: &str, words: &str) -> Draft {
    request("MESSAGE", to).part("text/plain", words)
}

/// An MCPTT client's call of a `session-type`, to a group.
pub(crate) fn session(kind: &str, group: &str) -> Draft {
    mcptt("INVITE", group)
        .info(&format!("<session-type>{kind}</session-type>"))
        .uri("mcptt-request-uri", group)
}

pub(crate) fn group_call(group: &str) -> Draft {
    session("prearranged", group)
}

pub(crate) fn private_call(user: &str) -> Draft {
    mcptt("INVITE", user)
        .info("<session-type>private</session-type>")
        .listing(&format!("sip:{user}@ptt.test"))
}

/// An MCPTT client's ambient listening call, `remote-init` or `local-init`.
pub(crate) fn ambient_call(user: &str, kind: &str) -> Draft {
    mcptt("INVITE", user)
        .info("<session-type>ambient-listening</session-type>")
        .info(&format!("<anyExt><ambient-listening-type>{kind}</ambient-listening-type></anyExt>"))
        .listing(&format!("sip:{user}@ptt.test"))
}

/// An MCPTT client's call to listen to `user` discreetly.
pub(crate) fn discreet_call(user: &str) -> Draft {
    mcptt("INVITE", user)
        .info("<session-type>private</session-type>")
        .listing(&format!("sip:{user}@ptt.test;listen"))
}

/// An MCPTT client's MESSAGE about a call by `user` to `group`, or else a private one.
pub(crate) fn about_remote_call(user: &str, group: Option<&str>, extension: &str) -> Draft {
    let extension = extension.replace("KIND", group.map_or("private", |_| "group"));
    let draft = group.map_or(mcptt("MESSAGE", user), notice);
    draft.info(&format!("<anyExt>{extension}</anyExt>")).listing(&format!("sip:{user}@ptt.test"))
}

/// An MCPTT client's MESSAGE about a group.
pub(crate) fn notice(group: &str) -> Draft {
    mcptt("MESSAGE", group).uri("mcptt-request-uri", group)
}

pub(crate) fn alert(group: &str) -> Draft {
    notice(group).flag("alert", true)
}

pub(super) fn mcptt(method: &str, peer: &str) -> Draft {
    Draft { peer: peer.into(), ..request(method, "mcptt") }
        .header("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit")
        .header("P-Preferred-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
}

impl Draft {
    /// Takes the place of any header of that name, the device's too. An empty value removes it.
    pub(crate) fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(other, _)| other != name);
        self.headers.push((name.into(), value.into()));
        self
    }

    pub(crate) fn priority(self, value: &str) -> Self {
        self.header("Resource-Priority", value)
    }

    pub(crate) fn part(mut self, kind: &str, content: &str) -> Self {
        self.parts.push((kind.into(), content.into()));
        self
    }

    fn listing(self, uri: &str) -> Self {
        let list = format!(
            r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="{uri}"/></list></resource-lists>"#
        );
        self.part("application/resource-lists+xml", &list)
    }

    pub(crate) fn info(mut self, xml: &str) -> Self {
        self.info.get_or_insert_default().push_str(xml);
        self
    }

    /// Sets an indicator: `emergency`, `alert` or `imminentperil`.
    pub(crate) fn flag(self, name: &str, value: bool) -> Self {
        self.info(&format!(
            r#"<{name}-ind type="Normal"><mcpttBoolean>{value}</mcpttBoolean></{name}-ind>"#
        ))
    }

    pub(crate) fn uri(self, element: &str, name: &str) -> Self {
        self.info(&format!(
            r#"<{element} type="Normal"><mcpttURI>sip:{name}@ptt.test</mcpttURI></{element}>"#
        ))
    }

    pub(crate) fn emergency(self) -> Self {
        self.flag("emergency", true).flag("alert", false).priority("mcpttp.15")
    }

    pub(crate) fn peril(self) -> Self {
        self.flag("imminentperil", true).priority("mcpttp.14")
    }

    pub(crate) fn floor(self, parameters: &str) -> Self {
        Self { floor: Some(Some(parameters.into())), ..self }
    }

    pub(crate) fn full_duplex(self) -> Self {
        Self { floor: Some(None), ..self }
    }

    pub(crate) fn with_offer(self) -> Self {
        Self { with_offer: true, ..self }
    }

    pub(crate) fn without_offer(self) -> Self {
        Self { without_offer: true, ..self }
    }

    pub(crate) fn ignoring_the_challenge(self) -> Self {
        Self { ignores_challenge: true, ..self }
    }

    /// Adds an MCPTT location report, in the units of TS 23.032.
    pub(crate) fn report(self, latitude: &str, longitude: &str) -> Self {
        let report = format!(
            r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency">
            <CurrentLocation><CurrentCoordinate>
            <longitude type="Normal"><threebytes>{longitude}</threebytes></longitude>
            <latitude type="Normal"><threebytes>{latitude}</threebytes></latitude>
            </CurrentCoordinate></CurrentLocation></Report></location-info>"#
        );
        self.part("application/vnd.3gpp.mcptt-location-info+xml", &report)
    }

    /// Adds PIDF-LO (RFC 5491), with latitude and longitude in degrees.
    pub(crate) fn pidf(self, position: &str) -> Self {
        let pidf = format!(
            r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
            xmlns:gml="http://www.opengis.net/gml" entity="pres:someone@ptt.test"><tuple id="t"><status>
            <gp:geopriv><gp:location-info><gml:Point srsName="urn:ogc:def:crs:EPSG::4326">
            <gml:pos>{position}</gml:pos></gml:Point></gp:location-info><gp:usage-rules/></gp:geopriv>
            </status></tuple></presence>"#
        );
        self.part("application/pidf+xml", &pidf)
    }

    /// The whole request, with the `usual` headers unless the draft has its own.
    pub(super) fn write(
        &self,
        uri: &str,
        usual: Vec<(&str, String)>,
        sdp: Option<String>,
    ) -> String {
        let own = self.headers.iter().map(|(name, value)| (name.as_str(), value.clone()));
        let usual =
            usual.into_iter().filter(|(name, _)| self.headers.iter().all(|it| it.0 != *name));
        let info = self.info.iter().map(|info| {
            let xml = format!(r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{info}</mcptt-Params></mcpttinfo>"#);
            ("application/vnd.3gpp.mcptt-info+xml".into(), xml)
        });
        let sdp = sdp.map(|sdp| ("application/sdp".into(), sdp));
        let parts: Vec<_> = sdp.into_iter().chain(info).chain(self.parts.clone()).collect();
        write(&format!("{} {uri} SIP/2.0", self.method), usual.chain(own).collect(), &parts)
    }
}

pub(super) fn write(
    first_line: &str,
    mut headers: Vec<(&str, String)>,
    parts: &[(String, String)],
) -> String {
    let (kind, body) = match parts {
        [] => Default::default(),
        [only] => only.clone(),
        _ => {
            let part =
                |(kind, part): &_| format!("--next\r\nContent-Type: {kind}\r\n\r\n{part}\r\n");
            (
                "multipart/mixed;boundary=next".into(),
                parts.iter().map(part).collect::<String>() + "--next--\r\n",
            )
        }
    };
    headers.extend([("Content-Type", kind), ("Content-Length", body.len().to_string())]);
    headers.retain(|(_, value)| !value.is_empty());
    let head: String = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    format!("{first_line}\r\n{head}\r\n{body}")
}
