//! Makes one graph of what the threads did alone.

use espalier_execution::{Event, Graph, Kind};

use super::{Checked, Replay};
use crate::Rejection::{Mismatch, Undefined, Value};
use crate::ensure;

impl Replay<'_> {
    /// Moves the events and their dependencies into a graph, which has no reads-from yet.
    pub(super) fn take_graph(&mut self) -> Checked<Graph> {
        let mut times: Vec<u32> = self.events.iter().flat_map(Event::times).chain([0]).collect();
        times.sort_unstable();
        ensure(times.windows(2).all(|pair| pair[0] < pair[1]), Mismatch)?;
        self.connect_joins()?;
        Ok(Graph::new(std::mem::take(&mut self.events), std::mem::take(&mut self.flows)))
    }

    /// Checks each join against the thread that it waits for, and makes it depend on that thread.
    fn connect_joins(&mut self) -> Checked {
        let mut is_joined = vec![false; self.threads.len()];
        for event in &mut self.events {
            let Kind::Join { thread, result } = event.kind else { continue };
            let joined = self.threads.get(thread).ok_or(Mismatch)?;
            let returned = joined.result.ok_or(Mismatch)?;
            ensure(!std::mem::replace(&mut is_joined[thread], true), Undefined)?;
            ensure(result.is_none_or(|result| result == returned.bits), Value)?;
            event.data = result.map(|_| returned.flow).unwrap_or_default();
            event.control = joined.control;
        }
        Ok(())
    }
}
