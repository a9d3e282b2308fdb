//! 3GPP MCPTT bodies and floor packets: encode and decode.
