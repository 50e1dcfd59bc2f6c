//! Runs in time.

/// What a basis must resolve, frequency by frequency.
pub(crate) mod demands {
    /// Errors vary slowly with the logarithm of the frequency, so three a decade find their peaks.
    pub const STEP: f64 = 2.15;
    /// The lowest frequency above 0, times the longest run.
    pub const LOWEST: f64 = 0.3;
    /// Past this multiple of the fastest mode's rate, nothing changes any more.
    pub const PAST_FASTEST: f64 = 3.0;
    /// The spectra of ramps and of jumps fall so that an error may grow with the powers 1.5 and 0.5
    /// of the frequency. A little less keeps its sum over many decades small.
    pub const RAMP_POWER: f64 = 1.4;
    pub const JUMP_POWER: f64 = 0.45;
    /// A run that starts from a given state meets the tolerance from so many shortest times on.
    pub const SHORTEST_START: f64 = 10.0;
    /// An error below this share of what cancels to give it is rounding noise.
    pub const NOISE: f64 = 1e-13;
    /// So is a change from the offset below this share of it.
    pub const OFFSET_NOISE: f64 = 1e-12;
}

/// The second reduction, for one σ.
pub(crate) mod modes {
    /// Its share of the tolerance. It converges so fast that a small one costs few vectors.
    pub const SHARE: f64 = 0.05;
    /// Frequencies up to this multiple of the slowest rate need no shift.
    pub const UNSHIFTED: f64 = 3.0;
    /// The ratio of neighbouring shifts. Each costs a dense factorisation, or some twenty solves. From so
    /// many rows on it costs more, and the second is used only where the first stalls.
    pub const SHIFT_RATIOS: [f64; 2] = [50.0, 20.0];
    pub const MANY_ROWS: usize = 1500;
    /// The Krylov steps with one shift before the errors are looked at again.
    pub const STEPS: usize = 4;
    /// It ends after so many rounds that gain less than this factor, as rounding then rules.
    pub const PATIENCE: (usize, f64) = (3, 0.8);
    /// A direction that is new by less than this share is dropped.
    pub const PRECISION: f64 = 1e-14;
    /// A time constant this far below 0, against the largest, is no rounding error.
    pub const NEGATIVE: f64 = 1e-7;
    /// One this small against the largest is.
    pub const MASSLESS: f64 = 16.0 * f64::EPSILON;
    /// Vectors of eight that a product or a solve holds at once.
    pub const VECTORS_IN_USE: usize = 6;
}

/// Following a run.
pub(crate) mod runs {
    /// A pass of eight vectors over a reduced matrix, which is the least that a thread is handed.
    pub const FLOPS_A_BYTE: f64 = 2.0;
    /// Half the natural logarithm of the quadrature's accuracy, which is that of the arithmetic.
    pub const QUADRATURE_DIGITS: f64 = 18.5;
    /// Node counts are multiples of this, so that uneven steps share a few rules.
    pub const NODE_MULTIPLE: usize = 4;
    /// Steps this close in length share their nodes, as `i * dt` rounds differently for each i.
    pub const SAME_STEP: f64 = 1e-9;
    /// So many nodes go through one matrix product, and still stay in the cache.
    pub const NODES_AT_ONCE: usize = 512;
    /// The second reduction's error is measured and not sketched. This covers its rounding.
    pub const MEASURED_MARGIN: f64 = 1.5;
    /// An input counts as too fast if its steepest slope would cross its whole range in less than
    /// this share of the shortest time. Smooth pulses of that length are steeper than ramps.
    pub const TOO_FAST: f64 = 0.2;
    /// A change of an input by less than this share of its size is rounding, and no jump.
    pub const FLAT: f64 = 1e-12;
    /// A run may be this much longer than the longest, as sums of steps round.
    pub const TOO_LONG: f64 = 1.0 + 1e-6;
    /// Beside massless unknowns, a mode follows a jump at once if it is this much faster than any
    /// row with a mass could be.
    pub const INSTANT: f64 = 0.01;
}

