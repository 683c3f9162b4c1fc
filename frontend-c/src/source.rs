//! Source files as editors save them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::Error;

/// The size of the largest file that is read. A device or a pipe may never end.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// How a file's text is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, which includes ASCII.
    Utf8 {
        /// Whether the file starts with a byte-order mark.
        marked: bool,
    },
    /// UTF-16.
    Utf16 {
        /// Whether the file starts with a byte-order mark.
        marked: bool,
        /// Whether each unit's high byte comes first.
        big_endian: bool,
    },
    /// One character for each byte. Whatever is not valid Unicode is read so, which loses nothing.
    Latin1,
}

/// The text of a file, with its line endings as they were, and how it was stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceText {
    /// The text, without a byte-order mark.
    pub text: String,
    /// How to turn it back into the file's bytes.
    pub encoding: Encoding,
}

impl SourceText {
    /// Reads and decodes a file.
    pub fn read(path: &Path) -> Result<SourceText, Error> {
        let read = || {
            let mut bytes = Vec::new();
            File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
            if bytes.len() as u64 > MAX_FILE_BYTES {
                let limit = MAX_FILE_BYTES >> 20;
                return Err(io::Error::other(format!("it is over the limit of {limit} MiB")));
            }
            SourceText::decode(&bytes)
        };
        read().map_err(|cause| Error::Read { path: path.to_owned(), cause })
    }

    /// Decodes a file's bytes. [`Encoding::encode`] gives the same bytes back.
    pub fn decode(bytes: &[u8]) -> io::Result<SourceText> {
        let decoded = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(invalid("it is in UTF-32; save it as UTF-8"));
            }
            [0xff, 0xfe, rest @ ..] => utf16(rest, true, false)?,
            [0xfe, 0xff, rest @ ..] => utf16(rest, true, true)?,
            [1..=127, 0, ..] => utf16(bytes, false, false)?,
            [0, 1..=127, ..] => utf16(bytes, false, true)?,
            _ => {
                let body = bytes.strip_prefix(b"\xef\xbb\xbf");
                let marked = body.is_some();
                match str::from_utf8(body.unwrap_or(bytes)) {
                    Ok(text) => {
                        SourceText { text: text.into(), encoding: Encoding::Utf8 { marked } }
                    }
                    Err(_) if marked => return Err(invalid("it is marked as UTF-8 but is not")),
                    Err(_) => SourceText {
                        text: bytes.iter().copied().map(char::from).collect(),
                        encoding: Encoding::Latin1,
                    },
                }
            }
        };
        if decoded.text.contains('\0') {
            return Err(invalid("it is not text: it contains a zero byte"));
        }
        Ok(decoded)
    }
}

fn invalid(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why)
}

fn utf16(bytes: &[u8], marked: bool, big_endian: bool) -> io::Result<SourceText> {
    let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    match text {
        Ok(text) if odd.is_empty() => {
            Ok(SourceText { text, encoding: Encoding::Utf16 { marked, big_endian } })
        }
        _ => Err(invalid("it starts as UTF-16 but is not")),
    }
}

impl Encoding {
    /// The bytes of a file that holds `text`. Latin-1 writes `?` for a character that it lacks.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let mark = |marked| if marked { "\u{feff}" } else { "" };
        match self {
            Encoding::Utf8 { marked } => [mark(marked), text].concat().into_bytes(),
            Encoding::Utf16 { marked, big_endian } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                mark(marked).encode_utf16().chain(text.encode_utf16()).flat_map(bytes).collect()
            }
            Encoding::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_round_trips() {
        let text = "int x; // café\r\n";
        let mut encodings = vec![Encoding::Latin1];
        for marked in [false, true] {
            encodings.push(Encoding::Utf8 { marked });
            encodings
                .extend([false, true].map(|big_endian| Encoding::Utf16 { marked, big_endian }));
        }
        for encoding in encodings {
            let decoded = SourceText::decode(&encoding.encode(text)).unwrap();
            assert_eq!(decoded, SourceText { text: text.into(), encoding });
        }
    }

    #[test]
    fn what_is_not_text_is_refused() {
        for bytes in
            [&b"\x7fELF\x02\0\0"[..], b"\xff\xfe\0\0a\0\0\0", b"\xff\xfea", b"\xef\xbb\xbf\xe9"]
        {
            assert!(SourceText::decode(bytes).is_err(), "{bytes:?}");
        }
    }
}
