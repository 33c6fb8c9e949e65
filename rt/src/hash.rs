//! The steps of `Hashtbl.hash`, which gives OCaml's numbers: MurmurHash3 over the first few parts of
//! a value, breadth first.
//!
//! A state is one word. From the lowest bit up it has the hash in 32 bits, how many more parts may be
//! looked at in 10, and then how many more may be numbers or strings. Once either count is 0, no
//! step changes it.

const ONE_PART: i64 = 1 << 32;
/// The bits that count the parts.
pub const PARTS: i64 = 1023 * ONE_PART;
pub const ONE_LEAF: i64 = 1 << 42;

/// What a number stands for.
#[derive(Clone, Copy)]
pub enum Part {
    /// An integer, a character, or the place of a constructor among those without fields.
    Immediate,
    /// OCaml's word for a block's size and tag.
    Header,
    Int32,
    Int64,
    Nativeint,
    /// A part that adds nothing itself, such as a function or what holds floats.
    Blank,
}

pub const fn header(size: i64, tag: i64) -> i64 {
    size << 10 | tag
}

pub const fn is_spent(state: i64) -> bool {
    state & PARTS == 0 || state < ONE_LEAF
}

fn mix(hash: u32, word: u32) -> u32 {
    let word = word.wrapping_mul(0xCC9E_2D51).rotate_left(15).wrapping_mul(0x1B87_3593);
    (hash ^ word).rotate_left(13).wrapping_mul(5).wrapping_add(0xE654_6B64)
}

#[inline(always)]
fn step(state: i64, cost: i64, change: impl FnOnce(u32) -> u32) -> i64 {
    if is_spent(state) {
        state
    } else {
        (state - cost) >> 32 << 32 | i64::from(change(state as u32))
    }
}

/// `part` is the number of a [`Part`].
pub fn number(state: i64, part: i64, number: i64) -> i64 {
    // A word that fits in 32 bits hashes as it would on a machine with those.
    let narrowed = |word: i64| word >> 32 ^ word >> 63 ^ word;
    let is = |wanted: Part| part == wanted as i64;
    let (cost, word) = match () {
        () if is(Part::Immediate) => (ONE_LEAF, narrowed(number << 1 | 1)),
        () if is(Part::Header) => (0, number),
        () if is(Part::Int32) => (ONE_LEAF, number),
        () if is(Part::Int64) => (ONE_LEAF, number >> 32 ^ number),
        () if is(Part::Nativeint) => (ONE_LEAF, narrowed(number)),
        () => return step(state, ONE_PART, |hash| hash),
    };
    step(state, ONE_PART + cost, |hash| mix(hash, word as u32))
}

/// Does not count as a part, since an array of floats is just one.
pub fn float(state: i64, number: f64) -> i64 {
    let bits = if number.is_nan() { 0x7FF0_0000_0000_0001 } else { (number + 0.0).to_bits() };
    step(state, ONE_LEAF, |hash| mix(mix(hash, bits as u32), (bits >> 32) as u32))
}

pub fn string(state: i64, bytes: &[u8]) -> i64 {
    step(state, ONE_PART + ONE_LEAF, |hash| {
        let (words, rest) = bytes.as_chunks();
        let hash = words.iter().fold(hash, |hash, &word| mix(hash, u32::from_le_bytes(word)));
        let last = rest.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
        (if rest.is_empty() { hash } else { mix(hash, last) }) ^ bytes.len() as u32
    })
}
