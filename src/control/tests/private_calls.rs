//! Calls between two users.

use super::rig::*;

#[test]
fn two_phones_or_two_radios_talk_at_once_and_one_hanging_up_ends_it() {
    let phones = (Scene::new("").phones(["alice", "zoe"]), invite("zoe"));
    let radios = (Scene::new("").radios(["alice", "zoe"]), private_call("zoe").full_duplex());
    for (mut net, draft) in [phones, radios] {
        assert_eq!(net.send("alice", draft).status(), 200);
        assert_eq!(net.request("zoe", "INVITE").sdp("m=application"), "");
        net.speak(["alice", "zoe"]);
        assert_eq!([net.heard_by("zoe"), net.heard_by("alice")], [["alice"], ["zoe"]]);

        net.hang_up("zoe");
        assert_eq!(net.calls("alice"), NOTHING);
    }
}
