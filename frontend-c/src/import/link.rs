//! Finds the definition that a name refers to, as a linker would.

use std::collections::BTreeSet;

use clang::{Entity, EntityKind, EntityVisitResult, Linkage, StorageClass};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::labels::{self, Weak};
use super::{cursor, printed};
use crate::Error;
use crate::libclang::raw;

/// The priority of a constructor or destructor that states none.
const DEFAULT_PRIORITY: u32 = 65535;

/// The beginnings of the names of the sections that run before or after the entry.
const LOADER_SECTIONS: [&str; 5] =
    [".init_array", ".preinit_array", ".fini_array", ".ctors", ".dtors"];

/// A function with a body, or a variable with storage.
#[derive(Clone, Copy)]
pub struct Definition<'tu> {
    pub entity: Entity<'tu>,
    pub unit: usize,
}

/// A name as the linker sees it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Symbol {
    /// The translation unit that it is private to, if it is.
    unit: Option<usize>,
    pub name: String,
}

/// Of two definitions of one name, the stronger is used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    Inline,
    Weak,
    Tentative,
    Strong,
}

#[derive(Default)]
pub struct Linker<'tu> {
    units: usize,
    definitions: IndexMap<Symbol, (Definition<'tu>, Strength), FxBuildHasher>,
    /// What each name means in a unit where an `asm` label or an `alias` gives it another meaning.
    renamed: FxHashMap<(usize, String), String>,
    /// The symbols that are other names of a symbol, in the unit that says so.
    aliases: FxHashMap<Symbol, (usize, String)>,
    /// The symbols that are other names of one that cannot be told.
    pub hidden_aliases: FxHashSet<Symbol>,
    weak: FxHashSet<(usize, String)>,
    constructors: Vec<(u32, Symbol)>,
    destructors: Vec<(u32, Symbol)>,
    typedefs: Vec<(usize, Entity<'tu>)>,
    /// A declaration in one of the [`LOADER_SECTIONS`], if there is one.
    pub loader_entry: Option<Entity<'tu>>,
}

/// Where an entity is, for a message.
pub fn describe(entity: Entity) -> String {
    let place = entity.get_location().map(|location| location.get_expansion_location());
    let described =
        place.and_then(|p| Some(format!("{}:{}", p.file?.get_path().display(), p.line)));
    described.unwrap_or_else(|| "the command line".into())
}

/// The names that a translation unit defines, and that no other of its program may.
pub fn exports(root: Entity) -> Result<BTreeSet<String>, Error> {
    let mut linker = Linker::default();
    linker.add(root, false)?;
    let strong = linker.definitions.into_iter().filter(|(_, (_, how))| *how == Strength::Strong);
    Ok(strong.filter_map(|(symbol, _)| symbol.unit.is_none().then_some(symbol.name)).collect())
}

impl<'tu> Linker<'tu> {
    /// Adds the definitions of a translation unit, and gives its number. All of a model's stay
    /// private to it, for [`Linker::in_unit`] to find.
    pub fn add(&mut self, root: Entity<'tu>, is_model: bool) -> Result<usize, Error> {
        let unit = self.units;
        self.units += 1;
        let mut definitions = Vec::new();
        root.visit_children(|entity, _| {
            let kind = entity.get_kind();
            if matches!(kind, EntityKind::FunctionDecl | EntityKind::VarDecl) {
                if entity.has_attributes() && !entity.is_in_system_header() {
                    self.read_attributes(entity, unit);
                }
                let has_storage = kind == EntityKind::VarDecl
                    && entity.get_storage_class() != Some(StorageClass::Extern);
                if has_storage || entity.is_definition() {
                    definitions.push(entity);
                }
            } else if kind == EntityKind::TypedefDecl {
                self.typedefs.push((unit, entity));
            }
            EntityVisitResult::Continue
        });
        for entity in definitions {
            let mut symbol = self.symbol(entity, unit);
            symbol.unit = symbol.unit.or(is_model.then_some(unit));
            self.define(symbol, Definition { entity, unit })?;
        }
        Ok(unit)
    }

    fn read_attributes(&mut self, entity: Entity<'tu>, unit: usize) {
        let (heading, name) = (cursor::heading(entity), entity.get_name().unwrap_or_default());
        let attribute = |name| printed::attribute(&heading, name);
        if let Some(label) = labels::label(entity) {
            self.renamed.insert((unit, name.clone()), label);
        }
        let symbol = self.symbol(entity, unit);
        let pragma = labels::weak_pragma(entity);
        match &pragma {
            Some(Weak::Alias(target)) => {
                self.aliases.insert(symbol.clone(), (unit, target.clone()));
            }
            Some(Weak::Hidden) => drop(self.hidden_aliases.insert(symbol.clone())),
            _ => {}
        }
        if let Some(target) = attribute("alias").or(attribute("weakref")).and_then(printed::string)
        {
            self.aliases.insert(symbol.clone(), (unit, target));
        }
        if let Some(section) = attribute("section").and_then(printed::string)
            && LOADER_SECTIONS.iter().any(|name| section.starts_with(name))
        {
            self.loader_entry.get_or_insert(entity);
        }
        if pragma.is_some() || attribute("weak").or(attribute("weakref")).is_some() {
            self.weak.insert((unit, name));
        }
        for (name, hooks) in
            [("constructor", &mut self.constructors), ("destructor", &mut self.destructors)]
        {
            if let Some(priority) = attribute(name)
                && hooks.iter().all(|(_, known)| *known != symbol)
            {
                hooks.push((priority.parse().unwrap_or(DEFAULT_PRIORITY), symbol.clone()));
            }
        }
    }

    fn define(&mut self, symbol: Symbol, definition: Definition<'tu>) -> Result<(), Error> {
        let Definition { entity, unit } = definition;
        let is_variable = entity.get_kind() == EntityKind::VarDecl;
        let strength = match is_variable && raw::initialiser(entity).is_none() {
            true if self.is_weak(entity, unit) => Strength::Inline,
            _ if self.is_weak(entity, unit) => Strength::Weak,
            true => Strength::Tentative,
            false if entity.is_inline_function() => Strength::Inline,
            false => Strength::Strong,
        };
        match self.definitions.get(&symbol) {
            Some((other, Strength::Strong)) if strength == Strength::Strong => {
                let (name, first, second) = (symbol.name, describe(other.entity), describe(entity));
                return Err(Error::Refused(format!(
                    "`{name}` is defined twice: at {first} and at {second}"
                )));
            }
            // In one unit, a later tentative definition has the more complete type.
            Some((other, known))
                if *known > strength || (*known == strength && other.unit != unit) => {}
            _ => drop(self.definitions.insert(symbol, (definition, strength))),
        }
        Ok(())
    }

    pub fn is_weak(&self, declaration: Entity, unit: usize) -> bool {
        !self.weak.is_empty()
            && self.weak.contains(&(unit, declaration.get_name().unwrap_or_default()))
    }

    fn symbol(&self, declaration: Entity, unit: usize) -> Symbol {
        let key = (unit, declaration.get_name().unwrap_or_default());
        let private = declaration.get_linkage() == Some(Linkage::Internal);
        // A declaration inside a function may have a label too.
        let label = self.renamed.get(&key).cloned().or_else(|| labels::label(declaration));
        Symbol { unit: private.then_some(unit), name: label.unwrap_or(key.1) }
    }

    /// The symbol that a declaration with linkage stands for, and its definition if it has one.
    pub fn resolve(&self, declaration: Entity, unit: usize) -> (Symbol, Option<Definition<'tu>>) {
        let mut symbol = self.symbol(declaration, unit);
        for _ in 0..self.aliases.len() {
            let defined = self.definitions.get(&symbol).filter(|(_, s)| *s == Strength::Strong);
            let Some((unit, target)) = self.aliases.get(&symbol).filter(|_| defined.is_none())
            else {
                break;
            };
            symbol = Symbol { unit: Some(*unit), name: target.clone() };
            if !self.definitions.contains_key(&symbol) && !self.aliases.contains_key(&symbol) {
                symbol.unit = None;
            }
        }
        let definition = self.definitions.get(&symbol).map(|&(definition, _)| definition);
        (symbol, definition.filter(|found| found.entity.get_kind() == declaration.get_kind()))
    }

    fn get(&self, unit: Option<usize>, name: &str) -> Option<Definition<'tu>> {
        self.definitions.get(&Symbol { unit, name: name.into() }).map(|&(definition, _)| definition)
    }

    /// The definition of `name` that is private to `unit`.
    pub fn in_unit(&self, unit: usize, name: &str) -> Option<Definition<'tu>> {
        self.get(Some(unit), name)
    }

    /// The function that `name` stands for in the assembly of `unit`.
    pub fn function(&self, unit: usize, name: &str) -> Option<Definition<'tu>> {
        let found = self.in_unit(unit, name).or(self.get(None, name));
        found.filter(|found| found.entity.get_kind() == EntityKind::FunctionDecl)
    }

    /// The function where the program starts. It may be `static`.
    pub fn entry(&self, name: &str) -> Result<Definition<'tu>, Error> {
        let private = (0..self.units).filter_map(|unit| self.in_unit(unit, name));
        let mut found = self.get(None, name).into_iter().chain(private);
        found.find(|found| found.entity.get_kind() == EntityKind::FunctionDecl).ok_or_else(|| {
            let hint = if name == "main" { "; name another with --entry" } else { "" };
            Error::Refused(format!("the program has no function `{name}` to start from{hint}"))
        })
    }

    fn hooks(&self, hooks: &[(u32, Symbol)]) -> Vec<Definition<'tu>> {
        let mut hooks: Vec<_> = (hooks.iter())
            .filter_map(|(priority, symbol)| {
                Some((priority, self.definitions.get_index_of(symbol)?))
            })
            .collect();
        hooks.sort();
        hooks.into_iter().map(|(_, index)| self.definitions[index].0).collect()
    }

    pub fn constructors(&self) -> Vec<Definition<'tu>> {
        self.hooks(&self.constructors)
    }

    pub fn destructors(&self) -> Vec<Definition<'tu>> {
        self.hooks(&self.destructors).into_iter().rev().collect()
    }

    /// The functions that are defined outside the system's headers.
    pub fn users_functions(&self) -> Vec<Definition<'tu>> {
        let definitions = self.definitions.values().map(|&(definition, _)| definition);
        let functions =
            definitions.filter(|found| found.entity.get_kind() == EntityKind::FunctionDecl);
        functions.filter(|found| !found.entity.is_in_system_header()).collect()
    }

    /// The file-scope `typedef` of this name.
    pub fn typedef(&self, unit: usize, name: &str) -> Option<Entity<'tu>> {
        let mut typedefs = self.typedefs.iter().filter(|typedef| typedef.0 == unit).map(|t| t.1);
        typedefs.find(|typedef| typedef.get_name().as_deref() == Some(name))
    }
}
