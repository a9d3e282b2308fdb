//! Quality of service preconditions (RFC 3312), as one who has nothing to reserve answers them.

use super::Direction;

/// What a peer needs reserved before its call goes ahead, and what it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Preconditions {
    /// Whether the path is reserved as a whole, or else each access network by itself.
    end_to_end: bool,
    /// As the peer sees them.
    current: Direction,
    desired: Direction,
    mandatory: bool,
}

impl Preconditions {
    /// From what follows `qos` in a stream's `curr` and `des` attributes.
    pub(super) fn read<'a>(
        current: impl Iterator<Item = &'a str>,
        desired: impl Iterator<Item = &'a str>,
    ) -> Option<Self> {
        let words =
            |line: &str| Vec::from_iter(line.split_whitespace().map(str::to_ascii_lowercase));
        let mut read = None;
        for line in desired.map(words) {
            let [strength, kind, direction] = &line[..] else { continue };
            if kind == "local" || kind == "e2e" {
                let this = read.get_or_insert(Self {
                    end_to_end: kind == "e2e",
                    current: Direction::Inactive,
                    desired: Direction::Inactive,
                    mandatory: false,
                });
                this.desired = both(this.desired, parse(direction));
                this.mandatory |= strength == "mandatory";
            }
        }
        let mut read = read?;
        for line in current.map(words) {
            if let [kind, direction] = &line[..]
                && kind != "remote"
            {
                read.current = parse(direction);
            }
        }
        Some(read)
    }

    pub(crate) fn are_met(self) -> bool {
        !self.mandatory || self.reserved().within(self.desired) == self.desired
    }

    /// End to end, what the peer receives is ours to reserve.
    fn reserved(self) -> Direction {
        if self.end_to_end { both(self.current, Direction::RecvOnly) } else { self.current }
    }

    /// The lines of our answer. They ask to be told of a reservation that is still to come.
    pub(super) fn answer(self) -> Vec<String> {
        let strength = if self.mandatory { "mandatory" } else { "optional" };
        let (reserved, desired) = (name(self.reserved().reverse()), name(self.desired.reverse()));
        let (kind, awaited) = if self.end_to_end { ("e2e", "recv") } else { ("remote", desired) };
        let ours = |line: String| (!self.end_to_end).then_some(line);
        let lines = [
            ours("a=curr:qos local sendrecv".into()),
            Some(format!("a=curr:qos {kind} {reserved}")),
            ours("a=des:qos mandatory local sendrecv".into()),
            Some(format!("a=des:qos {strength} {kind} {desired}")),
            (!self.are_met()).then(|| format!("a=conf:qos {kind} {awaited}")),
        ];
        lines.into_iter().flatten().collect()
    }
}

fn both(one: Direction, other: Direction) -> Direction {
    Direction::new(one.can_send() || other.can_send(), one.can_receive() || other.can_receive())
}

fn parse(direction: &str) -> Direction {
    Direction::new(direction.starts_with("send"), direction.ends_with("recv"))
}

fn name(direction: Direction) -> &'static str {
    match direction {
        Direction::SendRecv => "sendrecv",
        Direction::SendOnly => "send",
        Direction::RecvOnly => "recv",
        Direction::Inactive => "none",
    }
}
