//! The questions that can be asked about one point: exact ones, and quick ones that may miss.

use std::sync::atomic::Ordering;

use num_traits::{Signed, Zero};
use pulp::Arch;

use super::cell::Cell;
use super::flats::HeavyFlats;
use super::frame::Frame;
use super::heuristic::{self, Effort};
use super::incumbent::{Goal, Incumbent};
use super::problem::{Problem, Rows};
use super::query::Query;
use super::solve::{solve, solve_table, suits_histogram};
use super::table::Table;
use super::witness::Witness;
use super::{descent, plane, polish};
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{dot, negated, unit};
use crate::geometry::cloud::{Cloud, Point};
use crate::work::{Cancel, Cancelled};

/// Passes that a guess may make, over its rows and a fixed number more.
const GUESS_PASSES: u64 = 2500;

/// Given a limit and some directions, the best first: halfspaces below it, and the rows visited.
type LocalSearch =
    fn(&Problem, (&Table, u32), u32, &[Cell], &Cancel) -> Result<(Vec<Witness>, u64), Cancelled>;

/// One query, prepared for several questions.
pub struct Probe<'a> {
    /// The problem, or the answer if the rows' affine hull settles it.
    problem: Result<Problem<'a>, Witness>,
    table: Option<(Table, u32)>,
    guides: Vec<Vec<f32>>,
    cancel: &'a Cancel,
    /// Rows visited so far: a measure of work that does not depend on the machine.
    pub visits: u64,
}

