//! From an [`Operation`] to the [`Plan`] that the engine runs.

use std::sync::Arc;

use super::relational::MutationPlan;
use super::write::{Conditions, WritePlan, unwritable_address};
use super::{Call, Planner, ReadPlan, Selection, Source};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Remedy, Result};
use crate::operation::Explain;
use crate::operation::relational::{ExplainOptions, RowBounds};
use crate::operation::{
    Address, Change, Check, Conventions, CountMode, Intent, Invocation, Operation, Query, Read,
    ReadBack, Verb, Version, Write,
};

/// A plan can be run any number of times.
pub enum Plan {
    /// `read` is shared, since a stream of its rows outlives the run.
    Read {
        kind: Read,
        read: Arc<ReadPlan>,
        count: Option<CountMode>,
    },
    Explain {
        kind: Read,
        read: Box<ReadPlan>,
        explain: Explain,
    },
    Change(Box<ChangePlan>),
    Call(Box<CallPlan>),
    Statement(Box<StatementPlan>),
}

pub struct ChangePlan {
    pub checks: Vec<CheckPlan>,
    pub write: WritePlan,
    pub conditions: Conditions,
    /// For a delete that succeeds with nothing to delete, the read that proves the entity absent.
    pub proof_of_absence: Option<ReadPlan>,
    pub read_back: ReadBackPlan,
}

pub enum CheckPlan {
    Rows { read: ReadPlan, must_exist: bool, otherwise: Error },
    LinksUnchanged { read: ReadPlan, versions: Vec<String> },
}

pub enum ReadBackPlan {
    Nothing,
    Written(Selection),
    Saved { key: Vec<Arc<Property>>, read: LaterRead },
    Owner(ReadPlan),
}

pub struct CallPlan {
    pub invocation: Arc<Invocation>,
    /// How to read the rows that the call returns.
    pub result: Option<(Read, LaterRead)>,
}

/// A read whose source is known only after a write, and which is then planned again.
pub struct LaterRead {
    /// What each row will have.
    pub selection: Selection,
    pub set: Arc<EntitySet>,
    pub query: Query,
    pub conventions: Conventions,
}

impl Plan {
    pub fn writes(&self) -> bool {
        match self {
            Self::Read { read, .. } => read.writes,
            Self::Explain { .. } => false,
            Self::Change(_) => true,
            Self::Statement(plan) => plan.writes(),
            Self::Call(call) => call.invocation.callable.writes,
        }
    }

    /// The shape of the rows that the encoder will get. `None` if the plan shows no rows.
    pub fn selection(&self) -> Option<&Selection> {
        match self {
            Self::Read { read, .. } => Some(&read.selection),
            Self::Explain { .. } => None,
            Self::Statement(plan) => Some(&plan.read.selection),
            Self::Call(call) => call.result.as_ref().map(|(_, read)| &read.selection),
            Self::Change(change) => match &change.read_back {
                ReadBackPlan::Nothing => None,
                ReadBackPlan::Written(selection) => Some(selection),
                ReadBackPlan::Saved { read, .. } => Some(&read.selection),
                ReadBackPlan::Owner(read) => Some(&read.selection),
            },
        }
    }
}

