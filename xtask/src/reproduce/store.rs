//! An experiment's folder: `settings.json`, and `samples.csv` with a row per finished sample.
//!
//! Several processes may share a folder. They hold a lock file while they change it.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tvp_report::Folder;
use tvp_trust_region::Status;

use super::Experiment;
use crate::models::Name;

const HEADER: &str =
    "problem,n,sample,objective,seconds,model_seconds,stationarity,switches,outer,inner,status\n";

#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub problem: Name,
    pub n: usize,
    pub sample: u64,
    pub objective: f64,
    pub seconds: f64,
    pub model_seconds: f64,
    pub stationarity: f64,
    pub switches: usize,
    pub outer: usize,
    pub inner: usize,
    pub status: Status,
}

impl Sample {
    fn line(&self) -> Result<Vec<u8>> {
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        writer.serialize(self)?;
        Ok(writer.into_inner()?)
    }
}

pub struct Store(PathBuf);

impl Store {
    pub(super) fn open(path: &Path, experiment: &Experiment) -> Result<Self> {
        let (mut folder, store) = (Folder::create(path)?, Self(path.into()));
        let _lock = store.lock()?;
        if !path.join("settings.json").exists() {
            let foreign =
                ["samples.csv", "report.html", "tables.md"].into_iter().find(|name| path.join(name).exists());
            ensure!(
                foreign.is_none(),
                "{} holds a {} of unknown settings; choose another --out",
                path.display(),
                foreign.unwrap_or_default()
            );
            folder.stage_text("settings.json", serde_json::to_string(experiment)? + "\n")?;
            folder.commit()?;
        }
        check_settings(path, experiment)?;
        Ok(store)
    }

    fn lock(&self) -> Result<File> {
        let file = File::create(self.0.join(".lock"))?;
        file.lock().with_context(|| format!("cannot lock {}", self.0.display()))?;
        Ok(file)
    }

    pub fn append(&self, sample: &Sample) -> Result<()> {
        let _lock = self.lock()?;
        let mut file = File::options().append(true).open(self.0.join("samples.csv"))?;
        let length = file.metadata()?.len();
        // On a full disk, half a row must not stay for the next one to join.
        file.write_all(&sample.line()?)
            .inspect_err(|_| drop(file.set_len(length)))
            .context("cannot write samples.csv")
    }

    /// Takes in other folders, writes all rows in order and each once, and returns them.
    pub(super) fn tidy(
        &self,
        others: &[PathBuf],
        experiment: &Experiment,
    ) -> Result<BTreeMap<(Name, usize, u64), Sample>> {
        let _lock = self.lock()?;
        let mut samples = BTreeMap::new();
        for path in others.iter().chain([&self.0]) {
            check_settings(path, experiment)?;
            for sample in read(&path.join("samples.csv"))
                .with_context(|| format!("cannot read the samples in {}", path.display()))?
            {
                let belongs = experiment.cases.contains(&(sample.problem, sample.n))
                    && sample.sample < experiment.samples;
                ensure!(belongs, "{} holds a sample of another experiment", path.display());
                samples.insert((sample.problem, sample.n, sample.sample), sample);
            }
        }
        let lines = samples.values().map(Sample::line).collect::<Result<Vec<_>>>()?;
        let mut folder = Folder::create(&self.0)?;
        folder.stage("samples.csv", |out| {
            out.write_all(HEADER.as_bytes()).and_then(|()| out.write_all(&lines.concat()))
        })?;
        folder.commit()?;
        Ok(samples)
    }
}

fn check_settings(path: &Path, experiment: &Experiment) -> Result<()> {
    let text = fs::read_to_string(path.join("settings.json"))
        .with_context(|| format!("{} holds no experiment", path.display()))?;
    ensure!(
        serde_json::from_str::<Experiment>(&text).is_ok_and(|stored| stored == *experiment),
        "{} holds an experiment with other settings, and is left as it is; choose another --out\n  there: {}\n  asked: {}",
        path.display(),
        text.trim(),
        serde_json::to_string(experiment)?
    );
    Ok(())
}

/// A last row without its line end was cut off, and does not count.
fn read(path: &Path) -> Result<Vec<Sample>> {
    let text = if path.exists() { fs::read_to_string(path)? } else { String::new() };
    let whole = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
    Ok(csv::Reader::from_reader(whole.as_bytes()).deserialize().collect::<Result<_, _>>()?)
}
