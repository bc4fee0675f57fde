//! A ZIP archive of files that are stored as they are (PKWARE's APPNOTE.TXT, section 4.3).

/// The CRC-32 of ISO 3309, bit by bit.
pub(super) fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 };
    !bytes.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}

/// The files must be below 4 GB together. All are dated 1980, so that equal input gives equal bytes.
pub(super) fn archive(files: &[(String, Vec<u8>)]) -> Vec<u8> {
    let short = |values: &[u16]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    let long = |values: &[u32]| Vec::from_iter(values.iter().flat_map(|it| it.to_le_bytes()));
    let (mut out, mut directory) = (Vec::new(), Vec::new());
    for (name, bytes) in files {
        let (size, offset) = (bytes.len() as u32, out.len() as u32);
        // The version needed, flags, method, time and date; the sizes; those of name and extras.
        let facts = [
            short(&[10, 0, 0, 0, 0x21]),
            long(&[crc32(bytes), size, size]),
            short(&[name.len() as u16, 0]),
        ]
        .concat();
        out.extend([b"PK\x03\x04", &facts[..], name.as_bytes(), bytes].concat());
        let place = [short(&[0, 0, 0]), long(&[0, offset])].concat();
        directory
            .extend([b"PK\x01\x02", &short(&[10])[..], &facts, &place, name.as_bytes()].concat());
    }
    let count = files.len() as u16;
    let end = [
        short(&[0, 0, count, count]),
        long(&[directory.len() as u32, out.len() as u32]),
        short(&[0]),
    ]
    .concat();
    [&out[..], &directory, b"PK\x05\x06", &end].concat()
}
