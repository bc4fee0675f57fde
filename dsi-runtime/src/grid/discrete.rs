//! The loop over the nodes: runs the stencils of a model on a mesh.

use std::vec;
use std::vec::Vec;

use super::batches::{Partition, Pass, partition};
use super::border::knots;
use super::jacobian::Jacobian;
use super::mesh::{Mesh, Rule};
use super::segment::{Segment, Segments};
use crate::fault::Fault;
use crate::model::{GridInfo, Input, Instance, Kernel, Mode, Part, Region, Routine, SurfaceInfo};
use crate::scalar::{Arithmetic, Interval, all_finite};

/// Taps are gathered for this many nodes at a time. Read back at once, they would stall the processor.
const BLOCK: usize = 64;

type Range = Interval<f64>;

/// A grid model on a mesh.
#[derive(Clone)]
pub struct Discrete<K: Kernel> {
    /// The model and its parameters.
    pub instance: Instance<K, f64>,
    /// The nodes.
    pub mesh: Mesh,
    segments: Segments,
    /// For a batched kernel, the batches of each region.
    partitions: Vec<Partition>,
    /// On an explicit grid, the unknowns whose values are prescribed.
    pub(super) prescribed: Vec<usize>,
    /// The mode of each switching surface, node by node.
    pub(super) modes: Vec<Mode<f64>>,
    /// The rules of each coupling.
    pub(super) rules: Vec<[Rule; 2]>,
    /// The entries of the Jacobians that belong to couplings, each with its factor.
    scaled: Vec<(usize, f64)>,
    /// The parameters that sensitivities are taken by.
    pub(super) varied: Vec<usize>,
    points: Taps<f64>,
    /// The same on intervals, if there are surfaces.
    ranges: Option<(Instance<K, Range>, Taps<Range>)>,
}

/// Room for the values, rates, tolerances and origins of a block of nodes, tap by tap.
type Taps<A> = [Vec<A>; 4];

fn room<A: Arithmetic>(taps: usize) -> Taps<A> {
    [(); 4].map(|()| vec![A::constant(0.0); BLOCK * taps])
}

/// One pass over the nodes, on one kind of number.
struct Sweep<'a, K: Kernel, A: Arithmetic> {
    instance: &'a mut Instance<K, A>,
    taps: &'a mut Taps<A>,
    mesh: &'a Mesh,
    segments: &'a Segments,
    modes: &'a [Mode<f64>],
}

impl<K: Kernel, A: Arithmetic> Sweep<'_, K, A> {
    /// Runs a routine at each node, and writes what it yields, `width` values a node, to `out`.
    #[inline(always)]
    fn over(
        mut self,
        routine: impl Fn(usize) -> Routine,
        width: impl Fn(usize) -> usize,
        input: Input<'_, A>,
        mut out: &mut [A],
    ) {
        for &segment in &self.segments.all {
            let here;
            (here, out) = out.split_at_mut(segment.length * width(segment.region));
            if here.is_empty() {
                continue;
            }
            // With its region known, the compiler can unroll the stencil of the interior.
            match segment.region {
                0 => self.run(segment, 0, routine(0), width(0), input, here),
                k => self.run(segment, k, routine(k), width(k), input, here),
            }
        }
    }

    #[inline(always)]
    fn run(
        &mut self,
        segment: Segment,
        region: usize,
        routine: Routine,
        width: usize,
        input: Input<'_, A>,
        out: &mut [A],
    ) {
        let (kernel, first) = (self.instance.kernel, segment.first);
        let (info, grid) = (kernel.info(), kernel.info().grid());
        let (surfaces, region) = (info.daes[region].surfaces.len(), &grid.regions[region]);
        let (fields, taps) = (grid.per_node(), grid.taps.len());
        let sources = &self.segments.sources[segment.sources..][..taps];
        let y = A::constant(self.mesh.coordinate(1, first[1]));
        for (block, out) in out.chunks_mut(BLOCK * width).enumerate() {
            let (skipped, count) = (block * BLOCK, out.len() / width);
            let [state, rates, tolerances, origin] = &mut *self.taps;
            let gather = |read: &[usize], from: &[A], into: &mut [A]| {
                for &tap in read.iter().take_while(|_| !from.is_empty()) {
                    let from = &from[sources[tap] + skipped * fields..][..=(count - 1) * fields];
                    for (k, node) in into[..count * taps].chunks_exact_mut(taps).enumerate() {
                        node[tap] = from[k * fields];
                    }
                }
            };
            gather(&region.values, input.state, state);
            gather(&region.rates, input.rates, rates);
            gather(&region.values, input.tolerances, tolerances);
            gather(&region.values, input.origin, origin);
            let nodes = state.chunks_exact(taps).zip(rates.chunks_exact(taps));
            let nodes = nodes.zip(tolerances.chunks_exact(taps).zip(origin.chunks_exact(taps)));
            let nodes = nodes.zip(out.chunks_exact_mut(width)).zip(skipped..);
            for ((((state, rates), (tolerances, origin)), out), k) in nodes {
                for surface in 0..surfaces {
                    let mode = self.modes[segment.surfaces + k * surfaces + surface];
                    self.instance.set_mode(surface, mode, A::constant);
                }
                let coordinates = &[A::constant(self.mesh.coordinate(0, first[0] + k)), y];
                let input = Input { state, rates, tolerances, origin, coordinates, ..input };
                self.instance.evaluate(routine, input, out);
            }
        }
    }
}

