//! The built server in a mobile network: behind Kamailio's S-CSCF, with an issuer and a PCF.

mod bearers;
mod core;
mod pcf;
mod tokens;
