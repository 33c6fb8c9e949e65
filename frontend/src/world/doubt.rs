//! Noticing when a run comes to depend on which machine it is on.

use pcf_rt::channels::{Open, STANDARD_OUTPUT};

use super::World;
use crate::service::{Datum, Service, is_up_to_machine};

#[derive(Clone, Copy)]
pub(super) enum Doubt {
    None,
    /// The machine has chosen the bits of a NaN.
    Latent,
    /// The program may have looked at such bits, after it had printed at least this many bytes.
    After(usize),
}

impl World<'_> {
    /// How much of the output is the same on every machine, if the rest of the run may not be.
    pub fn certain_output(&self) -> Option<usize> {
        if let Doubt::After(bytes) = self.doubt { Some(bytes) } else { None }
    }

    #[inline]
    pub(crate) fn note_calculation(
        &mut self,
        service: Service,
        operands: &[Datum],
        result: &Datum,
    ) {
        if matches!(self.doubt, Doubt::None) && is_up_to_machine(service, operands, result) {
            self.doubt = Doubt::Latent;
        }
        if let (Doubt::Latent, Service::BitsOfFloat | Service::BitsOfSingle, [Datum::Float(number)]) =
            (self.doubt, service, operands)
            && number.is_nan()
        {
            // The position in a pipe starts at -1.
            let position = self.channels.get(STANDARD_OUTPUT as i64).and_then(Open::position);
            self.doubt = Doubt::After(position.map_or(0, |position| (position + 1) as usize));
        }
    }
}
