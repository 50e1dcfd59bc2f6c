//! Every tuning constant, with its reason.
//!
//! Limits of the interface, file formats and facts about the host stand beside their code.

pub(crate) mod files;
pub(crate) mod learning;
pub(crate) mod outputs;
pub(crate) mod statement;
pub(crate) mod transient;

/// When a Lanczos run stops.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Resolution {
    /// How far an enclosure may overhang the Ritz values, relative to the largest of them.
    pub overhang: f64,
    pub most_steps: usize,
}

// Input.

/// Telling rounding from mistakes in the caller's numbers.
pub(crate) mod input {
    /// The relative difference that writing numbers with six significant digits can cause.
    pub const EXPORT_PRECISION: f64 = 2e-5;
    /// A term got by subtracting two assemblies carries their rounding, which is this part of the
    /// diagonal of the whole matrix.
    pub const CANCELLATION: f64 = 1e-13;
    /// Two faces may give their common edge values that differ by this part of the largest value.
    pub const ROUNDING: f64 = 1e-13;
}

/// Recognising boundary rows. A row's slack is the rest of the row relative to its diagonal, and also
/// the relative error of taking the row for a constraint.
pub(crate) mod dirichlet {
    /// From here on a diagonal can swamp the error norm, and the row's value is lifted.
    pub const LIFTED_SLACK: f64 = 1e-4;
    /// From here on a value that cannot be lifted deserves a warning.
    pub const WARNED_SLACK: f64 = 1e-8;
    /// From here on a coefficient that some σ switches off is more likely a penalty than physics.
    pub const SUSPECT_SLACK: f64 = 1e-12;
    /// From here on eliminating the row is exact to rounding.
    pub const ELIMINATED_SLACK: f64 = 1e-14;
    /// No spring or Robin coefficient is this stiff.
    pub const UNPHYSICAL_SLACK: f64 = 1e-20;
    /// A relative change of the solution that is only rounding.
    pub const ROUNDING: f64 = 1e-13;
    /// A value swamps the error norm from this multiple of the rest of the solution's energy norm on.
    pub const SWAMPING: f64 = 10.0;
    /// A value that drifts by less than this share of itself is still worth lifting.
    pub const STEADY: f64 = 0.01;
}

/// Extracting terms from an assembly callback.
pub(crate) mod assembly {
    /// The rounding of an assembled entry, relative to the numbers that were summed into it.
    pub const ROUNDING: f64 = 16.0 * f64::EPSILON;
    /// A larger relative miss at the further σ is not rounding.
    pub const AFFINE_TOLERANCE: f64 = 1e-10;
    /// Across a relatively narrower range, a difference would keep under half of a term's digits.
    pub const NARROWEST_RANGE: f64 = 1e-8;
}

// Parameters.

/// Drawing σ.
pub(crate) mod sampling {
    /// A neighbour's parameters are within this factor of the centre's.
    pub const NEIGHBOURHOOD: f64 = 4.0;
    /// A set is filled in between each sample and this many of its nearest.
    pub const LINKS: usize = 4;
    /// The corners along so many parameters are drawn in turn, and along the others at random.
    pub const ENUMERATED: usize = 8;
    /// The training σ that are drawn near each one that proved hard.
    pub const NEAR_A_HARD_ONE: usize = 4;
    /// With so many parameters, no training set runs out of corners.
    pub const ENDLESS_CORNERS: usize = 20;
    /// A range from zero with no scale of its own is sampled by ratios down to this share of its end.
    pub const FROM_ZERO: f64 = 1e-4;
    /// Along a parameter that acts by differences, a neighbour is within this share of the range.
    pub const NEAR_SHARE: f64 = 0.05;
    /// A term whose range reaches zero is sampled by ratios down to the smaller of these shares of the
    /// weight that doubles the base, and of its range.
    pub const FELT_SHARE: f64 = 0.1;
    pub const WIDTH_SHARE: f64 = 1e-3;
}

/// The σ that count as near a set of samples.
pub(crate) mod cloud {
    /// A set is remembered by about this many samples at most, so that a solve's cost stays small.
    pub const MOST_LANDMARKS: usize = 1024;
    /// A sample is an outlier if its nearest neighbour is `OUTLYING` times further away than that of all
    /// but one sample in `ONE_IN`. Samples that are only unevenly spaced stay within that.
    pub const OUTLYING: f64 = 3.0;
    pub const ONE_IN: usize = 10;
    /// A small set may have two outliers, or one listed twice, as long as they are about one in so many.
    pub const FEW_ONE_IN: usize = 4;
    /// The radius in largest gaps, so that σ between two samples are inside with room to spare.
    pub const REACH: f64 = 2.0;
    /// Any coordinate of this size is outside every radius.
    pub const FAR: f64 = 1e6;
    /// An end of the range that a caller recomputes may be off by this much.
    pub const RECOMPUTED: f64 = 1e-13;
}

/// Linear relations among samples.
pub(crate) mod directions {
    /// Samples obey a linear relation if they leave it by less than this share of their spread.
    pub const TIED: f64 = 1e-6;
    /// Relations are sought among so many samples, and so many parameters at most.
    pub const MOST_SAMPLES: usize = 1024;
    pub const MOST_TIED: usize = 256;
    /// A load follows a matrix term if their weights' ratio scatters less than this share of what the
    /// load's weight does. Their common part is then an offset.
    pub const FOLLOWS: f64 = 0.5;
    /// In a relation, a parameter that scales no matrix gives way this much more readily.
    pub const YIELDING: f64 = 1e4;
}

// The error bound.

/// Relating K(σ) to fixed matrices.
pub(crate) mod coercivity {
    use super::Resolution;

    /// Beyond this condition number of K̄⁻¹K(σ), residuals measured with K̄ are a poor guide.
    pub const ORDINARY_CONTRAST: f64 = 1e3;
    /// Keeps a range of exactly that contrast ordinary, whatever rounding adds.
    pub const CONTRAST_SLACK: f64 = 1.01;
    /// A term that needs a larger shift to be semidefinite, as after a text export, is also enclosed.
    pub const NEGLIGIBLE_SHIFT: f64 = 1e-9;
    /// Where the bound term by term leaves a larger contrast, anchors may find a sharper one.
    pub const LOOSE: f64 = 100.0;
    /// Enough for semidefinite terms, of which only the size matters.
    pub const COARSE: Resolution = Resolution {
        overhang: 0.25,
        most_steps: 60,
    };
    /// Enough for indefinite terms, unless the range comes near to losing definiteness.
    pub const MEDIUM: Resolution = Resolution {
        overhang: 0.02,
        most_steps: 200,
    };
    /// The finest that is affordable.
    pub const FINE: Resolution = Resolution {
        overhang: 0.001,
        most_steps: 700,
    };
    /// Below this coercivity against the base, the joint bound is worth its Lanczos run.
    pub const JOINT_MARGIN: f64 = 0.25;
    /// From this one on, a finer enclosure would gain little.
    pub const ENOUGH_MARGIN: f64 = 0.05;
    /// A finer enclosure cannot make up for a wider miss, which is left to the anchors.
    pub const HOPELESS_MARGIN: f64 = -0.5;
    /// The joint bound helps only terms whose smaller end is at least this share of the larger.
    pub const TWO_SIDED: f64 = 0.1;
    /// What evaluating a bound may lose, relative to the size of its parts.
    pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
}

