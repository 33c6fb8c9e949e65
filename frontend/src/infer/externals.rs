//! `external`. OCaml's own primitives are the library's functions, and any other name is C's.

use super::scope::{Entry, Sort, Value};
use super::{Inference, Inferred};
use crate::core::Binding;
use crate::syntax::{Annotation, Name, absent};
use crate::types::Type;

/// Each primitive, and then the library's name for it.
const PRIMITIVES: &str = "\
    %addint + %subint - %mulint * %divint / %modint mod %negint ~- %succint succ %andint land \
    %orint lor %xorint lxor %lslint lsl %lsrint lsr %asrint asr %predint Int.pred \
    %addfloat +. %subfloat -. %mulfloat *. %divfloat /. %negfloat ~-. %absfloat abs_float \
    %floatofint float %intoffloat truncate %equal = %notequal <> %lessthan < %lessequal <= \
    %greaterthan > %greaterequal >= %compare compare %eq == %noteq != %boolnot not %sequand && \
    %sequor || %ignore ignore %identity Fun.id %opaque Sys.opaque_identity %revapply |> %apply @@ \
    %raise raise %reraise raise %raise_notrace raise %makemutable ref %incr incr %decr decr \
    %array_length Array.length %array_safe_get Array.get %array_safe_set Array.set \
    %array_unsafe_get Array.get %array_unsafe_set Array.set %string_length String.length \
    %string_safe_get String.get %string_unsafe_get String.get %bytes_length Bytes.length \
    %bytes_safe_get Bytes.get %bytes_safe_set Bytes.set %bytes_unsafe_get Bytes.get \
    %bytes_unsafe_set Bytes.set %lazy_force Lazy.force %int32_add Int32.add %int32_sub Int32.sub \
    %int32_mul Int32.mul %int64_add Int64.add %int64_sub Int64.sub %int64_mul Int64.mul \
    caml_make_vect Array.make caml_create_bytes Bytes.create caml_sqrt_float sqrt \
    caml_sin_float sin caml_cos_float cos caml_exp_float exp caml_log_float log \
    caml_power_float ** caml_sys_time Sys.time caml_compare compare caml_int_compare Int.compare \
    caml_int_of_string int_of_string caml_float_of_string float_of_string %field0 fst %field1 snd \
    %bytes_to_string Bytes.unsafe_to_string %bytes_of_string Bytes.unsafe_of_string \
    caml_blit_string String.blit";

impl<'a> Inference<'a> {
    pub(super) fn external(
        &mut self,
        name: Name<'a>,
        annotation: Annotation,
        symbol: Name,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<()> {
        let wanted = self.specified_value(annotation)?;
        let sides = if let Value::Sealed(sealed) = &wanted {
            self.unifier.as_function(sealed.ty)
        } else {
            None
        };
        let words: Vec<_> = PRIMITIVES.split_whitespace().collect();
        let known = match (symbol.text, sides) {
            ("%identity", Some((Type::CHAR, Type::INT))) => Some("Char.code"),
            ("%identity", Some((Type::INT, Type::CHAR))) => Some("Char.unsafe_chr"),
            _ => words.chunks(2).find(|pair| pair[0] == symbol.text).map(|pair| pair[1]),
        };
        if known.is_none() && !symbol.text.starts_with('%') && !self.is_ocaml_code() {
            return self.c_function(name, annotation, symbol, bindings);
        }
        let refusal = || absent::EXTERNALS.error(symbol.span);
        let found = self.library_value(known.ok_or_else(refusal)?);
        let value = self.implement(found.clone(), wanted, name, bindings).map_err(|_| refusal())?;
        // A function could not leave its second operand out.
        let value = if matches!(symbol.text, "%sequand" | "%sequor") { found } else { value };
        self.define(Sort::Value, name, Entry::Value(value));
        Ok(())
    }
}
