//! Lowers what every set of residuals has, for a model without a grid and for each region of one.

use dsi_runtime::model::{DaeInfo, List, ModelForm, ModelInfo, PARTS, Part, Routine, Texts};
use dsi_symbolic::Expr;

use super::code::Argument;
use super::lower::Lowering;
use crate::dae::{Dae, Setting, Switch};
use crate::model::{Model, Requirement};

/// Collects the routines of the residuals, and the facts that all regions share.
pub struct Parts<'a> {
    /// The routines so far.
    pub lowering: Lowering<'a>,
    setting: Setting<'a>,
    model: &'a Model,
    daes: Vec<DaeInfo>,
    /// What each condition on the domain asks.
    conditions: Vec<String>,
    switches: Vec<Switch>,
    controls: usize,
    cusps: bool,
    kinks: bool,
    abrupt: bool,
    time_dependent: bool,
}

impl<'a> Parts<'a> {
    /// Binds the symbols of `setting`, and the `parameters`.
    pub fn new(model: &'a Model, setting: Setting<'a>, parameters: &[Expr]) -> Self {
        let mut lowering = Lowering::new(setting.graph, setting.time, parameters, setting.tables);
        lowering.bind(setting.values, Argument::State);
        lowering.bind(setting.rates, Argument::Rate);
        lowering.bind(&setting.per_value("tolerance"), Argument::Tolerance);
        lowering.bind(&setting.per_value("origin"), Argument::Origin);
        lowering
            .bind(setting.stencil.map_or(&[], |stencil| stencil.coordinates), Argument::Coordinate);
        let stay = |table: &crate::model::Parameter| {
            format!("the argument of the table `{}` must stay within its rows", table.name)
        };
        Self {
            conditions: model.tables.iter().map(stay).collect(),
            daes: Vec::new(),
            switches: Vec::new(),
            controls: 0,
            cusps: false,
            kinks: false,
            abrupt: false,
            time_dependent: false,
            lowering,
            setting,
            model,
        }
    }

    /// Lowers the next region: `dae`, the parts that depend on its layout, further `requirements`,
    /// and the tables that the expressions `reading` must stay within. Returns all that they read.
    pub fn region(
        &mut self,
        dae: &Dae,
        laid_out: &[(Part, &[Expr])],
        requirements: &[Requirement],
        reading: &[Expr],
    ) -> Vec<Expr> {
        self.lowering.bind(&dae.unknowns, Argument::State);
        self.lowering.bind(&dae.rates, Argument::Rate);
        self.controls = self.lowering.bind_controls(&dae.controls);
        let mut margins = self.setting.table_margins(reading);
        let mut conditions = Vec::from_iter(0..margins.len());
        for Requirement { margin, message } in requirements.iter().chain(&dae.requirements) {
            let find = |_| self.conditions.iter().position(|known| known == message);
            let known = self.setting.stencil.and_then(find);
            conditions.push(known.unwrap_or(self.conditions.len()));
            self.conditions.extend(known.is_none().then(|| message.clone()));
            margins.push(*margin);
        }
        let own: [(Part, &[Expr]); 5] = [
            (Part::DomainConditions, &margins),
            (Part::Clip, &dae.clip),
            (Part::Poles, &dae.poles),
            (Part::Pulses, &dae.pulses),
            (Part::Surfaces, &dae.watched),
        ];
        let (mut outputs, mut roots) = ([0; PARTS], Vec::new());
        for &(part, expressions) in laid_out.iter().chain(&own) {
            self.lowering.routine(Routine::Dae(part, self.daes.len()), expressions);
            outputs[part as usize] = expressions.len();
            roots.extend(expressions);
        }
        let (domain_conditions, surfaces) =
            (List::Owned(conditions), List::Owned(dae.surfaces.clone()));
        self.daes.push(DaeInfo { outputs, domain_conditions, surfaces });
        let earlier = self.switches.len();
        for switch in &dae.switches {
            if !self.switches[..earlier].contains(switch) {
                self.switches.push(switch.clone());
            }
        }
        self.cusps |= dae.cusps;
        self.kinks |= dae.kinks;
        self.abrupt |= dae.abrupt;
        self.time_dependent |= dae.time_dependent;
        self.setting.graph.topological(&roots)
    }

    /// The switches in time of the regions so far.
    pub fn switches(&self) -> &[Switch] {
        &self.switches
    }

    /// Schedules the routines. The facts are those of a model without events, constraints or a
    /// compared method, for the caller to complete.
    pub fn finish(mut self, stages: usize, form: ModelForm) -> (super::Code, ModelInfo) {
        let arguments = Vec::from_iter(self.switches.iter().map(|switch| switch.argument));
        self.lowering.routine(Routine::Switches, &self.setting.watched(&arguments));
        let (model, parameters) = (self.model, self.lowering.parameters());
        let code = self.lowering.finish();
        let info = ModelInfo {
            states: model.states.iter().map(|state| state.name.clone()).collect(),
            parameters,
            tables: model.tables.iter().map(|table| table.name.clone()).collect(),
            controls: self.controls,
            memory: code.memory,
            constrained: false,
            cusps: self.cusps,
            kinks: self.kinks,
            abrupt: self.abrupt,
            time_dependent: self.time_dependent,
            domain_conditions: Texts::Owned(self.conditions),
            switches: self
                .switches
                .iter()
                .map(|switch| switch.breaks(self.setting.graph, self.setting.tables))
                .collect(),
            daes: List::Owned(self.daes),
            observed: model.observed.iter().map(|quantity| quantity.name.clone()).collect(),
            delayed: model.delays.iter().flat_map(|delays| delays.states.clone()).collect(),
            delays_are_smoothed: model
                .delays
                .iter()
                .flat_map(|delays| &delays.states)
                .all(|&i| !model.states[i].algebraic),
            events: List::Static(&[]),
            event_texts: Texts::Static(&[]),
            automatic: model.method.is_none() && model.constraint.is_none(),
            compared: false,
            stages,
            form,
        };
        (code, info)
    }
}
