//! Tests on real data are ignored unless `NEXSPLAT_TEST_DATA` is set.

fn main() {
    println!("cargo::rerun-if-env-changed=NEXSPLAT_TEST_DATA");
    println!("cargo::rustc-check-cfg=cfg(real_data)");
    if std::env::var_os("NEXSPLAT_TEST_DATA").is_some() {
        println!("cargo::rustc-cfg=real_data");
    }
}