/// Growing the basis.
pub(crate) mod growth {
    /// Growth aims this far below the tolerance, so that few fresh σ miss it.
    pub const AIM: f64 = 0.5;
    /// After a failed test that growth cannot see, its aim falls by this factor.
    pub const TIGHTENING: f64 = 0.6;
    /// The σ of one sweep, and the number in a row that must pass before a test.
    pub const BATCH: usize = 24;
    pub const STREAK: usize = 48;
    /// The ratio of neighbouring shifts. Each costs a sparse factorisation in a sweep.
    pub const SHIFT_RATIO: f64 = 50.0;
    /// Frequencies up to this multiple of the slowest rate need no shift.
    pub const UNSHIFTED: f64 = 5.0;
    /// A band, and a direction in it, this far below the worst wait for a later sweep. Most would be
    /// of no use by then.
    pub const WAITING: (f64, f64) = (0.03, 0.12);
    /// A direction that is this share of what is allowed is worth adding beside one that fails.
    pub const WORTH_ADDING: f64 = 0.6;
    /// A σ teaches one lesson for each channel in each such stretch of frequencies.
    pub const LESSON_RATIO: f64 = 10.0;
    /// The most lessons that are solved for at once.
    pub const WIDTH: usize = 32;
    /// Each is solved until its residual has fallen to this share, or for so many steps.
    pub const REDUCTION: f64 = 0.15;
    pub const MOST_STEPS: usize = 30;
    /// Growth has stalled after so many sweeps that did not halve the error, or that added nothing.
    pub const PATIENCE: (usize, i32) = (80, 3);
    /// The second reduction may err by this share of the latest sweep's error.
    pub const MODES_SHARE: f64 = 0.2;
    /// The reduced matrices that one σ holds at once.
    pub const MATRICES_IN_USE: usize = 8;
    /// The probes that guide growth, with one reference and with each of several.
    pub const PROBES: (usize, usize) = (32, 16);
    /// Above this contrast the bound gets several references, up to this many.
    pub const SEVERAL_REFERENCES: (f64, usize) = (50.0, 16);
    /// The neighbours of a hard σ that share its factorisations, at high contrast.
    pub const NEIGHBOURS: usize = 11;
    /// The mass is tested at a shift this far above the fastest row's rate, but not further than
    /// this above the slowest row's, where rounding would hide K.
    pub const MASS_SHIFT: (f64, f64) = (1e4, 1e9);
    /// The further σ at which a mass of several terms is tested.
    pub const MASS_SAMPLES: usize = 5;
}

/// Growing one that is local to the parts.
pub(crate) mod local {
    /// With up to so many parameters in K and M, a global basis is the smaller one.
    pub const FEW_PARAMETERS: usize = 4;
    /// The most lessons that one sweep learns from.
    pub const WIDTH: usize = 96;
    /// One in so many is solved for without a shift as well.
    pub const UNSHIFTED_ONE_IN: usize = 4;
    /// A part is factored with shifts this far apart, from the second figure over its slowest time
    /// constant on. A residual's own shift then lies within a factor of six of one.
    pub const RUNGS: (f64, f64) = (30.0, 12.0);
    /// The shares of the lumped mass that are added to a border in turn, until it is definite.
    pub const BORDER_MASSES: [f64; 4] = [0.0, 0.2, 1.0, 10.0];
    /// A sweep keeps directions down to this share of what is allowed, or of its largest error: the
    /// first inside the parts, and the second on the borders. Those are factored at every shift, and
    /// most of their corrections only make up for what the interiors still lack.
    pub const SHARE_OF_AIM: f64 = 0.3;
    pub const SHARE_OF_ERROR: (f64, f64) = (0.025, 0.3);
    /// That falls by this factor after each sweep that adds nothing.
    pub const LOWERING: f64 = 0.25;
}

/// Compressing and testing it.
pub(crate) mod validation {
    /// The fresh σ of a test. The next σ is harder than all of them about once in as many.
    pub const SAMPLES: usize = 160;
    /// So many are tried at once, and again where one fails.
    pub const GROUP: usize = 8;
    pub const MOST_TESTS: usize = 6;
    /// They must be within this share of the tolerance, which leaves room for a harder σ.
    pub const AIM: f64 = 0.75;
    /// The share of the grown basis that is tried first, and the least and the most by which
    /// a failure multiplies it. Errors fall about with this power of the dimension.
    pub const FIRST_SHARE: f64 = 0.35;
    pub const WIDENING: (f64, f64) = (1.03, 1.3);
    pub const DECAY: f64 = 6.0;
    /// After so many failures the ranking tells little more, and each further one widens by the most.
    pub const CAREFUL_WIDENINGS: usize = 8;
    /// The half periods of the fastest wave that is tested.
    pub const WAVE_STEPS: usize = 12;
}
