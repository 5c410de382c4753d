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
}

/// A bit for each byte of a chunk.
struct ChunkBits {
    marks: u64,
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
                        |chunk| bits_with_avx2(simd, chunk, delimiter),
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
        let (mut ends, mut all_unusual, mut start) = (Vec::with_capacity(text.len() / 4), 0, 1);
        ends.push(0);
        for chunks in [chunks, &[last]] {
            for chunk in chunks {
                let ChunkBits { mut marks, unusual } = bits_of(chunk);
                let count = ends.len() + marks.count_ones() as usize;
                while marks != 0 {
                    let mut some = [0; AT_ONCE];
                    for end in &mut some {
                        *end = start + marks.trailing_zeros();
                        marks &= marks.wrapping_sub(1);
                    }
                    ends.extend_from_slice(&some);
                }
                ends.truncate(count);
                (all_unusual, start) = (all_unusual | unusual, start + 64);
            }
        }
        let has_quotes = all_unusual != 0;
        let is_plain = !has_quotes || (text.is_ascii() && memchr::memchr(CONTROL_Z, text).is_none());
        is_plain.then_some(Self { ends, has_quotes })
    }
}

fn bits(chunk: &Chunk, delimiter: u8) -> ChunkBits {
    let mut found = ChunkBits { marks: 0, unusual: 0 };
    for (i, &bytes) in chunk.as_chunks().0.iter().enumerate() {
        let bytes = u8x16::from_array(bytes);
        let are = |wanted| bytes.simd_eq(u8x16::splat(wanted));
        found.marks |= u64::from((are(delimiter) | are(b'\n')).to_bitmask()) << (16 * i);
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
    let (avx2, mut found) = (simd.avx2, ChunkBits { marks: 0, unusual: 0 });
    for (i, &bytes) in chunk.as_chunks::<32>().0.iter().enumerate() {
        let bytes = pulp::cast(bytes);
        let (marks, others) = (either(simd, bytes, [delimiter, b'\n']), either(simd, bytes, [b'"', CONTROL_Z]));
        found.marks |= u64::from(avx2._mm256_movemask_epi8(marks) as u32) << (32 * i);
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
                draw if draw < share => b";\n"[random.below(2)],
                _ => b'7',
            };
            let text: Vec<u8> = (0..length).map(&mut byte).collect();
            let ends =
                (0..=length as u32).filter(|&end| end == 0 || b";\n".contains(&text[end as usize - 1])).collect();
            let expected = Some(Marks { ends, has_quotes: text.contains(&b'"') })
                .filter(|_| text.is_ascii() && !text.contains(&CONTROL_Z));
            assert_eq!(Marks::of(&text, b';'), expected);
            assert_eq!(Marks::by(&text, |chunk| bits(chunk, b';')), expected);
        }
    }
}
