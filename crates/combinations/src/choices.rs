//! The answers to a scenario's questions. Between them, the answers to one question cover every
//! execution of the scenario.

use espalier_domains::Value;
use espalier_thread_graph::Op;
use smallvec::SmallVec;

use crate::agenda::{Pending, Question, Urgency};
use crate::program_index::{ProgramIndex, ThreadNode};
use crate::ranges::{self, Overlap};
use crate::scenario::{FrameId, Scenario, Site, Source};
use crate::ssa::{Access, LoopId, SsaThread, StepId};

/// A step inside more loops than this is too many events to tell apart. Each loop multiplies them.
const MAX_LOOPS: usize = 3;

/// A load with more stores to choose from than this is left as it is. Each would be a case to
/// refute.
const MAX_SOURCES: usize = 96;

/// An event of a step, in frames that may have to be added first.
#[derive(Clone)]
pub(crate) struct Occurrence<'a> {
    pub ssa: &'a SsaThread,
    /// The frame to start from; `None` for a thread that has none yet, or a new instance.
    pub frame: Option<FrameId>,
    /// The iterations to add, each inside the one before, with their positions.
    pub iterations: SmallVec<[(LoopId, usize); 2]>,
    pub step: StepId,
}

#[derive(Clone)]
pub(crate) enum Choice<'a> {
    ReadInitial(Site, Value),
    ReadStore(Site, Occurrence<'a>),
    ReadPart(Site, Occurrence<'a>),
    /// The load reads one of these values, from a store that is not looked at.
    ReadJoined(Site, Value),
    Run(Site),
    Creator(FrameId, Occurrence<'a>),
    /// The second store overwrites the first.
    Overwrite(Site, Site),
}

impl Occurrence<'_> {
    /// Its site, if the scenario has the frame.
    pub fn site(&self) -> Option<Site> {
        self.frame.filter(|_| self.iterations.is_empty()).map(|frame| (frame, self.step))
    }

    /// How many frames it adds to [`Scenario::repetitions`].
    pub fn repetitions(&self, program: &ProgramIndex) -> usize {
        self.iterations.len()
            + usize::from(self.frame.is_none() && program.is_many(self.ssa.thread))
    }
}

impl Choice<'_> {
    pub fn repetitions(&self, program: &ProgramIndex) -> usize {
        match self {
            Choice::ReadStore(_, store) | Choice::ReadPart(_, store) => store.repetitions(program),
            _ => 0,
        }
    }
}

