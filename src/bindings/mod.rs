//! The `privhull_rs._native` module: arrays in, results out, the GIL and Ctrl-C. No logic.
//!
//! Each file here is one submodule, with its stub in `python/privhull_rs/_native/`.

use pyo3::prelude::*;

mod adaptive;
#[cfg(target_os = "linux")]
mod allocator;
mod candidates;
mod clip;
mod convert;
mod cooling;
mod depth;
mod flat_counts;
mod grid;
mod groups;
mod histograms;
mod keys;
mod moments;
mod noise;
mod random;
mod regions;
mod runtime;
mod team;
mod text;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: &[(&str, Register)] = &[
    ("candidates", candidates::register),
    ("clip", clip::register),
    ("cooling", cooling::register),
    ("flat_counts", flat_counts::register),
    ("grid", grid::register),
    ("adaptive", adaptive::register),
    ("histograms", histograms::register),
    ("depth", depth::register),
    ("groups", groups::register),
    ("keys", keys::register),
    ("moments", moments::register),
    ("noise", noise::register),
    ("random", random::register),
    ("regions", regions::register),
    ("runtime", runtime::register),
    ("text", text::register),
    // One line for each submodule.
];

// The bindings share generators and envelopes between calls, and count on the GIL to order those.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.setattr("__version__", env!("CARGO_PKG_VERSION"))?;
    let py = module.py();
    let modules = py.import("sys")?.getattr("modules")?;
    for (name, register) in SUBMODULES {
        let path = format!("privhull_rs._native.{name}");
        let submodule = PyModule::new(py, &path)?;
        register(&submodule)?;
        module.setattr(name, &submodule)?;
        modules.set_item(path, submodule)?;
    }
    Ok(())
}
