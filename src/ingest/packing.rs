//! Packs a trade's time and price into one word, which halves the temporary file and the time spent on it.
//!
//! Both are kept as distances from the first trade's. Rows are packed only if each comes back to the bit.

use crate::math::simd;

/// The price gets so many bits, and the time the others: 19 hours to either side.
const PRICE_BITS: u32 = 17;
const MOST_DECIMALS: i32 = 6;
/// Fewer rows would not repay their `Origin`. The decimals are also guessed from so many.
const FEWEST_ROWS: usize = 32;
/// The word for a trade that would not come back to the bit.
const INEXACT: u64 = u64::MAX;

/// A time and a price's bits.
type TradeWords = [u64; 2];

/// What a packed word of zero stands for.
#[derive(Clone, Copy)]
struct Origin {
    time: u64,
    /// The price, in units of its last decimal.
    units: f64,
    units_in_one: f64,
}

impl Origin {
    fn near(trades: &[TradeWords]) -> Option<Self> {
        let first = trades.get(..FEWEST_ROWS)?;
        let are_whole = |units_in_one: &f64| {
            let mut prices = first.iter().map(|trade| f64::from_bits(trade[1]));
            prices.all(|price| (price * units_in_one).round() / units_in_one == price)
        };
        // Cents at least, as the first prices may be round by chance.
        let units_in_one = (2..=MOST_DECIMALS).map(|decimals| 10f64.powi(decimals)).find(are_whole)?;
        let [time, price] = first[0];
        Some(Self {
            time: time.wrapping_sub(1 << (63 - PRICE_BITS)),
            units: (f64::from_bits(price) * units_in_one).round() - f64::from(1 << (PRICE_BITS - 1)),
            units_in_one,
        })
    }

    #[inline(always)]
    fn pack_exactly(self, trade: TradeWords) -> u64 {
        let word = self.pack(trade);
        let [time, price] = self.unpack(word);
        if (time == trade[0]) & (price == trade[1]) { word } else { INEXACT }
    }

    #[inline(always)]
    fn pack(self, [time, price]: TradeWords) -> u64 {
        let units = simd::nearest_small_integer(f64::from_bits(price) * self.units_in_one - self.units);
        time.wrapping_sub(self.time) << PRICE_BITS | units & ((1 << PRICE_BITS) - 1)
    }

    #[inline(always)]
    fn unpack(self, word: u64) -> TradeWords {
        let units = self.units + simd::small_integer(word & ((1 << PRICE_BITS) - 1));
        [self.time.wrapping_add(word >> PRICE_BITS), (units / self.units_in_one).to_bits()]
    }
}

/// Adds the rows of `parts`, of two words each, to `packed`. If they do not fit, it adds nothing and returns false.
pub fn pack(parts: &[&[u64]], packed: &mut Vec<u64>) -> bool {
    let Some(origin) = parts.first().and_then(|part| Origin::near(part.as_chunks().0)) else { return false };
    let before = packed.len();
    packed.extend([origin.time, origin.units.to_bits(), origin.units_in_one.to_bits()]);
    for part in parts {
        let (trades, start) = (part.as_chunks().0, packed.len());
        simd::extend(packed, trades.iter().map(move |&trade| [origin.pack_exactly(trade)]));
        if !simd::all(packed[start..].iter(), |&word| word != INEXACT) {
            packed.truncate(before);
            return false;
        }
    }
    true
}

/// Adds the rows that one call of `pack` was given.
pub fn unpack(packed: &[u64], rows: &mut Vec<u64>) {
    let [time, units, units_in_one, ref words @ ..] = *packed else { return };
    let origin = Origin { time, units: f64::from_bits(units), units_in_one: f64::from_bits(units_in_one) };
    simd::extend(rows, words.iter().map(move |&word| origin.unpack(word)));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::{HOUR, Nanos};
    use crate::math::random::Random;

    /// In no order, with prices as a parser gives them.
    fn trades(start: Nanos, decimals: i32, random: &mut Random) -> Vec<u64> {
        let trade = |_| {
            let price: f64 = format!("{}e-{decimals}", 100_000 + random.below(60_000)).parse().unwrap();
            [(start + (random.uniform() * 18.0 * HOUR as f64) as Nanos) as u64, price.to_bits()]
        };
        (0..200).flat_map(trade).collect()
    }

    #[test]
    fn trades_take_half_the_room_and_come_back_to_the_bit() {
        let mut random = Random::new(1, "packing");
        for start in [1_700_000_000_000_000_000, -5 * HOUR] {
            for decimals in 2..=MOST_DECIMALS {
                let (rows, mut packed, mut back) = (trades(start, decimals, &mut random), Vec::new(), vec![7]);
                assert!(pack(&[&rows[..100], &rows[100..]], &mut packed), "{decimals}");
                assert_eq!(packed.len(), 203);
                unpack(&packed, &mut back);
                assert_eq!((back[0], &back[1..]), (7, &rows[..]));
            }
        }
    }

    #[test]
    fn one_row_that_would_change_leaves_all_unpacked() {
        let rows = trades(0, 2, &mut Random::new(1, "packing"));
        let odd_prices = [1_300.005, 1_300f64.next_up(), 9_000.0, 1.0, -0.0, f64::NAN, f64::INFINITY];
        let odd_times = [40 * HOUR, -40 * HOUR].map(|time| [time as u64, rows[1]]);
        for odd in odd_prices.map(|price| [rows[0], price.to_bits()]).into_iter().chain(odd_times) {
            let mut packed = vec![7];
            assert!(!pack(&[&rows, &odd], &mut packed), "{odd:?}");
            assert_eq!(packed, [7]);
        }
    }
}
