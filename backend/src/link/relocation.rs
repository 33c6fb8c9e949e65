//! Filling in addresses. Each kind of relocation is a formula, and a field that receives its value.

use object::Endianness;
use object::elf::*;

use super::objects::{PieceId, Relocation};
use super::{Image, failed};
use crate::{Error, Target};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Formula {
    Absolute,
    /// From the field's own address.
    Relative,
    /// From the field's page of 4 KiB to the target's.
    Pages,
    /// That of the relocation at the symbol, whose upper bits this one completes.
    Paired,
    /// These two change what the field holds.
    Add,
    Subtract,
}

/// Moves this many bits, from this one of the value on, to that one of the field.
type Run = (u32, u32, u32);

#[derive(Clone, Copy)]
pub(super) struct Rule {
    formula: Formula,
    /// The field's, in bytes.
    size: usize,
    runs: &'static [Run],
    /// The value must fit in this many bits, with its sign.
    width: u32,
    alignment: i64,
    /// The machine will add the lowest 12 bits as a signed number, so the others must make up for it.
    is_rounded: bool,
    /// The target is a word that holds the symbol's address.
    is_indirect: bool,
}

const fn field(formula: Formula, size: usize, runs: &'static [Run]) -> Rule {
    Rule { formula, size, runs, width: 64, alignment: 1, is_rounded: false, is_indirect: false }
}

/// A field that is a whole number of bytes.
const fn whole(formula: Formula, size: usize) -> Rule {
    field(formula, size, &[(64, 0, 0)])
}

impl Rule {
    const fn within(self, width: u32) -> Self {
        Self { width, ..self }
    }

    const fn aligned(self, alignment: i64) -> Self {
        Self { alignment, ..self }
    }

    const fn rounded(self) -> Self {
        Self { is_rounded: true, width: 32, ..self }
    }

    const fn indirect(self) -> Self {
        Self { is_indirect: true, ..self }
    }

    pub(super) fn is_indirect(self) -> bool {
        self.is_indirect
    }

    /// Gives nothing if the value does not fit.
    fn write(self, mut value: i64, bytes: &mut [u8], endian: Endianness) -> Option<()> {
        let bytes = bytes.get_mut(..self.size)?;
        let byte_order = |bytes: &mut [u8]| (endian == Endianness::Big).then(|| bytes.reverse());
        byte_order(bytes);
        let mut word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        value = match self.formula {
            Formula::Add => (word as i64).wrapping_add(value),
            Formula::Subtract => (word as i64).wrapping_sub(value),
            _ if self.is_rounded => (value + 0x800) & !0xFFF | value & 0xFFF,
            _ => value,
        };
        let spare = 64 - self.width;
        if value << spare >> spare != value || value % self.alignment != 0 {
            return None;
        }
        for &(count, from, to) in self.runs {
            let mask = u64::MAX >> (64 - count);
            word = word & !(mask << to) | ((value >> from) as u64 & mask) << to;
        }
        bytes.copy_from_slice(&word.to_le_bytes()[..self.size]);
        byte_order(bytes);
        Some(())
    }
}

use Formula::*;

const ADDRESS: Rule = whole(Absolute, 8);
const SHORT_ADDRESS: Rule = whole(Absolute, 4).within(32);
const DISTANCE: Rule = whole(Relative, 4).within(32);

fn x86_64(kind: RelocationType) -> Option<Rule> {
    Some(match kind {
        R_X86_64_64 => ADDRESS,
        R_X86_64_32 | R_X86_64_32S => SHORT_ADDRESS,
        R_X86_64_PC32 | R_X86_64_PLT32 => DISTANCE,
        R_X86_64_PC64 => whole(Relative, 8),
        R_X86_64_GOTPCREL | R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX => DISTANCE.indirect(),
        _ => return None,
    })
}

