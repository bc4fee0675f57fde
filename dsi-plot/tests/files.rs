//! Formats by extension, and files replaced whole.

use std::{fs, io};

use dsi_plot::{Figure, Format, Panel, write_atomically};

#[test]
fn the_extension_names_the_format() {
    assert_eq!(Format::of("a.b/c.SVG").unwrap(), Format::Svg);
    assert_eq!(Format::of("c.png").unwrap(), Format::Png);
    for name in ["c.pdf", "png", ""] {
        assert!(Format::of(name).unwrap_err().to_string().contains(".svg or .png"));
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    fs::write(&path, "old").unwrap();
    let outcome = write_atomically(&path, |out| {
        out.write_all(&[b'x'; 100_000])?;
        Err::<(), _>(io::Error::other("stopped"))
    });
    assert_eq!(outcome.unwrap_err().to_string(), "stopped");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_missing_folder_is_an_error_that_names_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let error =
        Figure::new(Panel::lines([])).save(folder.path().join("absent/plot.svg")).unwrap_err();
    assert!(error.to_string().contains("plot.svg"));
    assert!(!error.to_string().contains(".dsi-"), "{error}");
}

#[cfg(unix)]
#[test]
fn permissions_and_links_fare_as_in_an_ordinary_write() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let [plain, ours, link] = ["plain", "ours", "link"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    write_atomically(&ours, |out| write!(out, "first")).unwrap();
    assert_eq!(mode(&ours), mode(&plain));

    fs::set_permissions(&ours, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&ours, &link).unwrap();
    write_atomically(&link, |out| write!(out, "second")).unwrap();
    assert!(link.is_symlink());
    assert_eq!((fs::read_to_string(&ours).unwrap().as_str(), mode(&ours)), ("second", 0o640));
}
