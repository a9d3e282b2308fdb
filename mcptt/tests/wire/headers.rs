//! Text that goes in SIP headers and SDP attributes.

use pressel_mcptt::{FloorParams, NotAllowed, Warning};

#[test]
fn warnings_carry_number_text_and_status() {
    assert_eq!(
        Warning::NotAffiliated.header_value("ptt.test"),
        r#"399 ptt.test "120 user is not affiliated to this group""#
    );
    let refusal = Warning::NotAllowed(NotAllowed::LocalPolicy);
    assert_eq!(refusal.to_string(), "100 function not allowed due to local policy");
    let statuses = [refusal, Warning::NoSuchGroup, Warning::InfoPending].map(Warning::status);
    assert_eq!(statuses, [403, 404, 200]);
}

#[test]
fn floor_params_are_written_as_they_are_read() {
    for value in
        ["", "mc_queueing;mc_priority=200;mc_granted;mc_implicit_request;mc_ssrc=1;mc_floor_ssrc=2"]
    {
        assert_eq!(FloorParams::parse(value).to_string(), value);
    }
}

#[test]
fn floor_params_survive_colons_misspellings_and_bad_numbers() {
    assert_eq!(
        FloorParams::parse("mc_queing: MC_Priority = 5:mc_granted; mc_ssrc=-1;"),
        FloorParams { priority: Some(5), granted: true, ..FloorParams::default() }
    );
}
