//! Reads text files in any of the usual encodings and line endings.

use std::io::{self, Read};
use std::path::Path;

pub(super) const MAX_TEXT_BYTES: u64 = 256 << 20;

/// Reads and [`decode`]s a file, or standard input for `-`. An error names the file.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    let read = || {
        let source: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(std::fs::File::open(path)?)
        };
        let mut bytes = Vec::new();
        source.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_TEXT_BYTES {
            let limit = MAX_TEXT_BYTES >> 20;
            return Err(io::Error::other(format!("larger than the limit of {limit} MiB for text")));
        }
        Ok(decode(&bytes))
    };
    read().map_err(|cause| io::Error::new(cause.kind(), format!("{}: {cause}", path.display())))
}

/// Decodes UTF-8 or UTF-16, or else Latin-1, drops a byte-order mark and ends lines with `\n`.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, _, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, 0, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        },
    };
    let text = text.trim_start_matches('\u{feff}');
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
    String::from_utf16_lossy(&units)
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
        };
        for saved in [
            b"caf\xc3\xa9\n".to_vec(),
            b"\xef\xbb\xbfcaf\xc3\xa9\r\n".to_vec(),
            b"caf\xe9\r".to_vec(),
            wide("\u{feff}café\r\n", u16::to_le_bytes),
            wide("\u{feff}café\n", u16::to_be_bytes),
            wide("café\n", u16::to_le_bytes),
        ] {
            assert_eq!(decode(&saved), "café\n");
        }
    }
}
