//! Finds the parts from the terms' sparsity, and gives each its rows and matrices.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::layers::{self, Group, Layer};
use super::membership::Membership;
use super::weighting::Ends;
use super::{dust, peeling};
use crate::error::Result;
use crate::linalg::maximum;
use crate::memory;
use crate::parameters::Recipe;
use crate::problem::Term;
use crate::threads::Threads;
use crate::tuning::parts::{
    BULKY, DENSE_ENTRIES, FEW_MIXED, FEWEST_ROWS, LEAST_INTERIOR, LUMPS_POWER, MOST_OVERLAP,
    STIFFNESS_STEP,
};

pub(crate) struct Partition<'a> {
    /// The masses come last.
    layers: Vec<Layer<'a>>,
    first_mass: usize,
    /// The layers that have no part of their own, and are spread over those beneath them.
    spread: Vec<usize>,
    /// A group may have given several, one for each lump.
    parts: Vec<Group>,
    membership: Membership,
    /// The increasing rows of each border.
    pub borders: Vec<Vec<u32>>,
    /// The borders of each part, increasing.
    borders_of: Vec<Vec<usize>>,
}

/// A part's matrices. Its interior comes first, and then one border after another.
pub(crate) struct Outline {
    /// The number of each of its rows in the whole.
    pub rows: Vec<u32>,
    pub interior: usize,
    pub cuts: Vec<Cut>,
}

/// A layer on one part.
pub(crate) struct Cut {
    pub matrix: Term,
    pub recipe: Recipe,
    pub misfit: Option<f64>,
    pub is_spread: bool,
    pub is_mass: bool,
}

impl<'a> Partition<'a> {
    /// `None` where the terms make no parts that are worth having. The masses, whose places follow
    /// the terms', have no say in the parts.
    pub fn find(
        (terms, masses): (&[&'a Term], &[&'a Term]),
        size: usize,
        ends: Ends,
        threads: Threads,
    ) -> Result<Option<Self>> {
        let touched: usize = terms.iter().map(|term| term.rows.len()).sum();
        if size < FEWEST_ROWS || touched > MOST_OVERLAP * size {
            return Ok(None);
        }
        let whole = |(place, &term): (usize, &&'a Term)| Layer {
            matrix: Cow::Borrowed(term),
            recipe: Recipe(vec![(place, 1.0)]),
            misfit: None,
        };
        let mut layers = memory::collect(terms.iter().enumerate().map(whole))?;
        dust::sweep(&mut layers, size, ends, threads)?;
        let mut groups = layers::groups(&layers, size)?;
        if peeling::peel(&mut layers, &groups, size)? {
            groups = layers::groups(&layers, size)?;
        }
        let mut spread = spread_bulky(&mut groups, &layers, size)?;
        let first_mass = layers.len();
        memory::reserve(&mut layers, masses.len())?;
        layers.extend((terms.len()..).zip(masses).map(whole));
        spread.extend(place_masses(&mut groups, (&layers, first_mass), size)?);
        let parts = split_into_lumps(groups, &layers, size, threads)?;
        let membership = layers::membership(&parts, size)?;
        let (mut borders, mut borders_of) = (Vec::new(), memory::filled(parts.len(), Vec::new())?);
        for (sides, rows) in membership.overlaps()? {
            let diagonal = |part: u32, row: u32| {
                let own = parts[part as usize].layers.iter();
                maximum(own.map(|&layer| layers[layer].matrix.diagonal_of(row)))
            };
            for rows in split_by_stiffness(rows, &sides, diagonal)? {
                sides
                    .iter()
                    .for_each(|&part| borders_of[part as usize].push(borders.len()));
                memory::push(&mut borders, rows)?;
            }
        }
        let partition = Self {
            layers,
            first_mass,
            spread,
            parts,
            membership,
            borders,
            borders_of,
        };
        let pays = partition.pays(terms.len() + masses.len(), size);
        Ok((partition.is_whole(size) && pays).then_some(partition))
    }

    /// Whether every row and every entry has a part.
    fn is_whole(&self, size: usize) -> bool {
        let fits =
            |&layer: &usize| lies_within(&self.layers[layer].matrix, &self.membership, |_| true);
        (0..size as u32).all(|row| !self.membership.of(row).is_empty())
            && self.spread.iter().all(fits)
    }

