use serde_json::{Value, json};

use super::*;
use crate::config::Config;
use crate::directory::{Actor, Directory, Draft};

const COUNTY: &str = r#"
    user = [
        { name = "ada", password = "a", organisation = "City Fire", rights = ["admin"] },
        { name = "alice", password = "a", organisation = "City Fire", alias = "Engine 7", priority = 9, monitor = ["secret", "fire"], emergency-group = "secret" },
        { name = "pat", password = "p", organisation = "Police" },
    ]
    group = [
        { name = "fire", number = "100", organisation = "City Fire", members = ["alice"] },
        { name = "ems", organisation = "City Fire" },
        { name = "secret", organisation = "City Fire", closed = true, members = ["alice"] },
        { name = "patrol", members = ["pat"] },
    ]"#;

struct Office {
    config: Config,
    directory: Directory,
    actor: Actor,
    encoding: Option<&'static str>,
    add_groups: bool,
}

impl Office {
    fn of(config: &str) -> Self {
        let config = Config::parse(config.as_bytes()).unwrap();
        let entries = (config.users.clone(), config.groups.clone());
        let directory = Directory::new(&config.server.domain, entries, []).unwrap();
        Self { config, directory, actor: Actor::Operator, encoding: None, add_groups: false }
    }

    fn run_by(user: &str) -> Self {
        let office = Self::of(COUNTY);
        Self { actor: office.directory.find_user(user).unwrap().into(), ..office }
    }

    fn import(&mut self, file: impl AsRef<[u8]>) -> Result<Report, Denial> {
        let sheet = Sheet::read(file.as_ref(), self.encoding)?;
        let mut draft = Draft::new(self.directory.clone(), self.actor);
        let report = import(&sheet, &mut draft, self.add_groups);
        self.directory = draft.finish(&self.config).map_err(|it| sheet.locate(it))?.after;
        Ok(report)
    }

    /// Each as `line field: message`.
    fn mistakes(&mut self, file: impl AsRef<[u8]>) -> Vec<String> {
        let Err(Denial::Invalid(mistakes)) = self.import(file) else { panic!("it was imported") };
        let text = |it: &Mistake| format!("{} {}: {}", it.line.unwrap_or(0), it.field, it.message);
        mistakes.iter().map(text).collect()
    }

    fn user(&self, name: &str) -> Value {
        let id = self.directory.find_user(name).unwrap();
        let mut user = json!(self.directory.user(id).shown());
        user["groups"] = self
            .directory
            .groups_of(id)
            .iter()
            .map(|&it| &*self.directory.group(it).name)
            .collect();
        user
    }

    fn accepts(&self, name: &str, password: &str) -> bool {
        self.directory.has_password(self.directory.find_user(name).unwrap(), password)
    }

    fn export(&self) -> String {
        export(&self.directory, self.actor, Separator::Comma)
    }
}

#[test]
fn a_roster_reads_the_same_however_it_was_saved() {
    let plain = "name,password,alias,organisation,groups,rights,top-of-queue,alert-radius\n\
                 zoe,p4ss,Zoë,City Fire,\"fire, ems\",\"alert, imminent-peril\",yes,1250.5\n";
    let tabs = "name\tpassword\talias\torganisation\tgroups\trights\ttop-of-queue\talert-radius\r\n\
                zoe\tp4ss\tZoë\tCity Fire\tfire, ems\talert imminent-peril\tTRUE\t1,250.5\r\n";
    let german = "sep=;\r\nName;Dienstplan\r\n;;\r\nUser Name ;PASSWORD;Alias;Organization;Group;Rights;Top of queue;Alert_Radius;;\r\n\
                  ;;;\r\n zoe ; p4ss ;Zoe\u{308};city  FIRE; \"100; EMS\" ;Alert, Imminent Peril;WAHR;1.250,5;;\r\n;;;;\r\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let files: [Vec<u8>; 8] = [
        plain.into(),
        format!("\u{feff}{plain}").into(),
        plain.trim_end().replace('\n', "\r").into(),
        encoding_rs::WINDOWS_1252.encode(plain).0.into(),
        utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes),
        utf16(plain, u16::to_le_bytes),
        utf16(plain, u16::to_be_bytes),
        german.into(),
    ];
    for file in files {
        let mut office = Office::of(COUNTY);
        office.import(&file).unwrap();
        let zoe = office.user("zoe");
        let keys = ["alias", "organisation", "groups", "rights", "top-of-queue", "alert-radius"];
        assert_eq!(
            json!(keys.map(|key| &zoe[key])),
            json!(["Zoë", "City Fire", ["ems", "fire"], ["alert", "imminent-peril"], true, 1250.5]),
            "{}",
            String::from_utf8_lossy(&file)
        );
        assert!(office.accepts("zoe", "p4ss"));
    }
}

