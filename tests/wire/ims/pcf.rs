//! Stands in for a PCF. It refuses what Open5GS's source refuses, and what that would misread.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard};

use axum::http::{Request, Response, request};
use h2::RecvStream;
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;

const ROOT: &str = "/npcf-policyauthorization/v1/app-sessions";
/// What the PCF calls itself, when it is behind an SCP.
const API_ROOT: &str = "http://pcf.invalid:7777";
/// Each `qosReference` that it knows, and its 5QI.
const PROFILES: [(&str, u8); 2] = [("mc-voice", 65), ("unsubscribed", 66)];
/// The 5QIs for which subscribers have a PCC rule.
const RULES: [u8; 2] = [1, 65];

/// A status, and why.
type Refusal = (u16, &'static str);

#[derive(Default)]
pub(super) struct State {
    /// Each session's `ascReqData`.
    pub(super) sessions: BTreeMap<u32, Value>,
    pub(super) refusals: Vec<Refusal>,
    /// It reads requests, and answers none.
    pub(super) hung: bool,
    pub(super) requests: usize,
    is_scp: bool,
    last: u32,
}

pub(super) struct Pcf {
    pub(super) address: SocketAddr,
    state: Arc<Mutex<State>>,
    _stop: oneshot::Sender<()>,
}

impl Pcf {
    pub(super) fn start(is_scp: bool) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        let state = Arc::new(Mutex::new(State { is_scp, ..State::default() }));
        let (shared, (stop, stopped)) = (state.clone(), oneshot::channel());
        runtime.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serve(stream, shared.clone()));
            }
        });
        std::thread::spawn(move || runtime.block_on(stopped));
        Self { address, state, _stop: stop }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

async fn serve(stream: TcpStream, state: Arc<Mutex<State>>) -> Option<()> {
    let (mut connection, mut unanswered) = (h2::server::handshake(stream).await.ok()?, Vec::new());
    loop {
        let (request, mut reply) = connection.accept().await?.ok()?;
        let shared = state.clone();
        let mut state = state.lock().unwrap();
        state.requests += 1;
        if state.hung {
            unanswered.push((request, reply));
            continue;
        }
        tokio::spawn(async move {
            let (head, body) = read(request).await;
            let (response, body) = shared.lock().unwrap().answer(&head, &body);
            let mut sending = reply.send_response(response, body.is_null()).unwrap();
            _ = sending.send_data(body.to_string().into(), true);
        });
    }
}

async fn read(request: Request<RecvStream>) -> (request::Parts, Value) {
    let ((head, mut stream), mut body) = (request.into_parts(), Vec::new());
    while let Some(Ok(piece)) = stream.data().await {
        stream.flow_control().release_capacity(piece.len()).unwrap();
        body.extend(piece);
    }
    (head, serde_json::from_slice(&body).unwrap_or_default())
}

fn require(holds: bool, refusal: Refusal) -> Result<(), Refusal> {
    holds.then_some(()).ok_or(refusal)
}

impl State {
    fn answer(&mut self, head: &request::Parts, body: &Value) -> (Response<()>, Value) {
        let response = Response::builder();
        let (response, body) = match self.obey(head, &body["ascReqData"]) {
            Ok(201) => {
                let location = format!("{API_ROOT}{ROOT}/{}", self.last);
                (response.status(201).header("location", location), body.clone())
            }
            Ok(status) => (response.status(status), body.clone()),
            Err((status, title)) => {
                self.refusals.push((status, title));
                (response.status(status), json!({ "status": status, "title": title }))
            }
        };
        (response.body(()).unwrap(), body)
    }

