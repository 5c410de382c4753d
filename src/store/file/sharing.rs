//! Owners, groups and modes that let a team share a store. What the system does not allow is left as it is.

use std::fs::File;
use std::path::Path;

/// Gives the file that replaces `store` its owner, group and mode.
pub fn inherit_from_store(replacement: &File, store: &Path) {
    let Ok(store) = store.metadata() else { return };
    #[cfg(unix)]
    take_owner_and_group(replacement, &store);
    let _ = replacement.set_permissions(store.permissions());
}

/// Opens a new file or folder beside `store` to whoever may write there, since they may replace the store too.
#[cfg(unix)]
pub fn share_with_team(new: &File, store: &Path) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    let (Ok(own), Ok(folder)) = (new.metadata(), super::paths::folder_of(store).metadata()) else { return };
    take_owner_and_group(new, store.metadata().as_ref().unwrap_or(&folder));
    let granted = match own.is_dir() {
        true => folder.mode() & 0o3777,
        false => folder.mode() & 0o666,
    };
    let _ = new.set_permissions(std::fs::Permissions::from_mode(own.mode() | granted));
}

/// A new file inherits its folder's access list.
#[cfg(not(unix))]
pub fn share_with_team(_new: &File, _store: &Path) {}

/// Only root may give a file away, but anyone may give it one of their own groups.
#[cfg(unix)]
fn take_owner_and_group(file: &File, model: &std::fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, Some(model.uid()), Some(model.gid())).or_else(|_| fchown(file, None, Some(model.gid())));
}

/// A copy has the mode of its original, which may be read-only.
pub fn let_owner_write(copy: &Path) {
    let Ok(mut permissions) = copy.metadata().map(|metadata| metadata.permissions()) else { return };
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        permissions.set_mode(permissions.mode() | 0o600);
    }
    #[cfg(not(unix))]
    permissions.set_readonly(false);
    let _ = std::fs::set_permissions(copy, permissions);
}