impl<'a> Scenario<'a> {
    /// Every event that a step can be: in each instance of its thread or a new one, and in each
    /// iteration of its loops or a new one at any position. With `within`, only in that instance.
    pub fn occurrences(
        &self,
        thread_node: ThreadNode,
        within: Option<FrameId>,
    ) -> Option<Vec<Occurrence<'a>>> {
        let ssa = self.program.ssa(thread_node.0)?;
        let Some(step) = ssa.step_of[thread_node.1.index()] else { return Some(Vec::new()) };
        let loops = ssa.loops_around(step);
        if loops.len() > MAX_LOOPS {
            return None;
        }
        let mut frames: SmallVec<[_; 4]> = self.instances(thread_node.0).map(Some).collect();
        if frames.is_empty() || self.program.is_many(thread_node.0) {
            frames.push(None);
        }
        frames.retain(|frame| within.is_none() || *frame == within);
        let start = |frame| Occurrence { ssa, frame, iterations: SmallVec::new(), step };
        let mut found: Vec<_> = frames.into_iter().map(start).collect();
        for id in loops {
            // Each stays as it is for the loop's last iteration, and gains the earlier ones.
            for last in found.clone() {
                let known = last.site().map_or(&[][..], |(frame, _)| &self.frame(frame).iterations);
                if last.site().is_some_and(|(frame, _)| self.is_out((frame, ssa.head(id)))) {
                    continue;
                }
                let known: Vec<_> = known.iter().filter(|(of, _)| *of == id).collect();
                found.extend(known.iter().map(|&&(_, frame)| start(Some(frame))));
                found.extend((0..=known.len()).map(|position| {
                    let mut earlier = last.clone();
                    earlier.iterations.push((id, position));
                    earlier
                }));
            }
        }
        found.retain(|occurrence| !occurrence.site().is_some_and(|site| self.is_out(site)));
        Some(found)
    }

    /// Adds the frames of `occurrence`, and takes it that it ran.
    pub fn realise(&mut self, occurrence: &Occurrence<'a>) -> Site {
        let mut frame = occurrence.frame.unwrap_or_else(|| self.start(occurrence.ssa));
        for &(id, position) in &occurrence.iterations {
            frame = self.repeat(frame, id, position);
        }
        self.run((frame, occurrence.step));
        (frame, occurrence.step)
    }

    /// All answers to `question`, unless they cannot be listed.
    pub fn choices(&self, question: Question) -> Option<Vec<Choice<'a>>> {
        match question {
            Question::Source(load) => self.sources_of(load, self.access(load)?),
            Question::Path(merge) => Some(self.ways_into(merge).map(Choice::Run).collect()),
            Question::Creator(frame) => self.creators_of(frame),
        }
    }

    fn sources_of(&self, load: Site, access: Access) -> Option<Vec<Choice<'a>>> {
        let graphs = self.program.graphs;
        let (address, value) =
            (self.value_in(load.0, access.address), self.value_in(load.0, access.loaded?));
        let regions = || ranges::regions(address).map(|region| &graphs.regions[region.index()]);
        if regions().any(|region| region.volatile) {
            return None;
        }
        let within = regions().all(|region| region.private).then(|| self.frame(load.0).root);
        let fits = |stored: &Value| !value.meet(&stored.wrap(access.ty)).is_bottom();
        let lies = |at: &Value, bytes| ranges::overlap(address, access.ty.bytes(), at, bytes);

        let mut thread_nodes: Vec<ThreadNode> = Vec::new();
        ranges::regions(address)
            .for_each(|region| thread_nodes.extend(self.program.stores(region)));
        thread_nodes.sort_unstable();
        thread_nodes.dedup();
        let hidden_before = self.last_own_store(load, access);
        let (mut choices, mut unseen) = (Vec::new(), Value::bottom());
        for thread_node in thread_nodes {
            let node = self.program.node(thread_node);
            let bytes = ProgramIndex::bytes_written(node, graphs, thread_node.0)?;
            let Overlap { mut exact, mut partial } = lies(&node.address, bytes);
            let plain = matches!(node.op, Op::Do(espalier_ir::Instr::Store { .. }));
            if matches!(node.op, Op::Overwrite { .. }) {
                (exact, partial) = (false, exact || partial);
            }
            if !partial && (!exact || plain && !fits(&node.stored)) {
                continue;
            }
            let Some(occurrences) = self.occurrences(thread_node, within) else {
                unseen = unseen.join(&if plain && !partial {
                    node.stored.wrap(access.ty)
                } else {
                    value.clone()
                });
                continue;
            };
            for store in occurrences {
                // By coherence, a load reads no store that its thread makes later or has overwritten.
                let own = store.frame == Some(load.0);
                let last_loop = store.iterations.first().map(|&(id, _)| store.ssa.head(id));
                let position = last_loop.unwrap_or(store.step);
                if own && (position >= load.1 || hidden_before.is_some_and(|last| position < last))
                {
                    continue;
                }
                let known = |term| match store.site() {
                    Some((frame, _)) => self.value_in(frame, term),
                    None => &store.ssa.term(term).range,
                };
                let (exact, partial) = match store.ssa.step(store.step).access() {
                    Some(Access { address, stored: Some(stored), .. }) => {
                        let now = lies(known(address), bytes);
                        (now.exact && fits(known(stored)), now.partial)
                    }
                    _ => (false, true),
                };
                choices.extend(partial.then(|| Choice::ReadPart(load, store.clone())));
                choices.extend(exact.then_some(Choice::ReadStore(load, store)));
            }
            if choices.len() > MAX_SOURCES {
                return None;
            }
        }
        let initial = ranges::initial(graphs, address, access.ty);
        if hidden_before.is_none() && fits(&initial) {
            choices.push(Choice::ReadInitial(load, initial));
        }
        choices.extend(fits(&unseen).then_some(Choice::ReadJoined(load, unseen)));
        Some(choices)
    }

    /// The last step of the load's frame, before it, that certainly stored to its bytes.
    fn last_own_store(&self, (id, load): Site, access: Access) -> Option<StepId> {
        let byte = |access: Access| {
            ranges::only_byte(self.program.graphs, self.value_in(id, access.address))
        };
        let own = byte(access)?;
        let earlier = (*self.window(id).start()..load.index()).rev().map(StepId::new);
        earlier.filter(|&step| self.ran((id, step))).find(|&step| {
            self.access((id, step)).is_some_and(|other| {
                other.stored.is_some()
                    && other.ty.bits == access.ty.bits
                    && byte(other) == Some(own)
            })
        })
    }

    /// A thread that is started in a loop is only taken to start after all that is before the loop.
    fn creators_of(&self, child: FrameId) -> Option<Vec<Choice<'a>>> {
        let mut choices = Vec::new();
        for ((thread, node), direct) in self.program.ancestors(self.frame(child).ssa.thread) {
            let ssa = self.program.ssa(thread)?;
            let Some(spawn) = ssa.step_of[node.index()] else { continue };
            let outermost = ssa.loops_around(spawn).first().map(|&id| ssa.head(id));
            let step = outermost.map_or(spawn, |head| StepId(head.0 - 1));
            let frame = self.instances(thread).next();
            let creator = Occurrence { ssa, frame, iterations: SmallVec::new(), step };
            let used = |site| {
                let twin =
                    |f: &crate::scenario::Frame| f.ssa.thread == self.frame(child).ssa.thread;
                direct
                    && step == spawn
                    && self.frames.iter().any(|f| twin(f) && f.creator == Some(site))
            };
            let repeated = |c: &Choice| matches!(c, Choice::Creator(_, c) if c.ssa.thread == thread && c.step == step);
            if !creator.site().is_some_and(|site| self.is_out(site) || used(site))
                && !choices.iter().any(repeated)
            {
                choices.push(Choice::Creator(child, creator));
            }
        }
        Some(choices).filter(|choices| choices.len() <= MAX_SOURCES)
    }

    /// Takes `choice` as the answer to `pending`. A contradiction shows when the scenario is settled.
    pub fn choose(&mut self, pending: Option<&Pending>, choice: &Choice<'a>) {
        if let Some(Pending { question, urgency, .. }) = pending {
            self.agenda.retain(|other| other.question != *question);
            self.urgency = Urgency { rank: urgency.rank.saturating_add(1), ..*urgency };
        }
        match *choice {
            Choice::ReadInitial(load, ref value) => self.read(load, Source::Initial, Some(value)),
            Choice::ReadJoined(load, ref value) => self.read(load, Source::Joined, Some(value)),
            Choice::ReadPart(load, ref write) => {
                let write = self.follow(load, write);
                self.read(load, Source::Part(write), None);
            }
            Choice::ReadStore(load, ref store) => {
                let store = self.follow(load, store);
                self.read(load, Source::Store(store), None);
                self.link(load, store);
            }
            Choice::Run(site) => self.run(site),
            Choice::Creator(child, ref creator) => {
                self.frames[child.index()].creator = Some(self.realise(creator));
            }
            Choice::Overwrite(first, second) => self.coherence.push((first, second)),
        }
    }

    fn follow(&mut self, load: Site, store: &Occurrence<'a>) -> Site {
        let crosses =
            store.frame.is_none_or(|frame| self.frame(frame).root != self.frame(load.0).root);
        self.urgency.hops = self.urgency.hops.saturating_add(crosses.into());
        self.realise(store)
    }

    fn read(&mut self, load: Site, source: Source, value: Option<&Value>) {
        self.sources.push((load, source));
        let Some(Access { address, loaded: Some(loaded), .. }) = self.access(load) else { return };
        value.into_iter().for_each(|value| self.narrow((load.0, loaded), value));
        self.want((load.0, address), 0);
    }

    /// The load has the store's address and value, and if the store updates, what it read matters.
    fn link(&mut self, load: Site, store: Site) {
        let (Some(reader), Some(writer)) = (self.access(load), self.access(store)) else { return };
        let (Some(loaded), Some(stored)) = (reader.loaded, self.stored(store)) else { return };
        self.equate((load.0, loaded), stored);
        self.equate((load.0, reader.address), (store.0, writer.address));
        self.want(stored, 0);
        self.want((store.0, writer.address), 0);
        if writer.loaded.is_some() {
            self.ask(Question::Source(store), 1);
        }
    }
}