/// Enclosing spectra.
pub(crate) mod lanczos {
    /// The start vector's Gaussian component along a given eigenvector is smaller than this with
    /// about this probability, which is then the chance that an end of an enclosure is wrong.
    pub const SMALLEST_COMPONENT: f64 = 1e-11;
    /// The recurrence itself holds only to this relative accuracy.
    pub const ROUNDING: f64 = 1e-10;
    /// A squared norm below zero by more than this, relatively, is not rounding.
    pub const NEGATIVE: f64 = 1e-12;
    /// The enclosure is computed at each of so many steps, and then once in so many.
    pub const CHECKS: (usize, usize) = (8, 4);
    /// A Lanczos recurrence is only as good as its solves.
    pub const ACCURACY: f64 = 1e-11;
}

/// The successive constraint method.
pub(crate) mod constraints {
    use super::sampling;

    /// Gains and pivots below this are rounding, with every column scaled to about 1.
    pub const NEGLIGIBLE: f64 = 1e-11;
    /// An amount may fall below zero by this share of their sum, if that allows a larger pivot.
    /// Anchors along a curve are nearly dependent, and small pivots would ruin the inverse.
    pub const LEEWAY: f64 = 1e-9;
    /// Far more pivots than a programme needs. The limit ends the cycles of a degenerate corner.
    pub const PIVOTS_A_TERM: usize = 20;
    /// The most terms that may have anchors: the programme's work grows with their cube.
    pub const MOST_TERMS: usize = 256;
    /// The most anchors for a box, whose corners may be too many to cover, and for a set.
    pub const MOST_ANCHORS: (usize, usize) = (128, 4096);
    /// The σ drawn from a box to choose among. Every fourth is a corner, and none is repeated early.
    pub const CANDIDATES: usize = 4 << sampling::ENUMERATED;
    /// The search ends when so many anchors in a row raise their own bound by less than this factor.
    pub const PATIENCE: usize = 3;
    pub const WORTHWHILE_GAIN: f64 = 1.5;
    /// Samples on a curved set bulge out of the anchors' hull, and so do the σ between them. Where a
    /// bound misses by less than this share of K, a second anchor goes so many times further out.
    pub const NEAR_MISS: f64 = 0.3;
    pub const OVERSHOOT: f64 = 3.0;
}

/// The search for indefinite corners.
pub(crate) mod suspects {
    /// Steps of the power method, within which a start settles on a corner.
    pub const STEPS: usize = 60;
    /// For twenty modes of a random field, about one start in ten finds the worst corner.
    pub const STARTS: usize = 64;
    /// The distinct corners that are kept, each for a factorisation.
    pub const KEPT: usize = 8;
    /// A power step needs no accurate solve.
    pub const ACCURACY: f64 = 1e-3;
}

/// The probes of the residual.
pub(crate) mod sketch {
    /// Up to each contrast, a number of probes and their safety factor. Each pair fails with a chance
    /// below 4e-12, and a later one keeps the bound within about ten times the error.
    pub const PROBES_BY_CONTRAST: [(f64, (usize, f64)); 3] = [
        (25.0, (64, 2.2)),
        (45.0, (128, 1.7)),
        (f64::INFINITY, (256, 1.42)),
    ];
    /// Without a factor, each probe costs a full solve.
    pub const PROBES_WITH_CALLBACKS: (usize, f64) = (40, 3.0);
    /// The tiles of a sheet that a group of σ reads while they are in the nearest cache.
    pub const CHUNK_TILES: usize = 32;
}

/// Allowances in the bound.
pub(crate) mod bound {
    /// The allowance for rounding, in units of the modelled size of its effect.
    pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
    /// Covers the last digits of the data and of the result, which no residual reveals.
    pub const SMALLEST_RELATIVE_ERROR: f64 = 1e-13;
    /// Covers the sum that forms an output, relative to the sizes of its parts.
    pub const OUTPUT_ROUNDING: f64 = 64.0 * f64::EPSILON;
    /// An adjoint solve is worth its cost on-line if it leaves less than this share of the residual.
    pub const ADJOINT_RESOLVED: f64 = 0.1;
    /// A sum of loads this small against its parts is rounding noise.
    pub const CANCELLED: f64 = 1e-13;
}

/// Several references, at high contrast.
pub(crate) mod references {
    /// With a factor, and with callbacks, whose probes cost a full solve each.
    pub const MOST_REFERENCES: (usize, usize) = (32, 4);
    /// The memory that the references may take together.
    pub const BUDGET_BYTES: usize = 64 << 20;
    /// The σ by which a choice of references is judged. They also supply the candidates.
    pub const JUDGES: usize = 256;
    /// A candidate this share of the way from a judge to K̄ serves its neighbours too.
    pub const INWARD: f64 = 0.4;
    /// Stands for an infinite contrast, so that penalties can be added.
    pub const HOPELESS_CONTRAST: f64 = 1e30;
    /// A reference is not worth its factorisation for less than this share of the penalties, nor for less
    /// than this for each judge, where contrasts are small already.
    pub const LEAST_RELATIVE_GAIN: f64 = 0.01;
    pub const LEAST_GAIN: f64 = 0.2;
}

// The off-line stage.