#[test]
fn a_public_identity_keeps_its_parameters() {
    let mut office = Office::of(COUNTY);
    office
        .import(b"name,identities\nola,\"tel:+15550101, tel:7;phone-context=ims.test\"\n")
        .unwrap();
    let expected = serde_json::json!(["tel:+15550101", "tel:7;phone-context=ims.test"]);
    assert_eq!(office.user("ola")["identities"], expected);
}

#[test]
fn a_code_page_is_assumed_aloud_for_an_alias_and_never_for_a_password() {
    let mut office = Office::of(COUNTY);
    let report = office.import(b"name,alias\nola,\xa3uk\n").unwrap();
    assert!(
        report.notes[0].contains("windows-1252, in which line 2 has \"£uk\""),
        "{:?}",
        report.notes
    );

    let polish = b"name,alias,password\nola,\xa3uk,has\xb3o\n";
    assert!(
        office.mistakes(polish)[0].starts_with("2 password: its letters depend on an encoding")
    );
    office.encoding = Some("cp1250");
    assert!(office.import(polish).unwrap().notes.is_empty());
    assert!(office.user("ola")["alias"] == "Łuk" && office.accepts("ola", "hasło"));

    office.encoding = None;
    let mixed = ["name,alias\na,Zoë\nb,Zo".as_bytes(), b"\xeb\n"].concat();
    assert!(
        office.mistakes(mixed)[0]
            .starts_with("3 encoding: a character on this line is not in UTF-8")
    );
}

#[test]
fn every_bad_row_is_reported_with_its_line() {
    let file = "Roster\n\nname,alias,priority,groups,alert-radius,emergency-group\n\
                good,\"two\nlines\",1,fire,,fire\n\
                b1,,256,,,\nb2,,high,,,\nb3,,,fier,,\nb 4,,,,,\nGOOD,,,,,\n,x,,,,\nb5,,,,\"1,500\",\n\
                b6,,,ems,,fire\nb7,Smith, J,,,,x\nfire,,,,,\nTotal,,1,,,\n\
                Name,Alias,priority,group,alert-radius,emergency-group\n4.41235E+11,,,,,\n";
    let expected = [
        "6 priority: invalid value",
        "7 priority: \"high\" is not a number",
        "8 groups: there is no group \"fier\". Did you mean \"fire\"?",
        "9 name: \"b 4\" cannot be dialled",
        "10 name: \"GOOD\" is on line 4 too",
        "11 name: the row has none",
        "12 alert-radius: \"1,500\" can be read in two ways",
        "13 emergency-group: \"b6\" is not a member of \"fire\"",
        "14 row: it has more cells than the header",
        "15 name: \"fire\" is already the name",
        "16 name: this looks like a row of totals",
        "17 name: this row repeats the header",
        "18 name: a spreadsheet has rounded a long number",
    ];
    let mistakes = Office::of(COUNTY).mistakes(file);
    assert_eq!(mistakes.len(), expected.len(), "{mistakes:#?}");
    assert!(
        mistakes.iter().zip(expected).all(|(it, start)| it.starts_with(start)),
        "{mistakes:#?}"
    );
}

#[test]
fn a_file_that_cannot_be_a_roster_says_why() {
    let files: [(&[u8], &str); 6] = [
        (b"", "0 file: it is empty"),
        (b"alias,groups\nx,fire\n", "0 file: no column is headed \"name\""),
        (b"PK\x03\x04\x14\0", "0 file: this is a workbook"),
        (b"name,pasword\nx,y\n", "1 header: \"pasword\" is no column. Did you mean \"password\"?"),
        (b"Name,Login\nx,y\n", "1 name: \"Name\" and \"Login\" both mean this"),
        (b"name,alias\nx,\"Engine\ny,z\n", "2 row: a cell starts with a quote and does not end"),
    ];
    for (file, start) in files {
        let mistakes = Office::of(COUNTY).mistakes(file);
        assert!(mistakes[0].starts_with(start), "{mistakes:?}");
    }
}

#[test]
fn a_column_is_the_truth_for_its_rows_and_all_else_stays() {
    let mut office = Office::of(COUNTY);
    let report = office
        .import("name,password,alias,groups,shoe size\nALICE,,,secret;ems,9\nzoe,,,,7\npat,p\n")
        .unwrap();
    let alice = office.user("alice");
    assert_eq!(
        json!([alice["alias"], alice["priority"], alice["groups"]]),
        json!([null, 9, ["ems", "secret"]])
    );
    assert!(
        office.accepts("alice", "a")
            && office.accepts("zoe", report.users[1].password.as_ref().unwrap())
    );
    assert_eq!(office.user("pat")["groups"], json!(["patrol"]));
    assert_eq!(
        (report.users[0].action, report.users[1].action, report.unchanged),
        (Action::Change, Action::Add, 1)
    );
    assert!(report.notes[0].contains("\"shoe size\""));
}

