//! SIP with no I/O: messages, transactions, dialogs and digest.