/// Keeping the basis well conditioned.
pub(crate) mod basis {
    /// The projected system is exact for any basis, so V need only be well conditioned. Residual
    /// directions are K̄-orthogonal to V already, and mostly need no pass over it.
    pub const ALLOWED_OVERLAP: f64 = 0.05;
    /// A new vector with less than this share of its energy outside the basis is lost in rounding.
    pub const SMALLEST_NEW_ENERGY: f64 = 1e-11;
    /// How far from orthonormal vectors may be that are not orthonormalised again.
    pub const ADOPTED_DEFECT: f64 = 1e-8;
    /// A pinned vector with less of its energy outside such vectors would make them ill-conditioned.
    pub const SMALLEST_PINNED_ENERGY: f64 = 1e-4;
    /// Two corrections orthonormalise all but vectors that are lost in rounding.
    pub const MOST_CORRECTIONS: usize = 4;
    /// The vectors that the basis may hold beyond the largest dimension before its compression: that over
    /// the first number, and at least the second. A level of the paper's methods needs more room.
    pub const SPARE: (usize, usize) = (4, 96);
    pub const SPARE_FOR_LEVELS: (usize, usize) = (1, 512);
}

/// From residuals to directions.
pub(crate) mod residuals {
    /// A residual no larger than this many times its modelled rounding noise holds nothing more.
    pub const NOISE_MARGIN: f64 = 4.0 * f64::EPSILON;
    /// Directions far below a block's largest are poorly determined, and better found again later.
    pub const DIRECTION_RANGE: f64 = 1e-3;
    /// Directions down to this share of the aim are kept, so that later samples pass with room.
    pub const SHARE_OF_AIM: f64 = 0.3;
    /// Filling the last panel costs nothing, with directions down to this share of those that are kept.
    pub const NEARLY_AS_GOOD: f64 = 0.1;
    /// An iterative solver's errors enter the Gram matrix, whose range is `DIRECTION_RANGE` squared.
    pub const ACCURACY: f64 = 1e-8;
    /// Each pass over the loads resolves a `DIRECTION_RANGE`, so these reach rounding level.
    pub const MOST_PASSES: usize = 8;
}

/// How many vectors are worked on at once.
pub(crate) mod blocks {
    /// The fewest and the most panels in a block. One for each thread keeps the solver busy.
    pub const PANELS: (usize, usize) = (2, 8);
    /// The columns of a block beside a medium basis and a large one, which it then reads less often.
    pub const WIDTHS: (usize, usize) = (32, 64);
    /// The dimensions of such bases.
    pub const WIDE_FROM: (usize, usize) = (96, 400);
    /// With so many operations a row, as in 3D, a narrow solve mostly waits for the factor to be read.
    pub const HEAVY_SOLVE: f64 = 2000.0;
    /// Blocks then widen sooner.
    pub const WIDE_FROM_IF_HEAVY: (usize, usize) = (32, 64);
    /// Bounds the memory and the overshoot of a widened block.
    pub const MOST_WIDENING: usize = 4;
}

/// The greedy loop at ordinary contrast.
pub(crate) mod sketched {
    pub use super::blocks::WIDTHS;

    /// The σ from which the median contrast is taken, to choose the probes.
    pub const CONTRAST_SAMPLES: usize = 100;
    /// Growth goes this far below the tolerance, so that the rarer σ of the validation pass too.
    pub const HEADROOM: f64 = 2.0;
    /// And this much further after each validation that fails.
    pub const TIGHTENING: f64 = 2.0;
    /// Where errors fall slowly, so many rounds in a row within this multiple of the aim do as well.
    pub const NEAR_ROUNDS: usize = 4;
    pub const NEAR_AIM: f64 = 1.6;
    /// After so many rounds that add nothing, only rounding is left.
    pub const MOST_IDLE_ROUNDS: usize = 3;
    /// The widest block is used only after a round that added so many vectors.
    pub const FRUITFUL_ROUND: usize = 28;
    /// A residual this many times its block's median marks a hard part of the range. Such σ may take up
    /// one in `OUTLIER_SHARE` of the next block, which leaves that a fair sample.
    pub const OUTLIER: f64 = 2.5;
    pub const OUTLIER_SHARE: usize = 4;
    /// Choosing hard σ among more may cost this share of their residuals, for at most so many each.
    pub const CHOOSING_SHARE: f64 = 0.3;
    pub const MOST_SURPLUS: f64 = 16.0;
    /// At least one vector in so many counts as latest, so that a thin round does not decide alone.
    pub const LATEST_SHARE: usize = 8;
    /// Enough snapshots for the POD of a small basis.
    pub const LEAST_SNAPSHOTS: usize = 256;
    /// The dimension at which thinning is first tried. A smaller basis is cheap anyway.
    pub const FIRST_THINNING: usize = 192;
    /// Thinning drops what matters less than this share of the current residuals, or of the aim.
    pub const THINNING_SHARE: f64 = 0.03;
    /// It repays its pass over the basis if it keeps less than the first share of it, and may do so later
    /// if it keeps less than the second.
    pub const WORTH_THINNING: f64 = 0.75;
    pub const WORTH_THINNING_LATER: f64 = 0.9;
    /// The basis must grow by one vector in so many before it is tried again, so that growth ends.
    pub const THINNING_STRIDE: usize = 8;
}

/// The greedy loop at high contrast.
pub(crate) mod factored {
    /// Growth ends when so many centres in a row pass, with their neighbours.
    pub const STREAK: usize = 64;
    /// Where rounding is all that is left, each streak still ends.
    pub const MOST_ROUNDS: usize = 40 * STREAK;
    /// As shares of the tolerance: the error down to which directions are added, and the one that passes.
    /// That adds up in squares with what compression may add.
    pub const AIM: f64 = 0.1;
    pub const PASSING: f64 = 0.4;
    /// An error also passes within this multiple of one that could not be removed.
    pub const ABOVE_IRREDUCIBLE: f64 = 3.0;
    /// Further passes over a failing block, each far cheaper than a factorisation.
    pub const MOST_PASSES: usize = 6;
    /// A pass that leaves more than this share of the residual has met rounding.
    pub const STALLED: f64 = 0.7;
}

/// Growing on a condensed model first.
pub(crate) mod head_start {
    /// A condensed system sees too few rows to tell when rounding takes over. It serves only for aims this
    /// far above the rounding errors of a solve.
    pub const ROUNDING_MARGIN: f64 = 1e3;
    /// Modes are expanded until the rest matter less than this share of the aim. Beyond this contrast the
    /// share shrinks, as bounds then exceed errors by more.
    pub const NEGLECTED_SHARE: f64 = 0.08;
    pub const MODEST_CONTRAST: f64 = 20.0;
    /// Condensing pays if it keeps no more of the rows than this.
    pub const LARGEST_SHARE: f64 = 0.6;
    /// Each piece costs a full solve, and a column in every condensed one.
    pub const MOST_PIECES: usize = 160;
    /// The panels of pieces that are solved for at a time, which bounds their memory.
    pub const PIECE_PANELS: usize = 4;
    /// What is left of a load beside earlier ones is rounding if it is this small against it.
    pub const DEPENDENT: f64 = 1e-13;
}