#[test]
fn an_administrator_imports_only_within_their_organisation() {
    let mut office = Office::run_by("ada");
    let mistakes = office.mistakes("name,organisation,groups\npat,,\nx,Police,\ny,,patrol\n");
    let starts =
        ["2 name: \"pat\" is already", "3 row: that organisation", "4 groups: there is no group"];
    assert!(
        starts.iter().enumerate().all(|(at, it)| mistakes[at].starts_with(it)),
        "{mistakes:#?}"
    );
    office.import("name,organisation\nzoe,\n").unwrap();
    assert_eq!(office.user("zoe")["organisation"], "City Fire");
}

#[test]
fn a_closed_group_is_neither_exported_to_a_non_member_nor_lost_by_their_import() {
    let mut office = Office::run_by("ada");
    let (before, file) = (office.user("alice"), office.export());
    assert!(file.contains("alice") && !file.contains("secret") && !file.contains("pat"), "{file}");
    assert_eq!(office.import(&file).unwrap().unchanged, 2);
    assert_eq!(office.user("alice"), before);

    let report = office.import("name,groups,monitor\nalice,ems,ems\n").unwrap();
    assert!(!json!(report).to_string().contains("secret"));
    let alice = office.user("alice");
    assert_eq!(
        json!([alice["groups"], alice["monitor"]]),
        json!([["ems", "secret"], ["secret", "ems"]])
    );
    assert!(!office.mistakes("name,groups\nalice,secrte\n")[0].contains("secret"));
}

#[test]
fn an_export_stays_text_in_a_spreadsheet_and_imports_to_the_same_directory() {
    let aliases = [
        "=1+1",
        "+1",
        "-1",
        "@SUM(A1)",
        "'=x",
        "'tis",
        "\t=x",
        " pad ",
        "say \"hi\", <b>",
        "a\r\nb",
        "007",
    ];
    let users = aliases.iter().zip(0..).map(|(alias, n)| {
        format!("[[user]]\nname = \"+{n}\"\npassword = \"x\"\nalias = {alias:?}\n")
    });
    let office = Office::of(
        &(String::from_iter(users)
            + r#"rights = []
        position = [-33.857, 151.215]
        alert-radius = 1.125
        alert-target = "+0"
        alert-notice-choices = ["none"]
        max-calls = 2
        floor = "voice"
        texts = "off"
        monitor = ["b", "a"]
        top-of-queue = true
        [[group]]
        name = "a"
        members = ["+10"]
        [[group]]
        name = "b"
        members = ["+1", "+10"]"#),
    );
    let file = office.export();
    let rows: Vec<_> =
        csv::Reader::from_reader(file.as_bytes()).records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), aliases.len());
    assert!(rows.iter().flatten().all(|cell| !cell.starts_with(['=', '+', '-', '@', '\t', '\r'])));
    assert!(
        ["'=1+1", "say \"hi\", <b>", "a\r\nb"]
            .iter()
            .all(|it| rows.iter().any(|row| &row[2] == *it))
    );

    for separator in [Separator::Comma, Separator::Semicolon, Separator::Tab] {
        let mut copy = Office { add_groups: true, ..Office::of("") };
        let report = copy.import(export(&office.directory, office.actor, separator)).unwrap();
        assert_eq!(report.added_groups, ["a", "b"]);
        for name in (0..aliases.len()).map(|n| format!("+{n}")) {
            assert_eq!(copy.user(&name), office.user(&name));
        }
    }
}

#[test]
fn a_number_is_read_as_its_country_writes_it_or_not_at_all() {
    let read = [
        ("12,5", 12.5),
        ("12.0", 12.0),
        ("1 234,5", 1234.5),
        ("1,234,567", 1_234_567.0),
        ("0,125", 0.125),
        ("1.25E+01", 12.5),
    ];
    read.into_iter().for_each(|(text, value)| assert_eq!(number::read(text), Ok(value)));
    for text in ["1.500", "1,500", "NaN", "inf", "1,2,3", "12 m", "#DIV/0!"] {
        assert!(number::read(text).is_err(), "{text}");
    }
    for text in ["48.5,-2.25", "48.5, -2.25", "48,5 -2,25", "48,5;-2,25", "48.5:-2.25"] {
        assert_eq!(number::read_pair(text), Some([48.5, -2.25]), "{text}");
    }
    assert_eq!(number::read_pair("48,5"), None);
}

proptest::proptest! {
    #[test]
    fn no_file_panics_the_import(rows in "[a-c1,;\"'=é \t\r\n.-]{0,60}", junk: Vec<u8>) {
        let mut office = Office::of(COUNTY);
        for file in [format!("name,alias,priority,groups,position\n{rows}").into_bytes(), junk] {
            let outcome = office.import(file).map(drop);
            proptest::prop_assert!(matches!(outcome, Ok(()) | Err(Denial::Invalid(_))));
        }
    }
}