fn aarch64(kind: RelocationType) -> Option<Rule> {
    const PAGE: Rule = field(Pages, 4, &[(2, 12, 29), (19, 14, 5)]).within(33);
    const WORD_IN_PAGE: Rule = field(Absolute, 4, &[(9, 3, 10)]).aligned(8);
    Some(match kind {
        R_AARCH64_ABS64 => ADDRESS,
        R_AARCH64_ABS32 => SHORT_ADDRESS,
        R_AARCH64_PREL64 => whole(Relative, 8),
        R_AARCH64_PREL32 => DISTANCE,
        R_AARCH64_CALL26 | R_AARCH64_JUMP26 => {
            field(Relative, 4, &[(26, 2, 0)]).within(28).aligned(4)
        }
        R_AARCH64_ADR_PREL_PG_HI21 => PAGE,
        R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC => {
            field(Absolute, 4, &[(12, 0, 10)])
        }
        R_AARCH64_LDST16_ABS_LO12_NC => field(Absolute, 4, &[(11, 1, 10)]).aligned(2),
        R_AARCH64_LDST32_ABS_LO12_NC => field(Absolute, 4, &[(10, 2, 10)]).aligned(4),
        R_AARCH64_LDST64_ABS_LO12_NC => WORD_IN_PAGE,
        R_AARCH64_LDST128_ABS_LO12_NC => field(Absolute, 4, &[(8, 4, 10)]).aligned(16),
        R_AARCH64_ADR_GOT_PAGE => PAGE.indirect(),
        R_AARCH64_LD64_GOT_LO12_NC => WORD_IN_PAGE.indirect(),
        _ => return None,
    })
}

/// Nothing is relaxed, so the hints for that, which have no symbol, are not even read.
fn riscv64(kind: RelocationType) -> Option<Rule> {
    const UPPER: &[Run] = &[(20, 12, 12)];
    const LOAD: &[Run] = &[(12, 0, 20)];
    const STORE: &[Run] = &[(5, 0, 7), (7, 5, 25)];
    const BRANCH: &[Run] = &[(4, 1, 8), (6, 5, 25), (1, 11, 7), (1, 12, 31)];
    const JUMP: &[Run] = &[(10, 1, 21), (1, 11, 20), (8, 12, 12), (1, 20, 31)];
    const SHORT_BRANCH: &[Run] = &[(2, 1, 3), (2, 3, 10), (1, 5, 2), (2, 6, 5), (1, 8, 12)];
    const SHORT_JUMP: &[Run] = &[
        (3, 1, 3),
        (1, 4, 11),
        (1, 5, 2),
        (1, 6, 7),
        (1, 7, 6),
        (2, 8, 9),
        (1, 10, 8),
        (1, 11, 12),
    ];
    Some(match kind {
        R_RISCV_64 => ADDRESS,
        R_RISCV_32 => SHORT_ADDRESS,
        R_RISCV_32_PCREL => DISTANCE,
        R_RISCV_CALL | R_RISCV_CALL_PLT => {
            field(Relative, 8, &[(20, 12, 12), (12, 0, 52)]).rounded()
        }
        R_RISCV_BRANCH => field(Relative, 4, BRANCH).within(13).aligned(2),
        R_RISCV_JAL => field(Relative, 4, JUMP).within(21).aligned(2),
        R_RISCV_RVC_BRANCH => field(Relative, 2, SHORT_BRANCH).within(9).aligned(2),
        R_RISCV_RVC_JUMP => field(Relative, 2, SHORT_JUMP).within(12).aligned(2),
        R_RISCV_PCREL_HI20 => field(Relative, 4, UPPER).rounded(),
        R_RISCV_GOT_HI20 => field(Relative, 4, UPPER).rounded().indirect(),
        R_RISCV_PCREL_LO12_I => field(Paired, 4, LOAD),
        R_RISCV_PCREL_LO12_S => field(Paired, 4, STORE),
        R_RISCV_HI20 => field(Absolute, 4, UPPER).rounded(),
        R_RISCV_LO12_I => field(Absolute, 4, LOAD),
        R_RISCV_LO12_S => field(Absolute, 4, STORE),
        R_RISCV_SET6 => field(Absolute, 1, &[(6, 0, 0)]),
        R_RISCV_SET8 => whole(Absolute, 1),
        R_RISCV_SET16 => whole(Absolute, 2),
        R_RISCV_SET32 => whole(Absolute, 4),
        R_RISCV_ADD8 => whole(Add, 1),
        R_RISCV_ADD16 => whole(Add, 2),
        R_RISCV_ADD32 => whole(Add, 4),
        R_RISCV_ADD64 => whole(Add, 8),
        R_RISCV_SUB6 => field(Subtract, 1, &[(6, 0, 0)]),
        R_RISCV_SUB8 => whole(Subtract, 1),
        R_RISCV_SUB16 => whole(Subtract, 2),
        R_RISCV_SUB32 => whole(Subtract, 4),
        R_RISCV_SUB64 => whole(Subtract, 8),
        _ => return None,
    })
}

