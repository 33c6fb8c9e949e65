//! Fixing up the addresses in `pcf` as it starts would take a tenth of a small build's time, so on
//! Linux it is linked at a fixed address.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu")) {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
