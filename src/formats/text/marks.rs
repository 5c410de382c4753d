//! Finds the delimiters and line feeds of a text, 64 bytes at a time.

use wide::u8x16;

const CONTROL_Z: u8 = 0x1A;
/// So many places are written, found or not, so that the processor need not guess how many a chunk has.
const AT_ONCE: usize = 10;

type Chunk = [u8; 64];

#[derive(Debug, PartialEq)]
pub struct Marks {
    /// Zero, and then the place after each delimiter and line feed.
    pub ends: Vec<u32>,
    pub has_quotes: bool,
    /// Whether a field starts or ends with a blank or a control character.
    pub has_padding: bool,
}

/// A bit for each byte of a chunk.
#[derive(Default)]
struct ChunkBits {
    marks: u64,
    /// The space, and all below it.
    blanks: u64,
    /// Not zero if it has a quote, a Ctrl-Z or a byte that is not ASCII.
    unusual: u32,
}

impl Marks {
    /// `None` if the text has a Ctrl-Z or is not ASCII.
    pub fn of(text: &[u8], delimiter: u8) -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return crate::math::simd::widest(
                #[inline(always)]
                || {
                    Self::by(
                        text,
                        #[inline(always)]
                        move |chunk| bits_with_avx2(simd, chunk, delimiter),
                    )
                },
            );
        }
        Self::by(text, |chunk| bits(chunk, delimiter))
    }

    #[inline(always)]
    fn by(text: &[u8], bits_of: impl Fn(&Chunk) -> ChunkBits) -> Option<Self> {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut last = [b'0'; 64];
        last[..rest.len()].copy_from_slice(rest);
        let (mut all_marks, mut all_unusual, mut count) = (vec![0; chunks.len() + 1], 0, 0);
        // As for the last byte of the chunk before. The text starts as if after a mark.
        let (mut mark_before, mut blank_before, mut padding) = (1, 0, 0);
        for (own_marks, place) in all_marks.iter_mut().zip(0..) {
            let ChunkBits { marks, blanks, unusual } = bits_of(chunks.get(place).unwrap_or(&last));
            let blanks = blanks & !marks;
            padding |= blanks & (marks << 1 | mark_before) | marks & (blanks << 1 | blank_before);
            (mark_before, blank_before) = (marks >> 63, blanks >> 63);
            (*own_marks, all_unusual, count) = (marks, all_unusual | unusual, count + marks.count_ones() as usize);
        }
        let has_quotes = all_unusual != 0;
        if has_quotes && !(text.is_ascii() && memchr::memchr(CONTROL_Z, text).is_none()) {
            return None;
        }
        Some(Self { ends: places_after(&all_marks, count), has_quotes, has_padding: padding != 0 })
    }
}

/// Zero, and then the place after each of the `count` bits that are set.
#[inline(always)]
fn places_after(chunks: &[u64], count: usize) -> Vec<u32> {
    let (mut places, mut found) = (vec![0; 1 + count + AT_ONCE], 1);
    for (number, mut bits) in chunks.iter().copied().enumerate() {
        let (start, mut next) = (1 + 64 * number as u32, found);
        found += bits.count_ones() as usize;
        while bits != 0 {
            for place in &mut places[next..next + AT_ONCE] {
                *place = start + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            next += AT_ONCE;
        }
    }
    places.truncate(1 + count);
    places
}

fn bits(chunk: &Chunk, delimiter: u8) -> ChunkBits {
    let mut found = ChunkBits::default();
    for (i, &bytes) in chunk.as_chunks().0.iter().enumerate() {
        let bytes = u8x16::from_array(bytes);
        let are = |wanted| bytes.simd_eq(u8x16::splat(wanted));
        found.marks |= u64::from((are(delimiter) | are(b'\n')).to_bitmask()) << (16 * i);
        found.blanks |= u64::from(bytes.min(u8x16::splat(b' ')).simd_eq(bytes).to_bitmask()) << (16 * i);
        found.unusual |= (bytes | are(b'"') | are(CONTROL_Z)).to_bitmask();
    }
    found
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn bits_with_avx2(simd: pulp::x86::V3, chunk: &Chunk, delimiter: u8) -> ChunkBits {
    use std::arch::x86_64::__m256i;
    #[inline(always)]
    fn either(simd: pulp::x86::V3, bytes: __m256i, [a, b]: [u8; 2]) -> __m256i {
        let are_a = simd.avx2._mm256_cmpeq_epi8(bytes, pulp::cast([a; 32]));
        simd.avx2._mm256_or_si256(are_a, simd.avx2._mm256_cmpeq_epi8(bytes, pulp::cast([b; 32])))
    }
    let (avx2, mut found) = (simd.avx2, ChunkBits::default());
    for (i, &bytes) in chunk.as_chunks::<32>().0.iter().enumerate() {
        let bytes = pulp::cast(bytes);
        let (marks, others) = (either(simd, bytes, [delimiter, b'\n']), either(simd, bytes, [b'"', CONTROL_Z]));
        found.marks |= u64::from(avx2._mm256_movemask_epi8(marks) as u32) << (32 * i);
        let blanks = avx2._mm256_cmpgt_epi8(pulp::cast([b' ' + 1; 32]), bytes);
        found.blanks |= u64::from(avx2._mm256_movemask_epi8(blanks) as u32) << (32 * i);
        found.unusual |= avx2._mm256_movemask_epi8(avx2._mm256_or_si256(bytes, others)) as u32;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn both_ways_find_what_a_plain_search_does() {
        let mut random = Random::new(1, "marks");
        for _ in 0..5_000 {
            let (length, share) = (random.below(200), random.uniform());
            let mut byte = |_| match random.uniform() {
                draw if draw < 0.005 => [b'"', CONTROL_Z, 0xE9][random.below(3)],
                draw if draw < 0.015 => b" \t\r"[random.below(3)],
                draw if draw < share => b";\n"[random.below(2)],
                _ => b'7',
            };
            let text: Vec<u8> = (0..length).map(&mut byte).collect();
            let ends =
                (0..=length as u32).filter(|&end| end == 0 || b";\n".contains(&text[end as usize - 1])).collect();
            // A text that does not end in a mark has an unfinished field.
            let whole = [&text[..], b"7"].concat();
            let is_padded = |field: &[u8]| field.first().into_iter().chain(field.last()).any(|&byte| byte <= b' ');
            let has_padding = whole.split(|byte| b";\n".contains(byte)).any(is_padded);
            let expected = Some(Marks { ends, has_quotes: text.contains(&b'"'), has_padding })
                .filter(|_| text.is_ascii() && !text.contains(&CONTROL_Z));
            assert_eq!(Marks::of(&text, b';'), expected);
            assert_eq!(Marks::by(&text, |chunk| bits(chunk, b';')), expected);
        }
    }
}