impl Planner<'_> {
    pub fn plan(self, operation: Operation<'_>) -> Result<Plan> {
        let Operation { address, query, verb, keys, conventions } = operation;
        if let Address::Call { invocation, .. } = &address
            && !self.catalog.has_callable(&invocation.callable)
        {
            return Err(Error::new(
                Code::Internal,
                "The query or function is not in the caller's catalog.",
            ));
        }
        if let Address::Call { invocation, .. } = &address
            && invocation.callable.issues_token
        {
            let detail = format!(
                "`{}` signs a caller in, so only a POST to its own route can call it.",
                invocation.callable.name
            );
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        let planner = Planner { keys, conventions, ..self };
        match (verb, address) {
            (Verb::Read(kind), address) => planner.plan_read(kind, address, query),
            (Verb::Explain(kind, explain), address) => {
                let read = planner.read_as(kind, planner.source(&address)?, &query)?;
                if read.writes
                    || matches!(address, Address::Call { invocation, .. } if invocation.callable.writes)
                {
                    return Err(Error::new(
                        Code::InvalidParameter,
                        "This request writes, and only a read can be explained.",
                    ));
                }
                Ok(Plan::Explain { kind, read: Box::new(read), explain })
            }
            (Verb::Write(write), address) => {
                Ok(Plan::Change(Box::new(planner.plan_write(*write, &address, &query)?)))
            }
            (Verb::Call, Address::Call { invocation, .. }) => {
                Ok(Plan::Call(Box::new(CallPlan { invocation, result: None })))
            }
            (Verb::Call, _) => Err(unwritable_address()),
        }
    }

    /// Plans a [`LaterRead`], now that its source is known.
    pub fn read_later(self, later: &LaterRead, source: Source, kind: Read) -> Result<ReadPlan> {
        Planner { conventions: later.conventions, ..self }.read_as(kind, source, &later.query)
    }

    fn plan_read(&self, kind: Read, address: Address, query: Query) -> Result<Plan> {
        let source = self.source(&address)?;
        let set = source.set.clone();
        let read = self.read_as(kind, source, &query)?;
        match address {
            Address::Call { invocation, .. } if invocation.callable.writes => {
                let later = LaterRead {
                    selection: read.selection,
                    set,
                    query,
                    conventions: self.conventions,
                };
                let call = CallPlan { invocation, result: Some((kind, later)) };
                Ok(Plan::Call(Box::new(call)))
            }
            _ => Ok(Plan::Read { kind, read: Arc::new(read), count: query.count }),
        }
    }

    fn read_as(&self, kind: Read, source: Source, query: &Query) -> Result<ReadPlan> {
        if matches!(kind, Read::One(_)) && !source.is_single {
            return Err(Error::new(
                Code::Internal,
                "A read of one entity was planned for an address that may have several entities.",
            ));
        }
        let with_version = matches!(kind, Read::One(Version::OfRow | Version::WithLinks));
        let mut read = ReadPlan { with_version, ..self.read(source, query)? };
        if kind == Read::OnlyRow {
            // A second row must be seen even where an answer may have only one.
            read.selection.limit = query.limit;
        }
        Ok(read)
    }

    fn source(&self, address: &Address) -> Result<Source> {
        Source::resolve(self.catalog, address, self.keys)
    }

    fn plan_write(&self, write: Write<'_>, address: &Address, query: &Query) -> Result<ChangePlan> {
        let Write { change, mut preconditions, read_back } = write;
        let write = self.change(&change, address, query)?;
        if let Change::Save { entities, .. } = &change {
            preconditions.checks.extend(entities.checks());
        }
        let read_back = self.read_back(read_back, address)?;

        let has_version = preconditions.version.one_of.is_some();
        let guards_links =
            preconditions.checks.iter().any(|it| matches!(it, Check::LinksUnchanged { .. }));
        if has_version && write.writes_inline_entities() && !guards_links {
            let detail = "If-Match guards only the entity's own row, so the body can have no inline entities.";
            return Err(Error::new(Code::BadBody, detail).remedy(Remedy::GuardEachEntity));
        }
        let mut checks = Vec::new();
        for check in preconditions.checks {
            checks.extend(self.check(check, &write, address, query)?);
        }
        let proof_of_absence = match change {
            Change::DeleteIfPresent if !has_version => {
                Some(self.count_of(self.source(address)?, query)?)
            }
            _ => None,
        };
        let conditions = Conditions {
            version: preconditions.version,
            max_affected: preconditions.max_affected,
            leaves_no_link: matches!(change, Change::Remove { .. }),
            keeps_parts: matches!(change, Change::Unlink { .. }),
            counts_removed: matches!(change, Change::Save { intent: Intent::Replace, .. }),
        };
        Ok(ChangePlan { checks, write, conditions, proof_of_absence, read_back })
    }

    fn change(&self, change: &Change<'_>, address: &Address, query: &Query) -> Result<WritePlan> {
        let cascades = match change {
            Change::Delete { cascades: Some(cascades) } => *cascades,
            _ => self.cascades_by_default,
        };
        match (change, address) {
            (Change::Save { intent, entities, options }, _) => {
                self.save(address, intent, query, *entities, options)
            }
            (Change::Delete { .. }, Address::Set { set }) => {
                self.delete(set, None, query, cascades)
            }
            (Change::Delete { .. } | Change::DeleteIfPresent, Address::Entity { set, key }) => {
                self.delete(set, Some(key), query, cascades)
            }
            (Change::Unlink { member }, Address::Related { set, key, association }) => {
                self.unlink(set, key, association, member.as_deref())
            }
            (Change::Remove { member }, Address::Related { set, key, association }) => {
                self.remove(set, key, association, member.as_deref())
            }
            _ => Err(unwritable_address()),
        }
    }

    fn read_back(&self, read_back: ReadBack, address: &Address) -> Result<ReadBackPlan> {
        Ok(match (read_back, address) {
            (ReadBack::Nothing, _) => ReadBackPlan::Nothing,
            (ReadBack::Written(select), _) => {
                ReadBackPlan::Written(self.representation(address, select)?)
            }
            (ReadBack::Saved(select), _) => {
                let set = address.target(self.catalog)?.clone();
                let key = self.keys.of(&set).to_vec();
                let selection = self.representation(address, select.clone())?;
                let read = LaterRead {
                    selection,
                    set,
                    query: select.into(),
                    conventions: self.conventions,
                };
                ReadBackPlan::Saved { key, read }
            }
            (ReadBack::Owner(select), Address::Related { set, key, .. }) => {
                let owner = Address::Entity { set: set.clone(), key: key.clone() };
                ReadBackPlan::Owner(self.read(self.source(&owner)?, &select.into())?)
            }
            (ReadBack::Owner(_), _) => return Err(unwritable_address()),
        })
    }

    /// `address` and `query` are those of the write.
    fn check(
        &self,
        check: Check,
        write: &WritePlan,
        address: &Address,
        query: &Query,
    ) -> Result<Vec<CheckPlan>> {
        let rows = |source: Source, query: &Query, must_exist: bool, otherwise: Error| {
            Ok(CheckPlan::Rows { read: self.count_of(source, query)?, must_exist, otherwise })
        };
        match check {
            Check::Exists { address, query, otherwise } => {
                Ok(vec![rows(self.source(&address)?, &query, true, otherwise)?])
            }
            Check::Absent { address, query, otherwise } => {
                Ok(vec![rows(self.source(&address)?, &query, false, otherwise)?])
            }
            Check::KeyIsFree { set, key, otherwise } => {
                let set = self.catalog.get(set);
                if set.is_hidden {
                    return Err(Error::new(Code::Internal, "A hidden set cannot be checked."));
                }
                let deleted = set.soft_delete.as_ref().map(|it| &it.deleted);
                let absent_from = |among: &Arc<EntitySet>| {
                    let source = Source::entity(among, self.keys.of(set), &key)?;
                    rows(source, &Query::default(), false, otherwise.clone())
                };
                [set].into_iter().chain(deleted).map(absent_from).collect()
            }
            Check::LinksUnchanged { select, versions } => {
                let changes_links =
                    write.writes_inline_entities() || matches!(write, WritePlan::Delete { .. });
                if !changes_links || versions.iter().any(|version| version == "*") {
                    return Ok(Vec::new());
                }
                let shown = Query { filters: query.filters.clone(), ..select.into() };
                let read =
                    self.read_as(Read::One(Version::WithLinks), self.source(address)?, &shown)?;
                Ok(vec![CheckPlan::LinksUnchanged { read, versions }])
            }
        }
    }

    /// A check only counts rows, so it fetches no keys.
    fn count_of(&self, source: Source, query: &Query) -> Result<ReadPlan> {
        let conventions = Conventions { fetches_keys: false, ..self.conventions };
        Planner { conventions, ..*self }.read(source, query)
    }
}

/// A relational operation that runs as exactly one statement, whose answer is held in memory.
pub struct StatementPlan {
    pub effect: Effect,
    /// Reads the rows that the effect has given, if there is one.
    pub read: ReadPlan,
    pub shows_rows: bool,
    pub count: CountMode,
    pub bounds: RowBounds,
    pub explain: Option<ExplainOptions>,
}

pub enum Effect {
    None,
    Call {
        call: Call,
        writes: bool,
        allows_dry_run: bool,
    },
    Mutation(Box<MutationPlan>),
    /// The gateway must delete dependants too, so the rows are read first and deleted afterwards.
    CascadingDelete(Box<ChangePlan>),
}

impl StatementPlan {
    pub fn writes(&self) -> bool {
        self.read.writes
            || matches!(
                self.effect,
                Effect::Mutation(_)
                    | Effect::CascadingDelete(_)
                    | Effect::Call { writes: true, .. }
            )
    }
}
