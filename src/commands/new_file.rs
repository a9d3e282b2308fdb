//! A file of secrets that appears under its name only once it is whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

/// Dropped before it is kept, it leaves nothing behind, and any older file as it was.
pub(super) struct NewFile {
    pub(super) file: File,
    draft: PathBuf,
    name: PathBuf,
}

impl NewFile {
    pub(super) fn create(name: &Path) -> anyhow::Result<Self> {
        let shown = name.display();
        // Renaming would put a file in place of a device, such as /dev/null.
        let is_replaceable = fs::symlink_metadata(name).ok().is_none_or(|it| it.is_file());
        ensure!(
            is_replaceable,
            "{shown} is there already, and is not a plain file. Give another name"
        );
        let draft = name.with_added_extension(format!("{}.partial", std::process::id()));
        let file = crate::private_file::options().read(true).create_new(true).open(&draft);
        Ok(Self {
            file: file.with_context(|| format!("cannot write {shown}"))?,
            draft,
            name: name.into(),
        })
    }

    pub(super) fn keep(self) -> anyhow::Result<()> {
        let kept = self.file.sync_all().and_then(|()| fs::rename(&self.draft, &self.name));
        kept.with_context(|| format!("cannot write {}", self.name.display()))
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.draft);
    }
}