/// Ranking the directions.
pub(crate) mod pod {
    /// Fewer snapshots leave the ranking of the tail to chance.
    pub const SNAPSHOTS_A_VECTOR: usize = 3;
    /// From this dimension on, tangents save more time than their slightly worse ranking costs.
    pub const LARGE_BASIS: usize = 500;
    /// The fewest and the most tangents of a snapshot. More would repeat each other.
    pub const TANGENTS: (usize, usize) = (2, 5);
    /// Tangents are taken for about this relative change of each weight.
    pub const TANGENT_STEP: f64 = 0.3;
}

/// Testing the compressed model.
pub(crate) mod validation {
    /// The σ on which the bound must pass, and those on which compression is tested at high contrast.
    pub const BOUND_SAMPLES: usize = 1000;
    pub const COMPRESSION_SAMPLES: usize = 4000;
    /// Fewer are drawn where they would take more operations than this, down to what the promise needs.
    pub const TEST_FLOPS: f64 = 2e11;
    pub const FEWEST_SAMPLES: usize = 500;
    /// The same limits for covering a set of samples, of which the caller expects each to pass.
    pub const SET_FLOPS: f64 = 2e12;
    pub const MOST_OF_A_SET: usize = 200_000;
    /// A short first group of σ finds nearly the right dimension, and few of the rest then need a second look.
    pub const GROUPS: (usize, usize) = (32, 128);
    /// Bounds above this share of the tolerance are renewed at the final dimension, for the report.
    pub const STALE: f64 = 0.5;
    /// How many validations may be tried by the bound. Each draws new probes, and adds to its chance to fail.
    pub const MOST_TESTS: usize = 8;
    /// A residual within this multiple of the allowance for rounding need not meet a smaller scale.
    pub const ROOM_FOR_ROUNDING: f64 = 2.0;
    /// How many σ, the worst by their bound, are solved for at least and at most.
    pub const DIRECT_SOLVES: (usize, usize) = (8, 32);
    /// So few vouch for the rest only if their errors stay within this share of the tolerance.
    pub const VERIFIED: f64 = 0.5;
    /// What compression may add at high contrast: this share of the tolerance, or of a larger error.
    pub const COMPRESSION: f64 = 0.8;
    pub const BESIDE_ERROR: f64 = 0.1;
    /// The σ in a spot check that finds nothing of note, and in one that does.
    pub const SPOT_CHECKS: (usize, usize) = (4, 16);
    /// An error this many times what rounding explains is of a kind that growth has missed.
    pub const SURPRISE: f64 = 1.5;
    /// How many validations may be tried by true errors, each for a whole streak.
    pub const MOST_ATTEMPTS: usize = 6;
}

/// The scale that errors are held to.
pub(crate) mod variation {
    /// A solution within this multiple of its variation has no offset to speak of.
    pub const NO_OFFSET: f64 = 4.0;
    /// Beyond that the norm gives way with this power of the offset, so that the scale has no jump.
    pub const STEEPNESS: i32 = 4;
    /// Other directions are not tried once one comes within this factor of the vector solved for.
    pub const ENOUGH: f64 = 2.0;
    /// A derivative over the varying terms' share of K estimates the solution less its offset, but
    /// only where those terms lie. This much more is believed.
    pub const CREDIBLE: f64 = 3.0;
    /// No error need be smaller than this share of the vector that is solved for.
    pub const SMALLEST_ERROR: f64 = 1e-13;
    /// An imbalance below this share of its load is rounding.
    pub const BALANCED: f64 = 1e-8;
}

/// Taking an offset out, and auditing the result.
pub(crate) mod offset {
    /// The pilot basis holds the loads to rounding level, as the offset is made from it.
    pub const PILOT_PRECISION: f64 = 1e-14;
    /// A solve and its refinement.
    pub const PILOT_PASSES: usize = 2;
    /// Weights that agree this well give the same matrix, for the purpose of finding an offset.
    pub const SAME_WEIGHT: f64 = 1e-7;
    /// A solution this many times its variation would cost the reduced system too many digits.
    pub const WORTH_REMOVING: f64 = 100.0;
    /// The root mean square of a relative rounding error.
    pub const ROUNDING: f64 = 0.3 * f64::EPSILON;
    /// A caller's product with the offset sums about so many such errors, which the inverse amplifies.
    pub const CALLBACK_ROUNDING: f64 = 4.0;
    /// The audit looks at σ whose solution is this many times its variation. Below that, the tolerance
    /// against the norm is near enough.
    pub const DOMINANT: f64 = 10.0;
    /// It warns from this multiple of the tolerance on, as the variation errs low.
    pub const AUDIT_SLACK: f64 = 3.0;
    /// The σ that it looks at, and the most that it solves for.
    pub const AUDITED: (usize, usize) = (96, 4);
}

/// Finding single and cancelling loads.
pub(crate) mod load_cases {
    /// The share of all σ that are moved.
    pub const MOVED_SHARE: f64 = 1.0 / 3.0;
    /// Loads cancel where their sum is below this share of their root sum of squares.
    pub const CANCELLING: f64 = 0.1;
    /// Loads are tabulated for so many σ at a time, which bounds the memory.
    pub const CHUNK: usize = 96;
    /// A single load is taken at no less than this share of its range.
    pub const LEAST_SHARE: f64 = 0.1;
    /// The precision to which loads enter the basis at first. Where they can cancel, what is left must be
    /// there before the σ at which they do can be found.
    pub const PRECISION: f64 = 1e-4;
    pub const PRECISION_IF_CANCELLING: f64 = 1e-12;
    /// What is left of a column beside the earlier ones is rounding if it is this small against it.
    pub const DEPENDENT: f64 = 1e-12;
    /// Rounds of freeing variables. A hard load case need not be the very hardest.
    pub const ROUNDS: usize = 4;
}

