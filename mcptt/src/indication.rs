//! What a client asks for with the emergency, alert and imminent peril indicators together.

use crate::Info;

/// What a client's INVITE or re-INVITE asks for (TS 24.379 6.3.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indication {
    /// No change of condition.
    None,
    /// Raise an emergency.
    Emergency {
        /// Raise an alert too.
        alert: bool,
    },
    /// End the emergency.
    CancelEmergency {
        /// End the alert too: `alert-ind` is present and false.
        cancel_alert: bool,
    },
    /// Raise imminent peril.
    Peril,
    /// End imminent peril.
    CancelPeril,
}

/// What a client's MESSAGE asks for (TS 24.379 12.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageIndication {
    /// Raise an alert, with no call.
    Alert,
    /// End the alert of [`Info::originated_by`], or else the sender's.
    CancelAlert,
    /// The same as in an INVITE.
    Condition(Indication),
}

/// The indicators contradict each other, or one that is required is absent. The answer to it is
/// [`Warning::InvalidCombination`](crate::Warning::InvalidCombination).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "invalid indicators: emergency-ind true needs alert-ind, alert-ind in a call needs \
     emergency-ind, and imminentperil-ind must stand alone"
)]
pub struct InvalidCombination;

impl Info {
    /// What this body asks for in a client's INVITE or re-INVITE.
    ///
    /// A server's requests report state and may combine indicators freely: read their fields.
    pub fn indication(&self) -> Result<Indication, InvalidCombination> {
        match (self.emergency, self.alert, self.imminent_peril) {
            (None, None, None) => Ok(Indication::None),
            (Some(true), Some(alert), None) => Ok(Indication::Emergency { alert }),
            (Some(false), alert, None) => {
                Ok(Indication::CancelEmergency { cancel_alert: alert == Some(false) })
            }
            (None, None, Some(true)) => Ok(Indication::Peril),
            (None, None, Some(false)) => Ok(Indication::CancelPeril),
            _ => Err(InvalidCombination),
        }
    }

    /// What this body asks for in a client's MESSAGE, where an alert may stand alone.
    pub fn message_indication(&self) -> Result<MessageIndication, InvalidCombination> {
        match (self.emergency, self.alert, self.imminent_peril) {
            // A call for help is never read as a cancellation.
            (None | Some(false), Some(true), None) => Ok(MessageIndication::Alert),
            (None, Some(false), None) => Ok(MessageIndication::CancelAlert),
            _ => self.indication().map(MessageIndication::Condition),
        }
    }
}
