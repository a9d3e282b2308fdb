//! An event in words, for `pressel why` and the console.

use pressel_arbiter::Rule;

use super::records::Event;

impl Event {
    /// What happened and by which rule, with the ranks that were compared.
    pub(crate) fn explanation(&self) -> String {
        let (user, detail) =
            (self.user.as_deref().unwrap_or_default(), self.detail.as_deref().unwrap_or_default());
        let what = match &*self.verdict {
            "denied" => "was denied the floor".into(),
            "granted" => "was given the floor".into(),
            "queued" => format!("was queued for the floor, in {detail},"),
            "barred" => "heard nothing".into(),
            "cut-off" => "was cut off".into(),
            "released" => "came off the floor".into(),
            "refused" => format!("had their {detail} request refused"),
            "waiting" => "had to wait for resources".into(),
            "ended" => "had their call ended".into(),
            "alerted" => format!("sent an alert ({detail})"),
            "alert-cancelled" => format!("cancelled the alert {detail}"),
            "emergency-acknowledged" => format!("acknowledged the {detail}"),
            verdict @ ("admitted" | "invited" | "moved") => format!("was {verdict}"),
            verdict => format!("{verdict} {detail}").trim_end().into(),
        };
        let place = self.call.as_ref().map(|call| format!(" on {call}")).unwrap_or_default();
        let rule = Rule::ALL
            .iter()
            .find(|rule| rule.name() == self.rule)
            .map_or(&*self.rule, |rule| rule.text());
        let other = self.by.as_deref().unwrap_or("the other");
        let comparison = match (&self.ranks, &self.by) {
            (Some([own, theirs]), _) => format!(" ({user}: {own}; {other}: {theirs})"),
            (None, Some(by)) => format!(" (by {by})"),
            (None, None) => String::new(),
        };
        format!("{user} {what}{place} because {rule}{comparison}").trim_start().into()
    }
}