    fn pays(&self, terms: usize, size: usize) -> bool {
        let dense: f64 = (0..self.len())
            .map(|part| (self.border_rows(part) as f64).powi(2))
            .sum();
        let (each, least, most) = DENSE_ENTRIES;
        let on_borders: usize = self.borders.iter().map(Vec::len).sum();
        let bodies = (0..self.len()).filter(|&part| self.rows(part) > self.border_rows(part));
        let is_mixed = |part: usize| self.parts[part].layers.len() + self.spread.len() > 1;
        let suits_steady = || {
            (bodies.clone().count() > FEW_MIXED || !bodies.clone().any(is_mixed))
                && dense <= ((each * terms).clamp(least, most) * size) as f64
                && (size - on_borders) as f64 >= LEAST_INTERIOR * size as f64
        };
        // Runs come here only with many parameters, where a global basis is large even with two parts.
        let suits_runs = self.first_mass < self.layers.len() && on_borders < size;
        (2..=terms.saturating_pow(LUMPS_POWER)).contains(&self.len())
            && dense <= (most * size) as f64
            && (suits_runs || suits_steady())
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn rows(&self, part: usize) -> usize {
        self.parts[part].rows.len()
    }

    pub fn borders_of(&self, part: usize) -> &[usize] {
        &self.borders_of[part]
    }

    fn border_rows(&self, part: usize) -> usize {
        self.borders_of[part]
            .iter()
            .map(|&border| self.borders[border].len())
            .sum()
    }

    pub fn outline(&self, part: usize) -> Result<Outline> {
        let is_inside = |row: &&u32| self.membership.of(**row).len() == 1;
        let inside = self.parts[part].rows.iter().filter(is_inside);
        let borders = self.borders_of[part]
            .iter()
            .flat_map(|&border| &self.borders[border]);
        let rows = memory::collect(inside.chain(borders).copied())?;
        let mut numbers: Vec<u32> = memory::zeros(rows.len())?;
        for (number, &row) in (0..).zip(&rows) {
            numbers[self.membership.place(row, part).unwrap_or_default()] = number;
        }
        let mut cuts = Vec::new();
        for &layer in self.parts[part].layers.iter().chain(&self.spread) {
            let cut = self.cut(layer, part, (&rows, &numbers))?;
            cuts.extend((!cut.matrix.rows.is_empty()).then_some(cut));
        }
        cuts.sort_by_key(|cut| cut.is_mass);
        let interior = rows.len() - self.border_rows(part);
        Ok(Outline {
            rows,
            interior,
            cuts,
        })
    }

    /// `numbers` takes a row's place in the part to its place in `rows`.
    fn cut(&self, index: usize, part: usize, (rows, numbers): (&[u32], &[u32])) -> Result<Cut> {
        let (layer, is_spread) = (&self.layers[index], self.spread.contains(&index));
        let (mut matrix, mut is_guessed, mut slot) = (Term::default(), false, 0);
        for (number, &row) in (0..).zip(rows) {
            let is_shared = is_spread && self.membership.of(row).len() > 1;
            for (col, value) in layer.matrix.find_from(row, &mut slot) {
                let Some(place) = self.membership.place(col, part) else {
                    continue;
                };
                let portion = if is_shared {
                    self.portion(&layer.matrix, part, row, col)
                } else {
                    1.0
                };
                is_guessed |= portion < 1.0;
                matrix.push(numbers[place], portion * value)?;
            }
            matrix.end_row(number)?;
        }
        matrix.vouched = layer.matrix.vouched && !is_guessed && layer.misfit.is_none();
        let (recipe, misfit) = (layer.recipe.clone(), layer.misfit);
        Ok(Cut {
            matrix,
            recipe,
            misfit,
            is_spread,
            is_mass: index >= self.first_mass,
        })
    }

    /// A part's portion of an entry that several could have made. The elements are not known, so it
    /// goes by the parts' presence in both rows: their even shares of the entries beside the diagonal.
    /// Entries that only one part can have made would not do, as a part's corner may have none.
    fn portion(&self, matrix: &Term, part: usize, row: u32, col: u32) -> f64 {
        let presence = |part: usize, row: u32| -> f64 {
            let share = |(col, value): (u32, f64)| {
                let makers = self.membership.common(row, col);
                let is_its = col != row && makers.clone().any(|maker| maker == part);
                is_its.then(|| value.abs() / makers.count() as f64)
            };
            matrix.find(row).filter_map(share).sum()
        };
        let claim = |part: usize| presence(part, row).sqrt() * presence(part, col).sqrt();
        let rivals = self.membership.common(row, col);
        match rivals.clone().map(claim).sum::<f64>() {
            0.0 => 1.0 / rivals.count() as f64,
            total => claim(part) / total,
        }
    }
}

/// One ratio shares a border's residual among its parts. So a border is cut where their ratio
/// changes, as where a constant term passes from copper to resin.
fn split_by_stiffness(
    rows: Vec<u32>,
    parts: &[u32],
    diagonal: impl Fn(u32, u32) -> f64,
) -> Result<Vec<Vec<u32>>> {
    let logarithms =
        |&part: &u32| memory::collect(rows.iter().map(|&row| diagonal(part, row).ln()));
    let logarithms = parts.iter().map(logarithms).collect::<Result<Vec<_>>>()?;
    let mut classes = memory::filled(rows.len(), Vec::new())?;
    for own in &logarithms[1..] {
        let ratios = memory::collect(
            own.iter()
                .zip(&logarithms[0])
                .map(|(own, first)| own - first),
        )?;
        let mut sorted = memory::copied(&ratios)?;
        let median = *sorted
            .select_nth_unstable_by(rows.len() / 2, f64::total_cmp)
            .1;
        for (class, ratio) in classes.iter_mut().zip(ratios) {
            let steps = (ratio - median) / STIFFNESS_STEP.ln();
            class.push(if steps.is_finite() {
                steps.round() as i32
            } else {
                0
            });
        }
    }
    let mut borders = BTreeMap::<Vec<i32>, Vec<u32>>::new();
    for (class, row) in classes.into_iter().zip(rows) {
        memory::push(borders.entry(class).or_default(), row)?;
    }
    memory::collect(borders.into_values())
}

/// Whether both rows of each entry lie in some set that `counts`.
fn lies_within(matrix: &Term, membership: &Membership, counts: impl Fn(usize) -> bool) -> bool {
    let has_set = |row: u32, col: u32| membership.common(row, col).any(&counts);
    let mut rows = matrix.rows.iter().enumerate();
    rows.all(|(slot, &row)| matrix.row(slot).all(|(col, _)| has_set(row, col)))
}

/// Removes the groups that lie wholly on others and would make too many rows a border, as a mass
/// matrix would. Returns their layers.
fn spread_bulky(groups: &mut Vec<Group>, layers: &[Layer], size: usize) -> Result<Vec<usize>> {
    let membership = layers::membership(groups, size)?;
    let mut order: Vec<usize> = (0..groups.len()).collect();
    order.sort_by_key(|&group| std::cmp::Reverse(groups[group].rows.len()));
    let (mut stays, mut spread) = (vec![true; groups.len()], Vec::new());
    for index in order {
        let (rows, own) = (groups[index].rows.len() as f64, &groups[index].layers);
        let is_other = |other: usize| other != index && stays[other];
        if rows * rows > BULKY * size as f64
            && own
                .iter()
                .all(|&layer| lies_within(&layers[layer].matrix, &membership, is_other))
        {
            stays[index] = false;
            spread.extend(own);
        }
    }
    let mut stays = stays.into_iter();
    groups.retain(|_| stays.next() == Some(true));
    Ok(spread)
}

/// Adds each mass to a group that holds it whole. Returns the others, which must be spread.
fn place_masses(
    groups: &mut [Group],
    (layers, first): (&[Layer], usize),
    size: usize,
) -> Result<Vec<usize>> {
    let mut spread = Vec::new();
    if first == layers.len() {
        return Ok(spread);
    }
    let membership = layers::membership(groups, size)?;
    for (index, Layer { matrix, .. }) in layers.iter().enumerate().skip(first) {
        let mut candidates = membership
            .of(matrix.rows[0])
            .iter()
            .map(|own| own.0 as usize);
        let holds = |&group: &usize| lies_within(matrix, &membership, |other| other == group);
        match candidates.find(holds) {
            Some(group) => groups[group].layers.push(index),
            None => spread.push(index),
        }
    }
    Ok(spread)
}

/// A group with no rows of its own stays whole, as it may be thousands of separate springs.
fn split_into_lumps(
    groups: Vec<Group>,
    layers: &[Layer],
    size: usize,
    threads: Threads,
) -> Result<Vec<Group>> {
    let membership = layers::membership(&groups, size)?;
    let lumps = threads.map(groups.iter().enumerate(), |(index, group)| {
        if group.rows.iter().any(|&row| membership.of(row).len() == 1) {
            layers::lumps((index, group), layers, &membership)
        } else {
            Ok(vec![memory::copied(&group.rows)?])
        }
    })?;
    memory::collect(groups.iter().zip(lumps).flat_map(|(group, lumps)| {
        lumps.into_iter().map(|rows| Group {
            layers: group.layers.clone(),
            rows,
        })
    }))
}
