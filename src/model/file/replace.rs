//! Puts a new model file in place, so that an older one stays whole until the new one is.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::error::{Result, error};

/// Has `write` fill a new file, which then takes the place of any at `path`.
pub(super) fn atomically(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    replace(path, write).map_err(|cause| {
        error!(
            Io,
            "cannot save the model to {}: {cause}; any earlier file there is unchanged, so \
                 check the path, its permissions and the free space, and save again",
            path.display()
        )
    })
}

fn replace(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let (path, existing) = target_of(path)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".ckrylov-").suffix(".partial");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let folder = path.parent().unwrap_or(&path);
    let mut temporary = builder.tempfile_in(folder)?;
    if let Some(existing) = existing {
        take_over_access(temporary.as_file(), &existing)?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    // Makes the rename itself durable, on the systems that can.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Where `path` leads, and the file there if there is one. A rename would replace a link or a
/// read-only file without asking, so this refuses what GNU `cp` does.
fn target_of(path: &Path) -> io::Result<(PathBuf, Option<Metadata>)> {
    let existing = match fs::metadata(path) {
        Ok(existing) => existing,
        Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
        Err(_) => {
            return match fs::read_link(path) {
                Ok(missing) => Err(io::Error::other(format!(
                    "it is a symbolic link to {}, which does not exist (remove the link, or save to that path)",
                    missing.display()
                ))),
                Err(_) => Ok((std::path::absolute(path)?, None)),
            };
        }
    };
    if !existing.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // Only the system knows all that decides this: modes, access lists, privileges and mounts.
    File::options().write(true).open(path).map_err(|cause| {
        io::Error::other(format!("the file there may not be overwritten: {cause}"))
    })?;
    Ok((fs::canonicalize(path)?, Some(existing)))
}

/// Gives the new file the old one's mode, and its group and owner as far as this process may.
fn take_over_access(file: &File, existing: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(existing.gid()));
        let _ = fchown(file, Some(existing.uid()), None);
    }
    file.set_permissions(existing.permissions())
}
