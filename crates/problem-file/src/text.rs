//! Files to text, whatever they were saved with.

use std::{borrow::Cow, fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, ErrorKind};

/// Reads a file of at most `limit` bytes as text.
pub(crate) fn read(path: &Path, limit: usize) -> Result<String, Error> {
    decode(&read_bytes(path, limit)?, None).map_err(|error| error.in_file(path))
}

/// Fails for a file of more than `limit` bytes. One that cannot be read passes, and fails later with its cause.
pub(crate) fn check_size(path: &Path, limit: usize) -> Result<(), Error> {
    let size = path.metadata().map_or(0, |metadata| metadata.len());
    Error::check_count("bytes in the file", size.try_into().unwrap_or(usize::MAX), limit)
}

pub(crate) fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let unreadable = |error| Error::new(ErrorKind::Unreadable, format!("cannot read the file: {error}"));
    let read = || {
        let (file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
        check_size(path, limit)?;
        file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        Error::check_count("bytes in the file", bytes.len(), limit).map(|()| bytes)
    };
    read().map_err(|error| error.in_file(path))
}

/// Text with `\n` as its line end. Where the bytes mark no encoding and are not UTF-8, they have the
/// encoding given, or else Windows-1252.
pub(crate) fn decode(bytes: &[u8], given: Option<&'static Encoding>) -> Result<String, Error> {
    let zeros =
        |parity: usize| bytes.iter().take(400).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match given {
        _ if zeros(1) > bytes.len().min(400) / 4 => UTF_16LE,
        _ if zeros(0) > bytes.len().min(400) / 4 => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        given => given.unwrap_or(WINDOWS_1252),
    };
    // A byte-order mark wins over the encoding that was guessed.
    let (text, _, _) = encoding.decode(bytes);
    if text.contains('\0') {
        return Err(Error::new(ErrorKind::Unreadable, "this is not a text file")
            .with_help("save it as CSV or as plain text"));
    }
    Ok(normalised(&text))
}

pub(crate) fn normalised(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}

/// Text with a plain space for every other kind, and without the marks that take no room.
pub(crate) fn plain_spaces(text: &str) -> Cow<'_, str> {
    const INVISIBLE: [char; 5] = ['\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'];
    if text.is_ascii() {
        return text.into();
    }
    let plain =
        |character: char| if character.is_whitespace() && !character.is_ascii() { ' ' } else { character };
    text.chars().filter(|character| !INVISIBLE.contains(character)).map(plain).collect()
}
