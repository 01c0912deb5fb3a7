//! One vector of f32 with arithmetic operators, and the choice of instruction set.

use std::sync::LazyLock;

use pulp::{Arch, Simd};

/// The widest instruction set of this CPU, unless `CHRONODEC_SIMD` asks for a narrower one.
pub fn arch() -> Arch {
    static ARCH: LazyLock<Arch> =
        LazyLock::new(|| match std::env::var("CHRONODEC_SIMD").as_deref() {
            Ok("scalar") => Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            _ => Arch::new(),
        });
    *ARCH
}

pub fn instruction_set() -> &'static str {
    match arch() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "NEON",
        _ => "scalar",
    }
}

/// Evaluates `$body` with `$simd` bound to the instruction set. What the body calls must be
/// `#[inline(always)]`, or it is compiled without that instruction set.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::engine::cpu::kernel::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::engine::cpu::kernel::dispatch!(@with $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::engine::cpu::kernel::dispatch!(@with $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::engine::cpu::kernel::dispatch!(@with $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                $crate::engine::cpu::kernel::dispatch!(@with $simd, $body)
            }
        }
    };
    (@with $simd:ident, $body:expr) => {
        $crate::engine::cpu::kernel::vectorize($simd, #[inline(always)] || $body)
    };
}

/// The bound makes the closure a plain `FnOnce`. Any other kind is called through a shim that may
/// stay out of line, and so lose the instruction set.
#[inline(always)]
pub fn vectorize<S: Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

pub(crate) use dispatch;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f32s);

macro_rules! operator {
    ($trait:ident, $method:ident, $assign_trait:ident, $assign:ident, $pulp:ident) => {
        impl<S: Simd> std::ops::$trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$pulp(self.1, other.1))
            }
        }

        impl<S: Simd> std::ops::$trait<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                Self(self.0, self.0.$pulp(self.1, self.0.splat_f32s(other)))
            }
        }

        impl<S: Simd> std::ops::$assign_trait for Lanes<S> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                self.1 = self.0.$pulp(self.1, other.1);
            }
        }
    };
}

operator!(Add, add, AddAssign, add_assign, add_f32s);
operator!(Sub, sub, SubAssign, sub_assign, sub_f32s);
operator!(Mul, mul, MulAssign, mul_assign, mul_f32s);
operator!(Div, div, DivAssign, div_assign, div_f32s);

/// Adding this to a small float leaves it, rounded, in the low bits of the mantissa.
pub(super) const ROUNDER: f32 = 12_582_912.0;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    /// Vector number `index` of `values`, which need no alignment.
    #[inline(always)]
    pub fn read(simd: S, values: &[f32], index: usize) -> Self {
        let values = &values[index * S::F32_LANES..][..S::F32_LANES];
        Self(simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(values)))
    }

    /// The signed integers that the lanes' bits spell, as floats.
    #[inline(always)]
    pub fn bits_as_integer(self) -> Self {
        let mut lanes = [self.1];
        for lane in bytemuck::cast_slice_mut::<_, f32>(&mut lanes) {
            *lane = lane.to_bits() as i32 as f32;
        }
        Self(self.0, lanes[0])
    }

    /// self·factor + addend
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, factor.1, addend.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f32s(self.1))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        Self::splat(self.0, 1.0) / self
    }

    /// `yes` where self > other, and `no` elsewhere, also for NaN.
    #[inline(always)]
    pub fn if_above(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f32s(self.0.greater_than_f32s(self.1, other.1), yes.1, no.1))
    }

    #[inline(always)]
    pub fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f32s(self.0.equal_f32s(self.1, other.1), yes.1, no.1))
    }

    /// 1 where the lane holds this class number, else 0.
    #[inline(always)]
    pub fn is(self, class: usize) -> Self {
        let simd = self.0;
        self.if_equal(
            Self::splat(simd, class as f32),
            Self::splat(simd, 1.0),
            Self::splat(simd, 0.0),
        )
    }

    /// The numbers of the lanes that do not hold 1.
    #[inline(always)]
    pub fn other_than_one(self) -> Vec<usize> {
        let lanes = [self.1];
        let lanes: &[f32] = bytemuck::cast_slice(&lanes);
        (0..lanes.len()).filter(|&lane| lanes[lane] != 1.0).collect()
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.0.reduce_max_f32s(self.1)
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum_f32s(self.1)
    }

    /// eˣ = 2ⁿ·eʳ with |r| ≤ ln(2)/2, to 2e-7. The argument is held within ±40, where products
    /// of results stay clear of the slow subnormal range.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let simd = self.0;
        let x = self.max(Self::splat(simd, -40.0)).min(Self::splat(simd, 40.0));
        let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
        let n = shifted - ROUNDER;
        // ln 2 in two parts, the first short enough for an exact product.
        let r = x - n * (355.0 / 512.0) + n * 2.121_944_4e-4;
        let mut series = Self::splat(simd, 1.0 / 720.0);
        for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
            series = series.mul_add(r, Self::splat(simd, coefficient));
        }
        let exponent = simd.wrapping_dyn_shl_u32s(bytemuck::cast(shifted.1), simd.splat_u32s(23));
        Self(simd, bytemuck::cast(simd.add_u32s(bytemuck::cast(series.1), exponent)))
    }

    /// ln x = n·ln 2 + 2·artanh((m − 1)/(m + 1)) for x = 2ⁿ·m ≥ 1 with m within √2 of 1.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let (simd, bits): (S, S::u32s) = (self.0, bytemuck::cast(self.1));
        let lowest = simd.splat_u32s(std::f32::consts::FRAC_1_SQRT_2.to_bits());
        let n = simd.wrapping_dyn_shr_u32s(simd.sub_u32s(bits, lowest), simd.splat_u32s(23));
        let m = simd.sub_u32s(bits, simd.wrapping_dyn_shl_u32s(n, simd.splat_u32s(23)));
        let n = simd.add_u32s(n, simd.splat_u32s(ROUNDER.to_bits()));
        let (n, m) = (Self(simd, bytemuck::cast(n)) - ROUNDER, Self(simd, bytemuck::cast(m)));
        let t = (m - 1.0) / (m + 1.0);
        let mut series = Self::splat(simd, 2.0 / 9.0);
        for coefficient in [2.0 / 7.0, 0.4, 2.0 / 3.0, 2.0] {
            series = series.mul_add(t * t, Self::splat(simd, coefficient));
        }
        n * std::f32::consts::LN_2 + t * series
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_are_accurate_to_single_precision() {
        for step in -3900..3900 {
            let x = step as f32 / 100.0;
            let exp = dispatch!(simd => Lanes::splat(simd, x).exp().largest());
            assert!((f64::from(exp) / f64::from(x).exp() - 1.0).abs() < 4e-7, "exp {x}");
            let x = 1.0 + x.abs();
            let ln = dispatch!(simd => Lanes::splat(simd, x).ln().largest());
            assert!((f64::from(ln) - f64::from(x).ln()).abs() < 4e-7, "ln {x}");
        }
    }
}
