//! Resource-Priority.

use pressel_sip::*;

use crate::scene::*;

fn read(values: &str) -> Result<Priorities, PriorityError> {
    Priorities::parse(&request(with(INVITE, &format!("Resource-Priority: {values}"))))
}

#[test]
fn the_highest_known_level_counts_across_lines() {
    for (values, highest) in [
        ("wps.0, MCPTTP.3\r\nResource-Priority: mcpttq.15", "mcpttq.15"),
        ("mcpttq.14,mcpttp.14", "mcpttp.14"),
        ("mcpttp.16, mcpttq.0", "mcpttq.0"),
    ] {
        assert_eq!(read(values).unwrap().highest().unwrap().to_string(), highest);
    }
}

#[test]
fn foreign_or_impossible_values_are_not_understood() {
    for values in ["ets.0", "mcptt.15", "mcpttp.16", "mcpttp.+5", "mcpttp.07", "mcpttp", ""] {
        assert!(!read(values).unwrap().is_understood(), "{values}");
    }
}

#[test]
fn a_namespace_given_twice_is_an_error() {
    assert_eq!(
        read("mcpttp.0\r\nResource-Priority: MCPTTP.15"),
        Err(PriorityError::RepeatedNamespace)
    );
    let many: String = (0..100).map(|n| format!("n{n}.0,")).collect();
    assert_eq!(read(&many), Err(PriorityError::TooMany));
}

#[test]
fn every_value_that_we_advertise_is_understood() {
    let accepted = ResourcePriority::accepted().to_string();
    assert_eq!(accepted.split(',').filter_map(ResourcePriority::parse).count(), 32);
}