    fn obey(&mut self, head: &request::Parts, data: &Value) -> Result<u16, Refusal> {
        let has = |name: &str, value: &str| head.headers.get(name).is_some_and(|it| it == value);
        let is_found = has("3gpp-sbi-target-apiroot", API_ROOT)
            || (has("3gpp-sbi-discovery-target-nf-type", "PCF")
                && has("3gpp-sbi-discovery-service-names", "npcf-policyauthorization"));
        require(!self.is_scp || (has("user-agent", "AF") && is_found), (400, "not for an SCP"))?;
        let path = head.uri.path().strip_prefix(ROOT).ok_or((400, "no such service"))?;
        let known = |id: &str| id.parse().ok().filter(|id| self.sessions.contains_key(id));
        match (head.method.as_str(), &Vec::from_iter(path.split('/').skip(1))[..]) {
            ("POST", []) => {
                require(has("content-type", "application/json"), (415, "not JSON"))?;
                check_session(data)?;
                self.last += 1;
                self.sessions.insert(self.last, data.clone());
                Ok(201)
            }
            ("PATCH", [id]) => {
                let id = known(id).ok_or((404, "no such session"))?;
                require(has("content-type", "application/merge-patch+json"), (415, "no patch"))?;
                let session = self.sessions.get_mut(&id).unwrap();
                check_media(data, &session["ueIpv4"])?;
                merge(session, data);
                Ok(200)
            }
            ("POST", [id, "delete"]) => {
                self.sessions.remove(&known(id).ok_or((404, "no such session"))?);
                Ok(204)
            }
            _ => Err((403, "no such method")),
        }
    }
}

fn check_session(data: &Value) -> Result<(), Refusal> {
    let text = |key: &str| data[key].as_str().unwrap_or_default();
    let is_attached = text("ueIpv4").parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    require(is_attached, (404, "no PDU session has that address"))?;
    require(u64::from_str_radix(text("suppFeat"), 16).is_ok(), (400, "no suppFeat"))?;
    let host = text("notifUri").strip_prefix("http://").and_then(|rest| rest.split('/').next());
    require(host.is_some_and(|it| it.parse::<SocketAddr>().is_ok()), (400, "no notifUri"))?;
    check_media(data, &data["ueIpv4"])
}

fn check_media(data: &Value, device: &Value) -> Result<(), Refusal> {
    let components = data["medComponents"].as_object().ok_or((400, "no medComponents"))?;
    require(components.len() <= 16, (400, "too many components"))?;
    let mut used = Vec::new();
    for component in components.values() {
        require(component["medCompN"].is_u64(), (400, "no medCompN"))?;
        let qi = match (component["qosReference"].as_str(), component["medType"].as_str()) {
            (Some(name), _) => {
                PROFILES.iter().find(|it| it.0 == name).ok_or((403, "no profile"))?.1
            }
            (_, Some("AUDIO")) => 1,
            (_, Some("VIDEO")) => 2,
            (_, Some("CONTROL")) => 5,
            _ => return Err((400, "unknown media type")),
        };
        require(RULES.contains(&qi), (403, "no PCC rule has that 5QI"))?;
        require(!used.contains(&qi), (400, "one component would replace another's rule"))?;
        used.push(qi);
        let is_rate = |key: &str| component[key].as_str().is_some_and(|it| it.ends_with(" Kbps"));
        require(is_rate("marBwDl") && is_rate("marBwUl"), (400, "the rate would be misread"))?;
        let parts = component["medSubComps"].as_object().ok_or((400, "no medSubComps"))?;
        require(parts.values().all(|part| part["fNum"].is_u64()), (400, "no fNum"))?;
        let flows = Vec::from_iter(parts.values().flat_map(|it| it["fDescs"].as_array()).flatten());
        require(parts.len() <= 8 && (1..=15).contains(&flows.len()), (403, "flows overflow"))?;
        require(flows.iter().all(|flow| is_flow(flow, device)), (403, "a flow is not the UE's"))?;
    }
    Ok(())
}

fn is_flow(flow: &Value, device: &Value) -> bool {
    match Vec::from_iter(flow.as_str().unwrap_or_default().split(' '))[..] {
        ["permit", "out", "17", "from", _, _, "to", ip, port]
        | ["permit", "in", "17", "from", ip, port, "to", _, _] => {
            device == ip && port.parse::<u16>().is_ok()
        }
        _ => false,
    }
}

/// RFC 7396.
fn merge(target: &mut Value, patch: &Value) {
    let Some(changes) = patch.as_object() else { return *target = patch.clone() };
    changes.iter().for_each(|(key, value)| merge(&mut target[key], value));
    target.as_object_mut().unwrap().retain(|_, value| !value.is_null());
}