/// The paper's methods.
pub(crate) mod paper {
    /// The scaffold leaves out no more than this share of a cut-off.
    pub const SHARE_OF_CUTOFF: f64 = 1e-4;
    /// Singular values are real only this far above what the scaffold left out as rounding noise.
    pub const ABOVE_NOISE: f64 = 3.0;
    /// The rounding level of the small SVDs, relative to the level's norm.
    pub const DENSE_ROUNDING: f64 = 1e-14;
    /// The loads are level 0, which no cut-off applies to.
    pub const LOAD_PRECISION: f64 = 1e-15;
    /// Unit loads that leave a smaller singular value are dependent but for rounding.
    pub const INDEPENDENT_LOADS: f64 = 1e-11;
    /// Fewer random combinations could all miss a direction. Twice as many are used beside a basis of
    /// `WIDER_FROM` vectors, to read it less often.
    pub const LEAST_WIDTH: usize = 16;
    pub const WIDER_FROM: usize = 100;
    /// Singular values below this fraction of a level's norm count as rounding noise. The builders' own
    /// floor grows as √n on the checkerboards, and would reach this at about a million unknowns.
    pub const ROUNDING_LEVEL: f64 = 1e-11;
}

// The full-order model.

/// Showing that a term is semidefinite.
pub(crate) mod definiteness {
    /// The relative shifts of the diagonal to try: what assembly in double precision needs, what a
    /// text export with many digits does, and what one with six or seven does.
    pub const SHIFTS: [f64; 3] = [3e-14, 1e-10, 2e-5];
}

/// Explaining a singular matrix.
pub(crate) mod floating {
    /// Relative shifts of the diagonal under which a semidefinite matrix factors.
    pub const SHIFTS: [f64; 2] = [1e-13, 1e-10];
    /// Eigenvalues below this share of the shift count as zero.
    pub const ZERO_SHARE: f64 = 0.1;
    /// Steps of inverse iteration. Each damps a supported mode by its eigenvalue over the shift.
    pub const STEPS: usize = 4;
    /// An unknown that moves less than this share of the freest one stands still.
    pub const STILL: f64 = 1e-6;
    /// A term resists a motion if it stores this share of what its diagonal alone would.
    pub const RESISTS: f64 = 1e-9;
    /// The σ at which the load's balance is looked at.
    pub const LOAD_SAMPLES: usize = 32;
    /// Net loads, as shares of the whole load, that rounding leaves and that quadrature does.
    pub const BALANCED: f64 = 1e-9;
    pub const NEARLY_BALANCED: f64 = 0.02;
}

/// Working through the caller's operator.
pub(crate) mod callbacks {
    use super::Resolution;

    /// A probe solve's error in the energy norm, in which a probe's share of a residual is about 1.
    pub const PROBE_ERROR: f64 = 0.02;
    /// The processes' rows tile the whole if a sum over them is this near to what it should be.
    pub const TILING: f64 = 1e-12;
    /// Sweeps of random products that balance the matrix, in place of its diagonal.
    pub const SWEEPS: u64 = 3;
    /// A larger relative asymmetry of random products is not rounding.
    pub const ASYMMETRY: f64 = 1e-9;
    /// The largest eigenvalue sets only the interval of a polynomial.
    pub const TOP_RESOLUTION: Resolution = Resolution {
        overhang: 0.1,
        most_steps: 80,
    };
    /// A test solve's residual, against one mode's share of the load: the softest must be resolved.
    pub const SOFTEST_MODE: f64 = 1e-3;
    /// Makes up for estimating the inverse's norm from only two solves.
    pub const NORM_MARGIN: f64 = 2.0;
    /// Corrections in a row that may fail to make progress.
    pub const PATIENCE: usize = 6;
    /// No solver can be asked for a residual below this backward error.
    pub const ROUNDING_LEVEL: f64 = 16.0 * f64::EPSILON;
    /// Solvers measure their residual in norms of their own, so they are asked for this much more.
    pub const MARGIN: f64 = 10.0;
    /// A correction makes progress if it leaves less than this share of the residual.
    pub const PROGRESS: f64 = 0.5;
    /// No solver is asked for a smaller relative residual at once.
    pub const FINEST: f64 = 1e-13;
    /// Lifts an interpolant that is good to 1 % above the square root.
    pub const ABOVE_ROOT: f64 = 1.01;
    /// The polynomial's degree is the root of the condition number over this. A lower one overshoots on
    /// more of the smooth modes, which makes the bound less sharp.
    pub const ROOTS_A_DEGREE: f64 = 3.0;
    /// The least degree that is any good, and the most that is affordable.
    pub const DEGREES: (usize, usize) = (8, 2000);
}

/// Checking a factor.
pub(crate) mod probe {
    /// A factor is trusted up to this backward error. Sound ones give about 1e-16.
    pub const WORST_BACKWARD_ERROR: f64 = 1e-11;
    /// With unit diagonal, an eigenvalue this small is what rounding makes of zero.
    pub const SMALLEST_EIGENVALUE: f64 = 4.0 * f64::EPSILON;
}

// A basis local to the parts.

/// Finding the parts.
pub(crate) mod parts {
    /// Terms that share this much of their rows share a part. λ may vanish in a few rows where μ does not.
    pub const SAME_ROWS: f64 = 0.99;
    /// A covering term is compared with a part in so many rows, and must match in this share of them.
    /// The others may be on the part's border.
    pub const FITTED_ROWS: usize = 16;
    pub const FITTING_SHARE: f64 = 0.25;
    /// Two assemblies of one matrix differ by less than this share of the diagonal.
    pub const MISFIT: f64 = 1e-13;
    /// A row whose entries are all below this share of its term's largest may be rounding alone.
    /// A shape function errs by the precision times the coordinates over the element's size.
    pub const DUST: f64 = 1e-12;
    /// A border is cut where the ratio of its parts' diagonals strays from its median by the root of
    /// this, and at each further such factor. Uneven elements alone do not get so far.
    pub const STIFFNESS_STEP: f64 = 200.0;
    /// A term on other parts' rows is spread over them if the square of its rows exceeds this many
    /// times n: as a border, its dense blocks would outweigh the factors.
    pub const BULKY: f64 = 100.0;
    /// The Schur complements may hold so many entries a row for each term, within these limits.
    /// Beyond that, a global basis and its one sparse factor are cheaper.
    pub const DENSE_ENTRIES: (usize, usize, usize) = (150, 300, 4000);
    /// Smaller problems have nothing to gain.
    pub const FEWEST_ROWS: usize = 100;
    /// With a smaller share of the rows in interiors, the local basis nears the full size.
    pub const LEAST_INTERIOR: f64 = 0.25;
    /// With more lumps than this power of the terms, few global vectors serve them all.
    pub const LUMPS_POWER: u32 = 3;
    /// More terms than this in the average row are the modes of a field, and no parts.
    pub const MOST_OVERLAP: usize = 8;
    /// Where a part has several fragments, it needs about as many vectors as a global basis of so many
    /// parts with interiors.
    pub const FEW_MIXED: usize = 2;
    /// A mass or film with less of a part's diagonal is left out of its reference.
    pub const CARRYING_SHARE: f64 = 0.1;
    /// With equal traces, one carrier is guessed to hold this share of the other. In d dimensions μ's
    /// matrix holds 2 / (d² + d) of λ's, and the guess leaves a margin for a proof in 3D.
    pub const COVER_SHARE: f64 = 0.155;
    /// So many steps show most wrong guesses, before a factorisation is spent on one.
    pub const COVER_STEPS: usize = 12;
    /// So many place the ends of the two weights' ratio within a factor far below 2.
    pub const BISECTIONS: usize = 10;
    /// A part gets all threads if it exceeds one thread's share of the remaining rows by this factor.
    pub const LARGE_SHARE: f64 = 1.25;
    /// The least operations that a build spends on a row.
    pub const WORK_A_ROW: f64 = 2e4;
}

