//! Compiles in the tests that need files which are not ours to ship, when told where those are.
//! So they neither fail nor pass unrun on a machine without them.

fn main() {
    for (name, variable) in [("schemas", "PRESSEL_INFO_SCHEMA"), ("captures", "PRESSEL_CAPTURES")] {
        println!("cargo::rustc-check-cfg=cfg({name})");
        println!("cargo::rerun-if-env-changed={variable}");
        if std::env::var_os(variable).is_some() {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