impl<K: Kernel> Discrete<K> {
    /// Puts the model in `instance` on a mesh that was made for it.
    pub fn new(mut instance: Instance<K, f64>, mesh: Mesh) -> Self {
        let kernel = instance.kernel;
        let grid = kernel.info().grid();
        let spacings = instance.parameters_mut().iter_mut().rev().zip((0..grid.axes.len()).rev());
        spacings.for_each(|(parameter, axis)| *parameter = mesh.spacing(axis));
        instance.prepare();
        let segments = Segments::new(kernel.info(), &mesh);
        let partitions =
            if K::BATCHED { partition(&segments.all, grid.regions.len()) } else { Vec::new() };
        let mut prescribed = Vec::new();
        for segment in segments.all.iter().filter(|_| grid.explicit) {
            let nodes = (mesh.index(segment.first)..).step_by(mesh.fields).take(segment.length);
            let own = &grid.regions[segment.region].prescribed;
            prescribed.extend(nodes.flat_map(|first| own.iter().map(move |field| first + field)));
        }
        let (taps, modes) = (grid.taps.len(), vec![Mode::side(f64::INFINITY); segments.surfaces]);
        let ranges = (!modes.is_empty()).then(|| (instance.on_intervals(), room(taps)));
        let ((rules, scaled, varied), points) = (Default::default(), room(taps));
        let mut own = Self {
            instance,
            mesh,
            segments,
            partitions,
            prescribed,
            modes,
            rules,
            scaled,
            varied,
            points,
            ranges,
        };
        if !grid.couplings.is_empty() {
            own.rules = own.coupling_rules();
        }
        own
    }

    #[inline(always)]
    fn sweep(
        &mut self,
        routine: impl Fn(usize) -> Routine,
        width: impl Fn(usize) -> usize,
        input: Input<'_, f64>,
        out: &mut [f64],
    ) {
        let knots =
            (self.instance.kernel.info().grid().border() > 0).then(|| knots(&self.mesh, &input));
        let input = Input { knots: knots.as_deref().unwrap_or(input.knots), ..input };
        if K::BATCHED {
            return self.sweep_batches(&routine, &width, input, out);
        }
        let Self { instance, points: taps, mesh, modes, segments, .. } = self;
        Sweep { instance, taps, mesh, segments, modes }.over(routine, width, input, out);
    }

    #[inline(never)]
    fn sweep_batches(
        &self,
        routine: &dyn Fn(usize) -> Routine,
        width: &dyn Fn(usize) -> usize,
        input: Input<'_, f64>,
        out: &mut [f64],
    ) {
        let Self { instance, mesh, modes, segments, partitions, .. } = self;
        let mut end = 0;
        let starts = &Vec::from_iter(segments.all.iter().map(|segment| {
            let start = end;
            end += segment.length * width(segment.region);
            start
        }));
        let mut pass = Pass { mesh, segments, modes, input, starts, out };
        for (region, partition) in
            partitions.iter().enumerate().filter(|(region, _)| width(*region) > 0)
        {
            let surfaces = instance.kernel.info().daes[region].surfaces.len();
            let nodes = &mut pass.over(partition, width(region), surfaces);
            instance.evaluate_batches(routine(region), input, nodes);
        }
    }

