//! What the engines ask of a model, so that they need not name one. Each answer follows from the
//! pairs that the model keeps in order.

use crate::Access::{Load, Store};
use crate::{Access, Model, Order};

impl Model {
    /// The model whose executions are the interleavings. Every other includes it.
    pub fn strongest() -> Model {
        let found = Model::ALL.into_iter().find(|model| model.is_sequentially_consistent());
        found.expect("one model is sequential consistency")
    }

    /// The first model that keeps no two plain accesses in order. A fence orders there just what it
    /// promises, so it is the measure of a fence's strength.
    pub fn fully_relaxed() -> Model {
        let pairs = [(Load, Load), (Load, Store), (Store, Store), (Store, Load)];
        let keeps_none = |model: &Model| !pairs.iter().any(|&(a, b)| model.keeps_plain(a, b));
        Model::ALL.into_iter().find(keeps_none).expect("one model leaves all order to fences")
    }

    /// Every model, in a good order for trying proofs. The weakest that keeps a load before a store
    /// comes first: a proof there settles the stronger models, and a failure the weaker.
    pub fn in_proof_order() -> impl Iterator<Item = Model> {
        let is_strong = |model: &Model| model.keeps_plain(Load, Store);
        let strong = Model::ALL.into_iter().rev().filter(is_strong);
        strong.chain(Model::ALL.into_iter().filter(move |model| !is_strong(model)))
    }

    /// Whether every execution is an interleaving of the threads.
    pub fn is_sequentially_consistent(self) -> bool {
        self.has_total_store_order() && self.keeps_plain(Store, Load)
    }

    /// Whether all of a thread's accesses stay in order, except perhaps a store and a later load.
    pub fn has_total_store_order(self) -> bool {
        [(Load, Load), (Load, Store), (Store, Store)].iter().all(|&(a, b)| self.keeps_plain(a, b))
    }

    /// Whether two plain accesses to different addresses stay in order.
    fn keeps_plain(self, first: Access, second: Access) -> bool {
        let [first, second] = [first, second].map(|access| self.event(access, Order::Plain));
        self.keeps(first, second, false).is_some()
    }
}

#[cfg(test)]
mod tests {
    use crate::Model::{self, Armv8, Pso, Rmo, Sc, Tso};

    fn those(query: fn(Model) -> bool) -> Vec<Model> {
        Model::ALL.into_iter().filter(|&model| query(model)).collect()
    }

    #[test]
    fn each_query_picks_out_its_models() {
        assert_eq!(those(Model::is_sequentially_consistent), [Sc]);
        assert_eq!(those(Model::has_total_store_order), [Sc, Tso]);
        assert_eq!(those(Model::forbids_thin_air), [Rmo]);
        assert_eq!(Model::fully_relaxed(), Rmo);
    }

    #[test]
    fn every_model_includes_the_strongest() {
        assert!(Model::ALL.iter().all(|model| model.includes(Model::strongest())));
    }

    #[test]
    fn proofs_start_in_the_middle_of_the_chain() {
        assert_eq!(Vec::from_iter(Model::in_proof_order()), [Pso, Tso, Sc, Rmo, Armv8]);
    }
}
