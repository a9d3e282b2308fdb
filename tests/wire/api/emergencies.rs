//! The list of all that stands, and acknowledging it.

use serde_json::{Value, json};

use super::{county, on_the_air};

#[test]
fn each_initiator_is_acknowledged_apart_and_anew_when_they_raise_it_again() {
    let server = county();
    let [alice, bob] = on_the_air(&server);
    server.order("alice", r#"PUT users/alice/position {"position": [1.5, 2.5]}"#);
    alice.does("emergency", "EMERGENCY on fire");
    bob.does("emergency", "raised by bob");
    let listed = |user, key| server.listed(user, "emergencies", key);
    assert_eq!(listed("dana", "user"), json!(["alice", "bob"]));
    assert_eq!(
        [listed("dana", "position"), listed("bob", "position")].map(|it| it[0].clone()),
        [json!([1.5, 2.5]), Value::Null]
    );
    assert_eq!([listed("eve", "id"), listed("otto", "id")], [json!([]), json!([])]);

    let acknowledge = format!("POST emergencies/{}/acknowledgement", listed("dana", "id")[0]);
    for dispatcher in ["dana", "ada"] {
        server.order(dispatcher, &acknowledge);
    }
    let acknowledged = listed("alice", "acknowledged");
    assert_eq!([&acknowledged[0]["by"], &acknowledged[1]], [&json!("dana"), &Value::Null]);

    server.order("alice", "DELETE groups/fire/conditions/emergency");
    assert_eq!(listed("dana", "user"), json!(["bob"]));
    alice.does("emergency", "raised by alice");
    assert_eq!(listed("dana", "acknowledged"), json!([null, null]));
    assert_eq!(server.ask("dana", &acknowledge).0, 404);
    server.order("dana", "DELETE groups/fire/conditions/emergency");
    assert_eq!(listed("dana", "id"), json!([]));
}
