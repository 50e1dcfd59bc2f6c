//! The floating-point control and status registers.
//!
//! C's `fenv.h` knows nothing of flush-to-zero, and on x86-64 stores the whole x87 state each time.
//! So the two common processors are asked directly, and a register is written only if it differs.

pub(super) use self::processor::Environment;

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::arch::asm;

    const SSE_FLAGS: u32 = 0x3f;
    const SSE_DEFAULT: u32 = 0x1f80;
    const X87_DEFAULT: u16 = 0x037f;
    const X87_FLAGS: u16 = 0x3f;

    /// Rust computes with SSE alone, but the C library's mathematics may use the x87 unit.
    #[derive(Clone, Copy)]
    pub struct Environment {
        sse: u32,
        x87_control: u16,
        x87_flags: u16,
    }

    impl Environment {
        pub fn replace_with_default() -> Self {
            let found = Self::current();
            let default = Self {
                sse: SSE_DEFAULT | found.sse & SSE_FLAGS,
                x87_control: X87_DEFAULT,
                ..found
            };
            default.install_over(found);
            found
        }

        pub fn restore(self) {
            self.install_over(Self::current());
        }

        fn current() -> Self {
            let (mut sse, mut x87_control) = (0_u32, 0_u16);
            let x87_status: u16;
            // SAFETY: these only copy registers into variables of their sizes, and never trap.
            unsafe {
                asm!("stmxcsr [{}]", "fnstcw [{}]", "fnstsw ax",
                    in(reg) &raw mut sse, in(reg) &raw mut x87_control, out("ax") x87_status,
                    options(nostack));
            }
            Self {
                sse,
                x87_control,
                x87_flags: x87_status & X87_FLAGS,
            }
        }

        fn install_over(self, current: Self) {
            if self.sse != current.sse {
                // SAFETY: the value is the default or was read from this register. The library
                // computes only while the default, which the compiler assumes, is installed.
                unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.sse, options(nostack)) };
            }
            // An unmasked flag is an exception that waits for the next x87 instruction.
            let pending = current.x87_flags & !current.x87_control != 0;
            if self.x87_flags != current.x87_flags || pending {
                self.install_whole_x87();
            } else if self.x87_control != current.x87_control {
                // SAFETY: as for the SSE register, and no exception is pending.
                unsafe {
                    asm!("fldcw [{}]", in(reg) &raw const self.x87_control, options(nostack))
                };
            }
        }

        #[cold]
        fn install_whole_x87(self) {
            let mut image = [0_u16; 14];
            // SAFETY: the image has the instruction's 28 bytes. It masks all exceptions, untrapped.
            unsafe { asm!("fnstenv [{}]", in(reg) &raw mut image, options(nostack)) };
            image[0] = self.x87_control;
            image[2] = image[2] & !X87_FLAGS | self.x87_flags;
            // SAFETY: this is the state just stored, but for modes and flags that were valid before.
            unsafe { asm!("fldenv [{}]", in(reg) &raw const image, options(nostack)) };
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::arch::asm;

    const DEFAULT_CONTROL: u64 = 0;

    #[derive(Clone, Copy)]
    pub struct Environment {
        control: u64,
        status: u64,
    }

    impl Environment {
        pub fn replace_with_default() -> Self {
            let found = Self::current();
            let default = Self {
                control: DEFAULT_CONTROL,
                ..found
            };
            default.install_over(found);
            found
        }

        pub fn restore(self) {
            self.install_over(Self::current());
        }

        fn current() -> Self {
            let (control, status);
            // SAFETY: any program may read these two registers.
            unsafe {
                asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status,
                    options(nostack));
            }
            Self { control, status }
        }

        fn install_over(self, current: Self) {
            if self.control != current.control {
                // SAFETY: the value is the default or was read from this register. The library
                // computes only while the default, which the compiler assumes, is installed.
                unsafe { asm!("msr fpcr, {}", in(reg) self.control, options(nostack)) };
            }
            if self.status != current.status {
                // SAFETY: the value was read from this register, and setting a flag never traps.
                unsafe { asm!("msr fpsr, {}", in(reg) self.status, options(nostack)) };
            }
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod processor {
    use std::ffi::c_int;

    const FE_TONEAREST: c_int = 0;

    unsafe extern "C" {
        fn feholdexcept(saved: *mut Environment) -> c_int;
        fn fesetround(mode: c_int) -> c_int;
        fn fesetenv(saved: *const Environment) -> c_int;
    }

    /// Room for a `fenv_t`, which the `libc` crate does not declare.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    pub struct Environment([u64; 16]);

    impl Environment {
        pub fn replace_with_default() -> Self {
            let mut found = Self([0; 16]);
            // SAFETY: `found` is larger than a `fenv_t`, and the new modes are the default ones.
            unsafe {
                feholdexcept(&mut found);
                fesetround(FE_TONEAREST);
            }
            found
        }

        pub fn restore(self) {
            // SAFETY: `feholdexcept` wrote this value.
            unsafe { fesetenv(&self) };
        }
    }
}