impl Probe<'_> {
    /// Prepares `point` for `questions`, which then use the vector instructions of `arch`.
    pub fn with<T>(
        cloud: &Cloud,
        point: &Point,
        arch: Arch,
        cancel: &Cancel,
        questions: impl FnOnce(&mut Probe) -> T,
    ) -> T {
        let (query, flats) = (Query::new(cloud, point, arch), HeavyFlats::default());
        questions(&mut Probe {
            problem: pose(&query, &flats),
            table: None,
            guides: Vec::new(),
            cancel,
            visits: 0,
        })
    }

    /// The exact depth.
    pub fn least(&mut self) -> Result<Witness, Cancelled> {
        let effort = Effort {
            deviations: 1.5,
            curvature: 0.05,
            slope: 0.0,
            passes: 8,
        };
        let guess = match &self.problem {
            Ok(problem) if problem.rank() > 2 => {
                self.heuristic(u32::MAX, 0, effort)?.into_iter().next()
            }
            _ => None,
        };
        let limit = guess.as_ref().map_or(u32::MAX, |guess| guess.count);
        let better = self.least_below(limit)?;
        Ok(better.or(guess).expect("some direction has a count"))
    }

    /// A halfspace with fewer than `limit` rows; `None` proves that the depth is at least `limit`.
    pub fn below(&mut self, limit: u32) -> Result<Option<Witness>, Cancelled> {
        self.search(limit, Goal::AnyBelow)
    }

    /// As [`Self::below`], but it looks a little longer for one with fewer rows.
    pub fn well_below(&mut self, limit: u32) -> Result<Option<Witness>, Cancelled> {
        self.search(limit, Goal::WellBelow)
    }

    /// The exact depth, if it is below `limit`.
    pub fn least_below(&mut self, limit: u32) -> Result<Option<Witness>, Cancelled> {
        self.search(limit, Goal::Least)
    }

    /// Makes [`Self::heuristic`] look closely around these `normals`.
    pub fn guide(&mut self, normals: &[&[BigInt]]) {
        if let Ok(problem) = &self.problem {
            self.guides = descent::in_frame(&problem.frame, normals).collect();
        }
    }

    /// Some halfspaces with fewer than `limit` rows, best first, among them rivals within about
    /// `tolerance` of the best. Finding none proves nothing, unless [`Self::heuristic_is_exact`].
    pub fn heuristic(
        &mut self,
        limit: u32,
        tolerance: u32,
        effort: Effort,
    ) -> Result<Vec<Witness>, Cancelled> {
        match &self.problem {
            Err(_) => return Ok(Vec::from_iter(self.search(limit, Goal::Least)?)),
            Ok(problem) if suits_histogram(problem) => {
                // Three halfplanes that face apart are what shows that a level is empty.
                let thirds = [(); 3].map(|()| Incumbent::new(limit, Goal::Least, self.cancel));
                plane::run(problem, &thirds)?;
                self.visits += problem.rows.len() as u64;
                let found = thirds.into_iter().filter_map(Incumbent::into_found);
                let mut found =
                    Vec::from_iter(found.map(|(count, direction)| Witness { count, direction }));
                found.sort_by_key(|witness| witness.count);
                let worst = found
                    .first()
                    .map_or(0, |best| best.count.saturating_add(tolerance));
                found.retain(|witness| witness.count <= worst);
                return Ok(found);
            }
            Ok(_) => {}
        }
        self.prepare_table()?;
        let (Ok(problem), Some((table, base))) = (&self.problem, &self.table) else {
            unreachable!("a settled problem has returned above");
        };
        let (found, visits) = heuristic::run(
            problem,
            (table, *base),
            (limit, tolerance),
            (effort, &self.guides),
            self.cancel,
        )?;
        self.visits += visits;
        Ok(found)
    }

    /// Some halfspaces with fewer than `limit` rows, best first, from a local search around the
    /// best of the normals in `starts`. Finding none proves nothing.
    pub fn descend(&mut self, limit: u32, starts: &[&[BigInt]]) -> Result<Vec<Witness>, Cancelled> {
        self.locally(descent::run, limit, starts)
    }

    /// As [`Self::descend`], by exact searches of small boxes.
    pub fn polish(&mut self, limit: u32, starts: &[&[BigInt]]) -> Result<Vec<Witness>, Cancelled> {
        self.locally(polish::run, limit, starts)
    }

    fn locally(
        &mut self,
        search: LocalSearch,
        limit: u32,
        starts: &[&[BigInt]],
    ) -> Result<Vec<Witness>, Cancelled> {
        self.prepare_table()?;
        let (Ok(problem), Some((table, base))) = (&self.problem, &self.table) else {
            return Ok(Vec::new());
        };
        let starts = descent::ranked(problem, table, starts);
        let (mut found, visits) = search(problem, (table, *base), limit, &starts, self.cancel)?;
        self.visits += visits + (starts.len() * table.len) as u64;
        found.sort_by_key(|witness| witness.count);
        Ok(found)
    }

    /// Slower than [`Self::heuristic`], but it also looks inside tight clusters. `None` proves
    /// nothing.
    pub fn guess(&mut self, limit: u32) -> Result<Option<Witness>, Cancelled> {
        self.search(limit, Goal::Guess)
    }

    /// Whether the full search is so cheap here that [`Self::heuristic`] runs it.
    pub fn heuristic_is_exact(&self) -> bool {
        self.problem.as_ref().map_or(true, suits_histogram)
    }

    fn prepare_table(&mut self) -> Result<(), Cancelled> {
        if let (Ok(problem), None) = (&self.problem, &self.table) {
            self.table = Some(problem.table(self.cancel)?);
        }
        Ok(())
    }

    fn search(&mut self, limit: u32, goal: Goal) -> Result<Option<Witness>, Cancelled> {
        let incumbent = Incumbent::new(limit, goal, self.cancel);
        if let (Ok(problem), false) = (&self.problem, goal.is_rigorous()) {
            incumbent.allow(GUESS_PASSES * (problem.rows.len() as u64 + 300_000));
        }
        match (&self.problem, &self.table) {
            (Err(answer), _) => return Ok((answer.count < limit).then(|| answer.clone())),
            (Ok(problem), Some((table, base))) => solve_table(problem, table, *base, &incumbent)?,
            (Ok(problem), None) => solve(problem, &incumbent)?,
        }
        self.visits += incumbent.visits.load(Ordering::Relaxed);
        Ok(incumbent
            .into_found()
            .map(|(count, direction)| Witness { count, direction }))
    }
}

/// The problem within the rows' affine hull, or the answer if that is all there is to know.
pub fn pose<'a>(query: &'a Query<'a>, flats: &'a HeavyFlats) -> Result<Problem<'a>, Witness> {
    let (cloud, d) = (query.cloud, query.cloud.dimension());
    let hull = cloud.hull();
    let settled = |count, direction| Witness {
        count,
        direction: vec![direction],
    };
    if cloud.is_empty() {
        return Err(settled(0, unit(d, 0)));
    }
    for normal in hull.normals() {
        let side = dot(normal, query.point);
        if !side.is_zero() {
            let away = if side.is_positive() {
                normal.clone()
            } else {
                negated(normal)
            };
            return Err(settled(0, away[1..].to_vec()));
        }
    }
    if hull.rank() == 1 {
        return Err(settled(cloud.total(), unit(d, 0)));
    }
    if (d, hull.rank()) == (2, 3)
        && let Some(frame) = plane::round_frame(query)
    {
        return Ok(Problem::new(query, flats, solve, frame));
    }
    let sample = Rows::All(cloud.len()).sample(15);
    let frame = Frame::of_columns(query, &sample, &hull.pivot_columns()[1..]);
    Ok(Problem::new(query, flats, solve, frame).fully_whitened())
}
