//! `nexsplat devices`: what each device can do, and whether it does it right.

mod check;
mod measure;

use anyhow::Result;
use nexsplat_cli::print;
use nexsplat_engine::{
    Backend,
    internal::{DeviceKind, adapters},
};
use serde_json::json;

#[derive(clap::Args)]
pub struct Devices {
    /// Compare a device's images and gradients with a reference, and print a report for a bug
    #[arg(long)]
    check: bool,
    /// The device to check, by its number or part of its name [default: the most capable]
    #[arg(long, requires = "check")]
    device: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Devices {
    pub fn run(self) -> Result<()> {
        if self.check {
            return check::run(self.device.as_deref(), self.json);
        }
        let mut devices = Vec::new();
        for (index, adapter) in adapters()?.into_iter().enumerate() {
            let kind = match adapter.kind {
                DeviceKind::Cpu => "CPU driver",
                DeviceKind::Integrated => "integrated GPU",
                DeviceKind::Discrete => "discrete GPU",
            };
            let name = &adapter.name;
            let driver = &adapter.driver;
            let gibibytes = adapter.memory as f64 / f64::from(1 << 30);
            let names: Vec<_> = adapter.backends().into_iter().rev().map(Backend::name).collect();
            let backends = match adapter.lacks {
                Some(feature) => format!("none, since it lacks {feature}"),
                None if adapter.has_structures() => names.join(", "),
                None => "tiles, since it has no ray queries or ray-tracing pipelines".to_owned(),
            };
            if !self.json {
                print(format_args!(
                    "{index}: {name}\n   {kind}, {gibibytes:.1} GiB, {driver}\n   back ends: {backends}"
                ))?;
            }
            devices.push(json!({
                "index": index, "name": name, "kind": kind, "driver": driver, "memory_bytes": adapter.memory,
                "usable": adapter.lacks.is_none(), "ray_queries": adapter.ray_queries,
                "ray_pipelines": adapter.ray_pipelines,
                "uuid": format!("{:032x}", u128::from_be_bytes(adapter.uuid)),
            }));
        }
        if self.json {
            print(json!({ "devices": devices }))?;
        }
        Ok(())
    }
}