/// Solves with a floating part's Schur complement.
pub(crate) mod neumann {
    /// Shares of the diagonal to add until it factors: for rounding, and for matrices exported
    /// with 9 and with 6 digits.
    pub const SHIFTS: [f64; 3] = [1e-11, 1e-8, 1e-5];
    /// Modes up to this many times the shift count as kernel, so that it changes the others by 1 % at most.
    pub const KERNEL_REACH: f64 = 100.0;
    /// Inverse iterations. Each gains the ratio of the shift to the softest other mode.
    pub const STEPS: usize = 3;
    /// Blocks in which to look for the kernel. The first holds a solid's six motions.
    pub const WIDTHS: [usize; 4] = [8, 16, 32, 64];
}

/// The vectors of one piece.
pub(crate) mod pieces {
    /// A basis with so many entries does not stay in the cache. Its lesser vectors are stored in
    /// single precision, as far as that can add this share of the tolerance, in squares, to the bound.
    pub const NARROWED_FROM: usize = 1 << 22;
    pub const NARROWING_SHARE: f64 = 0.1;
    /// A Gram matrix resolves singular values down to about the root of the precision.
    pub const GRAM_RANGE: f64 = 1e-5;
    /// So many such ranges cover double precision.
    pub const MOST_PASSES: usize = 4;
    /// This share of the diagonal keeps a piece's inner product definite where both sides float.
    pub const FIRMNESS: f64 = 1e-7;
    /// A border of so few rows, as a corner is, gets all its unit vectors and needs no probes.
    pub const TINY: usize = 6;
    /// Kernels are held to this share of the tolerance, within these limits. Below the first lies
    /// their own rounding, and the second keeps the bound's local loads balanced.
    pub const KERNEL_SHARE: f64 = 1e-3;
    pub const KERNEL_PRECISION: (f64, f64) = (1e-12, 1e-8);
    /// Loads and offsets are held to this, as they may cancel.
    pub const LOAD_PRECISION: f64 = 1e-13;
    /// So many outputs are condensed at once, which bounds the memory for thousands of sensors.
    pub const OUTPUTS_AT_ONCE: usize = 64;
    /// So many vectors share a pass over a part's factor when the basis is extended to the full size.
    pub const LIFTED_AT_ONCE: usize = 64;
}

/// Growing, compressing and testing a local basis.
pub(crate) mod local {
    /// Up to so many terms, or so many vectors, a global basis is still affordable, and takes over
    /// where the local one meets an obstacle.
    pub const FEW_TERMS: usize = 24;
    pub const FEW_VECTORS: usize = 500;
    /// If rounding can change the weakest matrix or a part by this share, the global build must judge
    /// whether the structure floats.
    pub const SOFTEST: f64 = 1e-3;
    /// The share of the tolerance that rounding in the parts' factors may take.
    pub const FACTORING_SHARE: f64 = 0.1;
    /// The build's reduced solves may leave this share of the tolerance.
    pub const SOLVING_SHARE: f64 = 1e-3;
    /// Power iterations that tell at which weight a film begins to be felt.
    pub const FELT_STEPS: usize = 4;
    /// So many σ show the typical contrast within a part.
    pub const CONTRAST_SAMPLES: usize = 32;
    /// The σ of a round, at least and at most, and otherwise one for so many vectors of the largest piece.
    pub const WIDTHS: (usize, usize) = (16, 64);
    pub const VECTORS_A_SIGMA: usize = 2;
    /// Growth ends once so many σ in a row are within this share of the tolerance. That leaves room
    /// for the probes' safety factor, for rarer σ and for the compression.
    pub const STREAK: usize = 32;
    pub const AIM: f64 = 0.15;
    /// A round keeps directions down to this share of the aim, or of its largest error.
    pub const SHARE_OF_AIM: f64 = 0.3;
    pub const SHARE_OF_ERROR: f64 = 3e-3;
    /// After so many rounds that add nothing, each with half the cut-off, growth is stuck.
    pub const MOST_IDLE_ROUNDS: i32 = 6;
    /// If it is stuck so far above the tolerance, no test is worth making.
    pub const HOPELESS: f64 = 100.0;
    /// The pilot for an offset is done when its error is this share of the solution's change with σ.
    pub const PILOT_SHARE: f64 = 0.1;
    pub const PILOT_ROUNDS: usize = 40;
    /// Snapshots for the compression: as many as these operations allow, within these limits, and
    /// at least so many for each vector of the largest piece.
    pub const SNAPSHOT_FLOPS: f64 = 4e9;
    pub const SNAPSHOTS: (usize, usize) = (96, 384);
    pub const SNAPSHOTS_A_VECTOR: usize = 2;
    /// So many find rarer σ, and save a few vectors in a hundred. They are taken as far as they cost
    /// no more than these operations for each row, and in all.
    pub const CHEAP_SNAPSHOTS: usize = 2048;
    pub const CHEAP_FLOPS: (f64, f64) = (1.6e5, 1.2e9);
    /// The first threshold of the compression, as a share of the tolerance over all pieces.
    pub const FIRST_THRESHOLD: f64 = 0.5;
    /// It is adjusted so many times on so many σ, until their largest bound is near this share of
    /// the tolerance.
    pub const CALIBRATION: (usize, usize) = (2, 64);
    pub const CALIBRATED: f64 = 0.7;
    /// After a failure it falls by a factor in this range, and after so many to 0.
    pub const TIGHTENING: (f64, f64) = (0.3, 0.8);
    pub const MOST_STEPS: usize = 8;
    /// Where testing once for each piece takes fewer operations, the pieces are then cut one by one.
    pub const TRIMMING_FLOPS: f64 = 2e9;
    /// So many of the hardest σ try each cut first.
    pub const HARDEST: usize = 16;
}

