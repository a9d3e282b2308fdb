//! Tells MCPTT clients when to report where they are (TS 24.379 13.2).

use pressel_arbiter::{Client, DeviceId, UserId};
use pressel_mcptt::{Info, LocationOrder, names};

use super::cluster::wire::{self, Word};
use super::messenger::Topic;
use super::{Control, bodies};
use crate::store::records::Service;

/// Sends a client the configuration, unless that is what it has.
pub(super) fn configure(control: &mut Control, device: DeviceId) {
    let wanted = control.cx.config.location.reporting();
    let Some(binding) = control.registrar.get_mut(device) else { return };
    let is_client = binding.client == Client::Radio && binding.service != Service::LoggedOff;
    // A client that was never told anything reports nothing by itself.
    let is_needed = binding.reporting.is_some() || wanted.period.or(wanted.distance).is_some();
    if is_client && is_needed && binding.reporting.replace(wanted) != Some(wanted) {
        send(control, device, Topic::Reporting, &LocationOrder::Configure(wanted));
    }
}

/// Asks each of the clients of `user` for a report. Returns how many that is, counting every device
/// at another node.
pub(super) fn request(control: &mut Control, user: UserId) -> usize {
    wire::send_to_all(&mut control.cx, &Word::Locate(user));
    request_here(control, user) + control.cx.arbiter.devices_elsewhere(user)
}

pub(super) fn request_here(control: &mut Control, user: UserId) -> usize {
    let order = LocationOrder::Request(control.cx.ids.tag().to_string());
    let devices = Vec::from_iter(control.registrar.of(user).map(|(device, _)| device));
    devices.into_iter().filter(|&it| send(control, it, Topic::Whereabouts, &order)).count()
}

fn send(control: &mut Control, device: DeviceId, topic: Topic, order: &LocationOrder) -> bool {
    let Control { cx, registrar, messenger, .. } = control;
    let Some(to) = registrar.address(cx, device).filter(|to| to.is_radio) else { return false };
    let request_uri = Some(bodies::user_uri(&cx.directory, to.user));
    let body = bodies::two_parts(
        (names::INFO_TYPE, &Info { request_uri, ..Info::default() }.to_xml()),
        (names::LOCATION_TYPE, &order.to_xml()),
    );
    let mut letter = to.letter(cx, &bodies::service_address(&cx.directory), topic, body);
    letter.request = bodies::for_radio(letter.request);
    messenger.post(cx, letter, false);
    true
}
