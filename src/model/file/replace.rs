//! Puts a new model file in place, so that an older one stays whole until the new one is.

use std::fs::File;
use std::path::Path;

use crate::error::{Result, error};

/// Has `write` fill a new file, which then takes the place of any at `path`.
pub(super) fn atomically(
    path: &Path,
    write: impl FnOnce(&mut File) -> std::io::Result<()>,
) -> Result<()> {
    replace(path, write).map_err(|cause| {
        error!(
            Io,
            "cannot save the model to {}: {cause}; any earlier file there is unchanged, so \
                 check the folder, its permissions and its free space, and save again",
            path.display()
        )
    })
}

fn replace(
    path: &Path,
    write: impl FnOnce(&mut File) -> std::io::Result<()>,
) -> std::io::Result<()> {
    // Through a link, replace the file and keep the link.
    let path = std::fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".ckrylov-").suffix(".partial");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let existing = std::fs::metadata(&path).ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    let folder = path.parent().unwrap_or(&path);
    let mut temporary = builder.tempfile_in(folder)?;
    if let Some(existing) = existing {
        temporary
            .as_file()
            .set_permissions(existing.permissions())?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    // Makes the rename itself durable, on the systems that can.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