/// Growing from whole errors, where a part has several fragments.
pub(crate) mod screening {
    /// A round draws so many σ at a time, until it has so many candidates or has drawn the most.
    pub const AT_ONCE: usize = 64;
    pub const CANDIDATES: usize = 48;
    pub const MOST_SCREENED: usize = 256;
    /// A candidate's error exceeds these shares of the aim and of the largest.
    pub const LEAST_SHARES: (f64, f64) = (0.5, 0.02);
    /// Of the candidates, up to four panels are taught: as many as pass through a factor together.
    pub const MOST_TAUGHT: usize = 32;
    /// Their errors are found to this multiple of the aim, and then by one more step that is guessed.
    pub const ACCURACY: f64 = 2.0;
    /// A round that finds no more than this multiple of the aim is the last: the test would pass.
    pub const LAST_ROUND: f64 = 2.5;
    /// Enough for six digits at a contrast of 50 within a part. What is left is learnt later.
    pub const MOST_STEPS: usize = 50;
    /// The accuracy of the reduced solves that deflate each step.
    pub const DEFLATING: f64 = 1e-3;
}

/// Merging a local space into a global basis.
pub(crate) mod merging {
    /// With more terms, a global basis is never small and its bound never sharp.
    pub const FEW_TERMS: usize = 12;
    /// Each reference takes a dense factorisation of this size at most.
    pub const LARGEST_SPACE: usize = 1500;
    /// What a local model's bookkeeping costs for each σ, in operations. A single σ pays for eight lanes.
    pub const LOCAL_OVERHEAD: f64 = 4e5;
    /// No merging is tried if most of so many solutions are this many times the tolerance away from
    /// as many others as would pay.
    pub const WITNESSES: usize = 8;
    pub const HOPELESS: f64 = 3.0;
    /// Nor if no more than this multiple of an interior's vectors would pay. It has about one for each
    /// σ that was taught, and a global basis, with its blunter bound, needs half as many again.
    pub const BEYOND_AN_INTERIOR: f64 = 1.25;
    /// The local space grows on to this share of the tolerance, as the merged bound is blunter.
    pub const AIM: f64 = 0.05;
    pub const ATTEMPTS: usize = 3;
    /// Further snapshots: as many again as there are vectors that would pay, and at least these.
    pub const SNAPSHOTS_BEYOND: usize = 160;
    /// About this share of a grown local space would survive its own compression.
    pub const SHRINKAGE: f64 = 0.7;
    /// Modes below this share of the tolerance are not even tested, nor those below this share of
    /// the first, which are rounding.
    pub const DISPENSABLE: (f64, f64) = (0.01, 1e-13);
    /// All references' sheets together should stay in the cache.
    pub const SHEETS_BYTES: usize = 3 << 19;
    /// So many σ choose the references, while each lowers their mean squared log contrast by this.
    pub const JUDGES: usize = 128;
    pub const LEAST_GAIN: f64 = 0.01;
    /// Beyond these contrasts to the nearest reference, the bound is typically over 3 and 5 times the
    /// error. The first holds where each part has one term.
    pub const TYPICAL_CONTRAST: (f64, f64) = (6.0, 25.0);
}

/// The reduced solver of a local basis.
pub(crate) mod balancing {
    /// In the energy norm: so near to rounding that callers see the Galerkin solution.
    pub const ACCURACY: f64 = 1e-12;
    /// Enough for an adjoint that the basis resolves only to a tenth.
    pub const ROUGH_ACCURACY: f64 = 5e-3;
    /// One that it resolves is solved to this share of its usual relative error, or of the solution's.
    pub const DUAL_SHARE: f64 = 0.01;
    /// Far more than any σ in the range takes. The bound counts what is left.
    pub const MOST_ITERATIONS: usize = 1000;
    /// The counts of primal coordinates to try beside a piece's kept ones. The last solves directly.
    pub const EXTRA_PRIMAL: [usize; 9] = [0, 1, 2, 4, 8, 16, 32, 64, usize::MAX];
    /// Steps for each unit of ln(1 + coordinates / primal ones).
    pub const ITERATIONS: f64 = 6.0;
    /// The contrast within a part that slows the iteration: at most the first where only the sharing
    /// of borders feels it, and the second where the range is not known.
    pub const SHARING_CONTRAST: f64 = 2.0;
    pub const USUAL_CONTRAST: f64 = 4.0;
    /// Eliminating a part's modes cancels digits of the coarse matrix, as many as their pivots span.
    pub const SMALLEST_PIVOT: f64 = 1e-7;
    /// Above this share it cancels so few that no iteration needs to confirm the solution.
    pub const TRUSTED_PIVOT: f64 = 1e-2;
    /// An interior's reference matrix differs from the identity by no more than this rounding.
    pub const ORTHONORMAL: f64 = 1e-13;
    /// Where the pivots span up to this factor, what the modes take is interpolated, to this share.
    pub const INTERPOLATED: f64 = 10.0;
    pub const INTERPOLATION_ERROR: f64 = 1e-13;
    /// That takes about so many nodes, which are chosen among so many ratios.
    pub const USUAL_NODES: f64 = 28.0;
    pub const RATIO_GRID: usize = 512;
    /// So many of its entries stay in the cache until they are added.
    pub const ENTRIES_AT_ONCE: usize = 256;
    /// The parts' dense products run so much faster than the sparse factorisation.
    pub const PRODUCT_SPEEDUP: f64 = 1.5;
    /// So much faster is a factorisation by dense products.
    pub const WIDE_SPEEDUP: f64 = 1.5;
    /// Applying the preconditioner once, where that solves the system, takes this share of a step.
    pub const EXACT_STEP: f64 = 0.5;
    /// With so many, the trace falls short by the margin of the allowance once in 30,000 times.
    pub const SOFTNESS_PROBES: usize = 4;
    /// Vectors that a group's solves and bounds hold at once.
    pub const VECTORS_IN_USE: usize = 16;
}

/// What a local basis's bound allows for rounding.
pub(crate) mod allowance {
    /// The relative error of an entry of a Schur complement, with a margin.
    pub const SCHUR: f64 = 8.0 * f64::EPSILON;
    /// Interpolating what the modes take from it multiplies that by the Lebesgue constant.
    pub const INTERPOLATING: f64 = 4.0;
    /// A solve's relative error in the energy norm, over the norm of the scaled inverse.
    pub const FACTORING: f64 = 2.0 * f64::EPSILON;
    /// The relative error of a stored entry of the solution.
    pub const STORED: f64 = 2.0 * f64::EPSILON;
    /// What an unfinished iteration leaves can hide so many times as much from the probes: the root
    /// of a generous condition number of the sharing.
    pub const LEFTOVER: f64 = 6.0;
}

