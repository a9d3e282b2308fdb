//! The lasting users and groups, with who is in what worked out. A roster never changes.

use std::collections::{BTreeSet, HashMap, HashSet};

use std::sync::Arc;

use pressel_arbiter::{GroupId, GroupKind, UserId};

use super::digest::DigestAlgorithm;
use super::table::Table;
use super::{GroupEntry, Hierarchy, PublicId, UserEntry};

#[derive(Debug, thiserror::Error)]
#[error("the stored groups lie beneath themselves. Restore the data folder from a backup")]
pub(crate) struct Cycle;

/// What follows for one group from all the entries.
#[derive(Default)]
pub(super) struct Relations {
    /// Its own and those of the groups beneath it, in the order of their numbers.
    pub(super) members: Vec<UserId>,
    pub(super) beneath: Vec<GroupId>,
    /// The broadcast groups that it lies beneath.
    pub(super) above: Vec<GroupId>,
    /// The organisation that it names, or else those of its members.
    pub(super) owners: Vec<String>,
}

pub(super) struct Roster {
    pub(super) domain: String,
    pub(super) users: Table<UserEntry>,
    pub(super) groups: Table<GroupEntry>,
    /// What is dialled for a group besides its name, in lower case.
    pub(super) numbers: HashMap<String, GroupId>,
    pub(super) identities: HashMap<PublicId, UserId>,
    /// The names of the groups in the config file, as it has them.
    pub(super) order: Arc<[String]>,
    /// By user: in that order, and then by name, so that a restart does not change which comes first.
    pub(super) memberships: Vec<Vec<GroupId>>,
    /// By group.
    pub(super) relations: Vec<Relations>,
    /// Of the users, from 0 to 1.
    pub(super) sha_256_share: f64,
}

impl Roster {
    /// Names that lead nowhere are passed over.
    pub(super) fn new(
        domain: &str,
        users: Table<UserEntry>,
        groups: Table<GroupEntry>,
        order: Arc<[String]>,
    ) -> Result<Self, Cycle> {
        let mut seen = HashSet::new();
        let ordered = order.iter().filter_map(|name| groups.find(name)).chain(groups.after(""));
        let (ids, entries): (Vec<_>, Vec<_>) =
            ordered.filter(|&id| seen.insert(id)).map(|id| (GroupId(id), groups.at(id))).unzip();
        let hierarchy = Hierarchy::new(&entries).map_err(|_| Cycle)?;
        let mut memberships = vec![Vec::new(); users.len() as usize];
        let mut relations: Vec<_> = (0..groups.len()).map(|_| Relations::default()).collect();
        let mut numbers = HashMap::new();
        for (at, (&id, entry)) in ids.iter().zip(&entries).enumerate() {
            numbers.extend(entry.number.as_ref().map(|number| (number.to_ascii_lowercase(), id)));
            let members: BTreeSet<u32> =
                hierarchy.members(at, &entries).filter_map(|name| users.find(name)).collect();
            for &user in &members {
                memberships[user as usize].reserve_exact(1);
                memberships[user as usize].push(id);
            }
            let beneath: Vec<_> = hierarchy.beneath(at).iter().map(|&child| ids[child]).collect();
            if entry.kind == GroupKind::Broadcast {
                beneath.iter().for_each(|child| relations[child.0 as usize].above.push(id));
            }
            let owners: BTreeSet<&String> = match &entry.organisation {
                Some(named) => [named].into(),
                None => members.iter().flat_map(|&user| &users.at(user).organisation).collect(),
            };
            let own = &mut relations[id.0 as usize];
            (own.beneath, own.owners) = (beneath, owners.into_iter().cloned().collect());
            own.members = members.into_iter().map(UserId).collect();
        }
        let identities = users.iter().flat_map(|(id, user)| {
            user.identities.iter().filter_map(move |it| Some((PublicId::parse(it)?, UserId(id))))
        });
        let identities = identities.collect();
        let present = || (0..users.len()).filter_map(|id| users.get(id));
        let strong = present().filter(|it| it.digest_algorithm == DigestAlgorithm::Sha256).count();
        let sha_256_share = strong as f64 / present().count().max(1) as f64;
        Ok(Self {
            domain: domain.into(),
            users,
            groups,
            numbers,
            identities,
            order,
            memberships,
            relations,
            sha_256_share,
        })
    }
}
