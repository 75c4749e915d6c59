//! Charts, pages and data files for results. Names stay text in all of them.
//!
//! ```
//! use tvp_report::tvp::{AdmissibleSet, Schedule};
//! use tvp_report::{Chart, Page};
//!
//! let set = AdmissibleSet::from_box(&[0..=1])?;
//! let schedule = Schedule::from_values(&set, vec![0.0, 2.0, 5.0], [[1], [0]])?;
//! let mut page = Page::new("A <small> plan");
//! page.figure(&Chart::new("pump").with_control("", &schedule, 0).to_svg());
//! assert!(page.to_html().contains("A &lt;small&gt; plan"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod field;
mod folder;
mod page;
mod table;
mod text;
mod trajectory;
mod violin;
mod vtu;

pub use chart::{Chart, Mark};
pub use field::Surface;
pub use folder::Folder;
pub use page::{Page, Svg};
pub use table::Table;
pub use text::rounded;
pub use trajectory::{write_trajectory, write_trajectory_with_clock};
pub use tvp;
pub use violin::violins;
pub use vtu::write_pvd;