fn s390x(kind: RelocationType) -> Option<Rule> {
    const HALFWORDS: Rule = field(Relative, 4, &[(32, 1, 0)]).within(33).aligned(2);
    Some(match kind {
        R_390_64 => ADDRESS,
        R_390_32 => SHORT_ADDRESS,
        R_390_PC64 => whole(Relative, 8),
        R_390_PC32 => DISTANCE,
        R_390_PC32DBL | R_390_PLT32DBL => HALFWORDS,
        R_390_GOTENT => HALFWORDS.indirect(),
        _ => return None,
    })
}

pub(super) fn machine(target: Target) -> Machine {
    match target {
        Target::X86_64 | Target::Windows => EM_X86_64,
        Target::Aarch64 => EM_AARCH64,
        Target::Riscv64 => EM_RISCV,
        Target::S390x => EM_S390,
    }
}

/// The kind that fills a word with an address.
pub(super) fn address(target: Target) -> RelocationType {
    match target {
        Target::X86_64 | Target::Windows => R_X86_64_64,
        Target::Aarch64 => R_AARCH64_ABS64,
        Target::Riscv64 => R_RISCV_64,
        Target::S390x => R_390_64,
    }
}

fn name(target: Target, kind: RelocationType) -> String {
    let known = machine_names(machine(target)).r.name(kind);
    known.map_or_else(|| format!("number {}", kind.0), str::to_owned)
}

pub(super) fn rule(target: Target, kind: RelocationType) -> Result<Rule, Error> {
    let known = match target {
        Target::X86_64 | Target::Windows => x86_64(kind),
        Target::Aarch64 => aarch64(kind),
        Target::Riscv64 => riscv64(kind),
        Target::S390x => s390x(kind),
    };
    known.ok_or_else(|| {
        failed(format_args!("the relocation {} for {target} is unknown", name(target, kind)))
            .help("please report this; meanwhile PCF_LINKER can name another linker")
    })
}

impl Image<'_> {
    pub(super) fn relocate(&self, id: PieceId, bytes: &mut [u8]) -> Result<(), Error> {
        let (target, endian) = (self.objects.target, self.objects.endian());
        for relocation in &self.objects.pieces[id].relocations {
            let rule = rule(target, relocation.kind)?;
            let value = self.value(rule.formula, id, relocation)?;
            let field = bytes.get_mut(relocation.offset as usize..);
            field.and_then(|field| rule.write(value, field, endian)).ok_or_else(|| {
                let kind = name(target, relocation.kind);
                let symbol = self.objects.symbols[relocation.symbol].name.escape_ascii();
                failed(format_args!("`{symbol}` is out of reach of the relocation {kind}"))
            })?;
        }
        Ok(())
    }

    fn value(&self, formula: Formula, id: PieceId, relocation: &Relocation) -> Result<i64, Error> {
        let target = (self.address(relocation.symbol)? as i64).wrapping_add(relocation.addend);
        let place = self.address_of_piece(id).wrapping_add(relocation.offset) as i64;
        Ok(match formula {
            Absolute | Add | Subtract => target,
            Relative => target.wrapping_sub(place),
            Pages => (target & !0xFFF).wrapping_sub(place & !0xFFF),
            Paired => {
                let label = self.objects.symbols[relocation.symbol].offset;
                let upper = self.objects.pieces[id]
                    .relocations
                    .iter()
                    .find(|upper| upper.offset == label.wrapping_add_signed(relocation.addend));
                self.value(
                    Relative,
                    id,
                    upper.ok_or_else(|| failed("half an address is missing"))?,
                )?
            }
        })
    }
}
