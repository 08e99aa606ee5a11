//! From the bytes of a file to clean text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// What word processors and PDFs make of a `-`.
pub(crate) const DASHES: [char; 5] = ['‐', '‑', '–', '—', '−'];

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and failing those Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => Ok(text.into_owned()),
        _ => Err("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"),
    }
}

/// Our formats are mostly ASCII, so unmarked UTF-16 shows as a zero in every other byte.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) > bytes.len() / 8 {
        UTF_16LE
    } else if zeros(0) > bytes.len() / 8 {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Drops a byte-order mark and a DOS end-of-file mark; makes line ends and no-break spaces plain.
pub(super) fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace(['\u{a0}', '\u{202f}'], " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "café = 1\nb";

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let marked = format!("\u{feff}{TEXT}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(TEXT, u16::to_le_bytes),
            utf16(TEXT, u16::to_be_bytes),
            b"caf\xe9\xa0= 1\r\nb".to_vec(),
            "café = 1\rb\u{1a}".into(),
        ] {
            assert_eq!(normalise(&decode(&bytes).unwrap()), TEXT, "{bytes:?}");
        }
    }

    #[test]
    fn binary_is_refused() {
        assert!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").is_err());
    }
}