// Speed alone.

/// Ordering and factoring.
pub(crate) mod factorisation {
    /// Nested dissection takes time in proportion to the edges between mesh nodes, and repays it only
    /// where minimum degree leaves more than this many multiplications for each: in 3D, not in 2D.
    pub const WORK_WORTH_DISSECTING: f64 = 2.8e4;
    /// Finding the nodes costs this share of an edge for each entry of the matrix.
    pub const READING_AN_ENTRY: f64 = 0.07;
    /// The edges for each entry, with three unknowns in a node.
    pub const FEWEST_EDGES: f64 = 0.11;
    /// The graph is cut into up to 2 to this power parts, whatever the number of threads.
    pub const SHARED_LEVELS: usize = 3;
    /// Smaller graphs are not worth sharing out.
    pub const SMALLEST_SHARED: usize = 2000;
    /// Up to so many columns, supernodes merge while they hold this share of zeros. Tighter than
    /// faer's default, because a build runs hundreds of solves through each stored zero.
    pub const RELAXATION: &[(usize, f64)] =
        &[(4, 1.0), (8, 0.5), (16, 0.3), (48, 0.1), (usize::MAX, 0.05)];
    /// The operations that take as long as a supernode's calls and index work.
    pub const OVERHEAD: f64 = 3e4;
    /// Several groups of subtrees for each thread keep all busy when one is slowed.
    pub const GROUPS_A_THREAD: usize = 8;
    /// The most columns of a supernode that are computed together.
    pub const BAND: usize = 256;
}

/// The triangular solves.
pub(crate) mod sweeps {
    /// The least distance, in entries, at which the factor is fetched ahead of its use.
    pub const LOOK_AHEAD: usize = 1024;
    /// A supernode with more rows than this is worked in blocks of `BAND` columns and `CHUNK` rows,
    /// as the right-hand sides' rows would not stay in cache from one slab to the next.
    pub const TALL: usize = 768;
    pub const BAND: usize = 64;
    pub const CHUNK: usize = 128;
    /// How many rows of the panels a sweep fetches ahead.
    pub const ROWS_AHEAD: usize = 64;
    /// The most panels that go through the factor together. More would crowd each other out of cache.
    pub const MOST_PANELS: usize = 4;
}

/// Dense kernels and their memory. Sizes that registers dictate stand beside their kernels.
pub(crate) mod kernels {
    /// Where a supernode takes so many operations on average, eight matrices side by side overflow
    /// the cache, and each is factored on its own.
    pub const WIDE_NODE_FLOPS: f64 = 3e6;
    /// A single product streams so many columns at once, past so many rows of a result that stay in cache.
    pub const STREAMS: usize = 6;
    pub const CACHED_ROWS: usize = 16 << 10;
    /// A strip of a tall matrix is copied into about this much cache, and used for every vector.
    pub const STRIP_BYTES: usize = 320 << 10;
    /// Rows of blocks handled together, so that a few panels' worth stays in the first-level cache.
    pub const STRIP: usize = 128;
    /// Panels multiplied in one pass over the sums.
    pub const DEPTH: usize = 4;
    /// Columns of tiles computed in one pass over the rows below, which a large matrix must fetch.
    pub const SWEEP_COLUMNS: usize = 4;
    /// This share of the trace is far more than rounding can have taken from any eigenvalue.
    pub const PAST_ROUNDING: f64 = 1e-11;
    /// Below one huge page the heap is quicker, as it hands the same pages out again.
    pub const SMALLEST_MAPPED: u128 = 2 << 20;
    /// A prime number of cache lines between buffers, so that they do not share cache sets.
    pub const STAGGER_LINES: usize = 137;
    /// The σ of a group share each pass over the terms, as far as their matrices fit in so much cache.
    pub const GROUP_BYTES: usize = 16 << 20;
    /// Room for the small allocations of whatever looks at a group's solutions.
    pub const VISITOR_BYTES: usize = 256 << 10;
    /// A local basis is streamed through memory this many cache lines behind its prefetch.
    pub const LINES_AHEAD: usize = 64;
    /// So many are finished before the next are touched, which keeps the requests to memory even.
    pub const LINES_AT_ONCE: usize = 64;
    /// From so many vectors on, a product with all eight lanes is faster than one for each.
    pub const SIDE_BY_SIDE_FROM: usize = 3;
    /// So much of a patch stays in cache for all σ of a batch, within these counts of panels.
    pub const SEGMENT_BYTES: usize = 128 << 10;
    pub const SEGMENT_PANELS: (usize, usize) = (6, 64);
    /// So many orthonormal vectors share each pass over a local basis.
    pub const EXPORTED_AT_ONCE: usize = 128;
    /// Larger coordinates could overflow in the field.
    pub const LARGEST_COORDINATE: f64 = 1e300;
}

/// What work costs, in floating-point operations, for deciding on threads and surplus samples.
pub(crate) mod costs {
    use std::time::Duration;

    /// Streaming an entry through memory.
    pub const MEMORY_BOUND: usize = 16;
    /// Drawing a Gaussian number.
    pub const DRAWING_A_NUMBER: usize = 50;
    /// Renumbering an entry of a term, and inspecting one for definiteness.
    pub const PERMUTING_AN_ENTRY: f64 = 100.0;
    pub const INSPECTING_AN_ENTRY: f64 = 50.0;
    /// Ordering a local basis's pieces for elimination, for each side of one.
    pub const ORDERING_A_SIDE: f64 = 5e4;
    /// A row of an iterative solve.
    pub const SOLVING_A_ROW: f64 = 2e4;
    /// A reduced solve's overhead: once, and for each entry of its matrix.
    pub const REDUCED_OVERHEAD: (f64, f64) = (2e4, 20.0);
    /// Blocked dense products do this many operations in the time of one elsewhere.
    pub const DENSE_SPEEDUP: f64 = 16.0;
    /// Several pieces of work for each thread keep all busy when one is slowed.
    pub const PIECES_A_THREAD: usize = 4;
    /// Handing work to a thread costs about as much as this many floating-point operations.
    pub const FLOPS_WORTH_A_THREAD: f64 = 2e6;
    /// Helpers poll for this long before they sleep, which is a few times what waking one takes.
    pub const POLLING: Duration = Duration::from_millis(4);
}