    /// The number of values that a part writes over all nodes.
    #[inline(always)]
    pub(super) fn outputs(&self, part: Part) -> usize {
        let daes = &self.instance.kernel.info().daes;
        self.segments.all.iter().map(|s| s.length * daes[s.region].outputs[part as usize]).sum()
    }

    /// Runs a part at each node.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, part: Part, input: Input<'_, f64>, out: &mut [f64]) {
        let kernel = self.instance.kernel;
        if kernel.info().has(part) {
            let width = |region: usize| kernel.info().daes[region].outputs[part as usize];
            self.sweep(|region| Routine::Dae(part, region), width, input, out);
        }
    }

    /// Bounds the switching surfaces at each node.
    pub(super) fn enclose_surfaces(
        &mut self,
        input: Input<'_, Interval<f64>>,
        out: &mut [Interval<f64>],
    ) {
        let (kernel, part) = (self.instance.kernel, Part::Surfaces);
        let Self { ranges: Some((instance, taps)), mesh, modes, segments, .. } = self else {
            return;
        };
        let width = |region: usize| kernel.info().daes[region].outputs[part as usize];
        let (routine, knots) = (|region| Routine::Dae(part, region), &knots(mesh, &input));
        Sweep { instance, taps, mesh, segments, modes }.over(
            routine,
            width,
            Input { knots, ..input },
            out,
        );
    }

    /// The facts of a surface, by its index among those of the whole grid.
    pub(super) fn surface(&self, index: usize) -> &SurfaceInfo {
        let segment =
            self.segments.all[self.segments.all.partition_point(|s| s.surfaces <= index) - 1];
        let own = &self.instance.kernel.info().daes[segment.region].surfaces;
        &own[(index - segment.surfaces) % own.len()]
    }

    /// Locks such a surface.
    pub(super) fn set_mode(&mut self, index: usize, mode: Mode<f64>) {
        self.modes[index] = mode;
    }

    /// What a part yields at all nodes.
    #[inline(always)]
    pub(super) fn collect(&mut self, part: Part, input: Input<'_, f64>) -> Vec<f64> {
        let mut out = vec![0.0; self.outputs(part)];
        self.evaluate(part, input, &mut out);
        out
    }

    /// Visits each node with its region, its first unknown, and a function from taps to unknowns.
    fn visit(&self, mut visitor: impl FnMut(&Region, usize, &dyn Fn(usize) -> u32)) {
        let kernel = self.instance.kernel;
        let (GridInfo { regions, taps, axes, .. }, nodal) =
            (kernel.info().grid(), self.mesh.nodal());
        let border = axes.iter().map(|axis| 2 * axis.margin + 1).product();
        for segment in &self.segments.all {
            let sources = &self.segments.sources[segment.sources..];
            let first =
                if segment.region == border { nodal } else { self.mesh.index(segment.first) };
            for shift in (0..segment.length).map(|k| k * self.mesh.fields) {
                let unknown = |tap: usize| match tap.checked_sub(taps.len()) {
                    Some(k) => (nodal + k) as u32,
                    None => (sources[tap] + shift) as u32,
                };
                visitor(&regions[segment.region], first + shift, &unknown);
            }
        }
    }

    /// Writes the residuals.
    #[inline(never)]
    pub(super) fn residual(&mut self, t: f64, state: &[f64], rates: &[f64], out: &mut [f64]) {
        let input = Input { rates, ..Input::at(t, state) };
        self.evaluate(Part::Residual, input, out);
        if !self.instance.kernel.info().grid().couplings.is_empty() {
            self.subtract_sums(Part::Integrands, input, out);
        }
    }

    /// Evaluates anew, with every surface on its true side, the entries of `out` that a locked branch
    /// has left undefined.
    #[inline(always)]
    pub(super) fn unlock_undefined(
        &mut self,
        out: &mut [f64],
        evaluate: impl Fn(&mut Self, &mut [f64]),
    ) {
        if !self.instance.kernel.info().has(Part::Surfaces) || all_finite(out) {
            return;
        }
        let (mut others, unlocked) =
            (out.to_vec(), vec![Mode::side(f64::INFINITY); self.modes.len()]);
        let modes = core::mem::replace(&mut self.modes, unlocked);
        evaluate(self, &mut others);
        self.modes = modes;
        out.iter_mut().zip(others).filter(|(r, _)| !r.is_finite()).for_each(|(r, o)| *r = o);
    }

    /// The pattern of the Jacobians, with zeros in it.
    pub(super) fn pattern(&mut self) -> Jacobian {
        let (mut rows, mut columns, mut scaled) = (Vec::new(), Vec::new(), Vec::new());
        let (mesh, weights) = (self.mesh, self.coupling_weights());
        self.visit(|region, first, unknown| {
            for &(row, tap) in region.entries.iter() {
                let Some(k) = row.checked_sub(mesh.fields).filter(|_| first < mesh.nodal()) else {
                    rows.push((first + row) as u32);
                    columns.push(unknown(tap));
                    continue;
                };
                // An entry without weight goes to the diagonal, so that the row of a point stays short.
                let (row, weight) =
                    ((mesh.nodal() + mesh.lumped + k) as u32, weights[k][first / mesh.fields]);
                scaled.push((rows.len(), -weight));
                rows.push(row);
                columns.push(if weight == 0.0 { row } else { unknown(tap) });
            }
        });
        self.scaled = scaled;
        Jacobian { entries: vec![[0.0; 2]; rows.len()], rows, columns }
    }

    /// Writes the entries of the Jacobians. One that is not finite counts as zero.
    #[inline(never)]
    pub(super) fn linearize(&mut self, input: Input<'_, f64>, entries: &mut [[f64; 2]]) {
        self.evaluate(Part::Jacobian, input, entries.as_flattened_mut());
        self.scaled
            .iter()
            .for_each(|&(k, factor)| entries[k] = entries[k].map(|entry| factor * entry));
        let out = entries.as_flattened_mut();
        out.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
    }

    /// For each output of [`Part::Curvature`]: an unknown of its node, and the two that it is by.
    pub(super) fn curvature_pattern(&mut self) -> Vec<[u32; 3]> {
        let mut pattern = Vec::new();
        self.visit(|region, first, unknown| {
            let places = region.curvatures.iter();
            pattern.extend(places.map(|&(a, b)| [first as u32, unknown(a), unknown(b)]));
        });
        pattern
    }

    /// Fails if a condition on the domain is broken at some node.
    pub(super) fn check_domain(&mut self, input: Input<'_, f64>) -> Result<(), Fault> {
        let (kernel, margins) = (self.instance.kernel, self.collect(Part::DomainConditions, input));
        let Some(position) = margins.iter().position(|&margin| margin < 0.0) else { return Ok(()) };
        let nodes = self.segments.all.iter().flat_map(|s| core::iter::repeat_n(s.region, s.length));
        let broken =
            nodes.flat_map(|region| &kernel.info().daes[region].domain_conditions).nth(position);
        broken.map_or(Ok(()), |&k| Err(Fault::out_of_domain(kernel, k)))
    }

    /// Fails if steps of this sign would amplify what upwinding damps.
    pub(super) fn check_direction(&self, h: f64) -> Result<(), Fault> {
        let reason = "upwind advection runs forwards in time only; use central advection";
        Ok(crate::error::require(!(h < 0.0 && self.instance.kernel.info().grid().upwind), reason)?)
    }

    /// The largest cell Péclet number in the interior: above 2, central differences oscillate.
    pub fn peclet(&mut self, t: f64, state: &[f64]) -> f64 {
        let count = self.instance.kernel.info().grid().peclets;
        if count == 0 {
            return 0.0;
        }
        let interior = self.segments.all.iter().filter(|s| s.region == 0).map(|s| s.length);
        let (rates, mut out) =
            (&vec![0.0; state.len()], vec![0.0; count * interior.sum::<usize>()]);
        let (input, width) =
            (Input { rates, ..Input::at(t, state) }, |k| if k == 0 { count } else { 0 });
        self.sweep(|_| Routine::Peclet, width, input, &mut out);
        out.into_iter().fold(0.0, f64::max)
    }
}
