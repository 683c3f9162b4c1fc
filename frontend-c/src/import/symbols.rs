//! Imports functions, variables and string literals.

use clang::{Entity, EntityKind, Linkage, StorageClass};
use espalier_ir::{FunctionId, GlobalId, Span};

use super::{Importer, Pending, assertion, cursor, labels, printed};
use crate::Error;
use crate::ast::{
    Body, Expr, ExprKind, Function, Global, Initialiser, Kind, Local, LocalId, Signature, Slot,
    Stmt, StmtKind, TypeId, Types,
};
use crate::libclang::raw;
use crate::library;

/// A long string literal is named by this much of its start, so that a trace stays readable.
const NAME_BYTES: usize = 24;
/// What stands for the rest.
const ELLIPSIS: &str = "...\"";

impl<'tu> Importer<'tu, '_> {
    /// The function that a declaration declares.
    pub(super) fn function(&mut self, declaration: Entity<'tu>) -> Result<FunctionId, Error> {
        let (symbol, definition) = self.linker.resolve(declaration, self.scope.definition.unit);
        if let Some(&id) = self.known_functions.get(&symbol) {
            self.scope.body.references.push(id);
            return Ok(id);
        }
        let mut name = declaration.get_name().unwrap_or_default();
        // The library knows a function by its symbol, whatever the program calls it.
        if definition.is_none() && !labels::is_version_of(&symbol.name, &name) {
            name.clone_from(&symbol.name);
        }
        // A header's inline version of a library function only wraps the library's internals.
        let definition = definition.filter(|definition| {
            let is_wrapper = definition.entity.is_in_system_header() && library::is_known(&name);
            !is_wrapper && !library::is_reserved(&name)
        });
        let optional =
            definition.is_none() && self.linker.is_weak(declaration, self.scope.definition.unit);
        let ty = self.type_of(declaration);
        let signature = self.types.signature(ty).cloned();
        let id = self.declare_function(&name, signature, optional);
        self.functions[id.index()].span = self.span(declaration)?;
        self.functions[id.index()].never_returns =
            definition.is_none() && never_returns(declaration);
        let is_hidden_alias = self.linker.hidden_aliases.contains(&symbol);
        self.known_functions.insert(symbol, id);
        self.scope.body.references.push(id);
        if assertion::form(&name).is_some() {
            self.define_assertion(id);
        } else if let Some(definition) = definition {
            self.pending.push_back(Pending::Function(id, definition));
        } else if is_hidden_alias {
            self.define_unsupported(id, "an alias that a `_Pragma` makes");
        } else if declaration.has_attributes()
            && !declaration.is_in_system_header()
            && printed::attribute(&cursor::heading(declaration), "ifunc").is_some()
        {
            self.define_unsupported(id, "an `ifunc`");
        }
        Ok(id)
    }

    /// Gives a function a body that is not modelled.
    pub(super) fn define_unsupported(&mut self, id: FunctionId, construct: &str) {
        let function = &mut self.functions[id.index()];
        let span = function.span;
        let refusal = Expr::new(ExprKind::Unsupported(construct.into()), Types::VOID, span);
        let statements = vec![Stmt { kind: StmtKind::Expr(refusal), span }];
        function.signature.parameters.clear();
        function.body = Some(Body { statements, end: span, ..Body::default() });
    }

    pub(super) fn declare_function(
        &mut self,
        name: &str,
        signature: Option<Signature>,
        optional: bool,
    ) -> FunctionId {
        let unknown = Signature { result: Types::INT, parameters: Vec::new(), variadic: false };
        let (name, signature) = (name.into(), signature.unwrap_or(unknown));
        self.functions.push(Function {
            name,
            signature,
            span: Span::default(),
            body: None,
            never_returns: false,
            address_taken: false,
            optional,
        });
        FunctionId::new(self.functions.len() - 1)
    }

    pub(super) fn define_function(
        &mut self,
        id: FunctionId,
        entity: Entity<'tu>,
    ) -> Result<(), Error> {
        let span = self.span(entity)?;
        let (mut statements, mut parameters) = (Vec::new(), Vec::new());
        for parameter in entity.get_arguments().unwrap_or_default() {
            let ty = self.value_type(parameter);
            self.declare_local(parameter, ty);
            parameters.push(ty);
            let lengths = self.lengths(parameter.get_type(), || parameter.get_children())?;
            statements.extend(lengths.into_iter().map(|e| Stmt { kind: StmtKind::Expr(e), span }));
        }
        let children = entity.get_children();
        if let Some(&block) = children.iter().rfind(|c| c.get_kind() == EntityKind::CompoundStmt) {
            self.stmt(block, &mut statements)?;
            self.scope.body.end = self.end_span(block)?;
        }
        let ty = self.type_of(entity);
        let mut body = std::mem::take(&mut self.scope.body);
        body.statements = statements;
        body.is_model = self.in_model();
        body.wraps = self.input.jobs.get(self.scope.definition.unit).is_none_or(|job| job.wraps());
        let function = &mut self.functions[id.index()];
        if let Some(signature) = self.types.signature(ty) {
            function.signature = Signature { parameters, ..*signature };
        }
        (function.span, function.body) = (span, Some(body));
        Ok(())
    }

    pub(super) fn declare_local(&mut self, declaration: Entity<'tu>, ty: TypeId) -> LocalId {
        let id = self.new_local(&declaration.get_name().unwrap_or_default(), ty);
        self.scope.locals.insert(raw::identity(declaration), id);
        id
    }

    pub(super) fn new_local(&mut self, name: &str, ty: TypeId) -> LocalId {
        let locals = &mut self.scope.body.locals;
        locals.push(Local { name: name.into(), ty, address_taken: false, used: false });
        LocalId::new(locals.len() - 1)
    }

    /// A use of a variable.
    pub(super) fn variable(
        &mut self,
        declaration: Entity<'tu>,
    ) -> Result<(ExprKind, TypeId), Error> {
        if let Some(&id) = self.scope.locals.get(&raw::identity(declaration)) {
            let local = &mut self.scope.body.locals[id.index()];
            local.used = true;
            return Ok((ExprKind::Local(id), local.ty));
        }
        if !has_static_storage(declaration) {
            let unsupported = ExprKind::Unsupported("a variable outside its function".into());
            return Ok((unsupported, self.value_type(declaration)));
        }
        if declaration.get_storage_class() == Some(StorageClass::Register) {
            let unsupported = ExprKind::Unsupported("a global register variable".into());
            return Ok((unsupported, self.value_type(declaration)));
        }
        let (id, ty) = (self.global(declaration)?, self.type_of(declaration));
        self.global_uses.entry(id).or_default().0 += 1;
        let name = &self.globals[id.index()].name;
        // The linker defines these, at the ends of a section that holds the program's own objects.
        if ["__start_", "__stop_"].iter().any(|prefix| name.starts_with(prefix))
            && declaration.get_definition().is_none()
            && declaration.get_storage_class() == Some(StorageClass::Extern)
        {
            return Ok((ExprKind::Unsupported("the end of a linker section".into()), ty));
        }
        Ok((ExprKind::Global(id), ty))
    }

    fn global(&mut self, declaration: Entity<'tu>) -> Result<GlobalId, Error> {
        if let Some(&id) = self.known_statics.get(&raw::identity(declaration)) {
            return Ok(id);
        }
        let unit = self.scope.definition.unit;
        let linked = (declaration.get_linkage() != Some(Linkage::Automatic))
            .then(|| self.linker.resolve(declaration, unit));
        let known = linked.as_ref().and_then(|(symbol, _)| self.known_globals.get(symbol).copied());
        let id = known.unwrap_or(GlobalId::new(self.globals.len()));
        self.known_statics.insert(raw::identity(declaration), id);
        if known.is_some() {
            return Ok(id);
        }
        let global = Global {
            name: declaration.get_name().unwrap_or_default().into(),
            ty: self.type_of(declaration),
            span: self.span(declaration)?,
            initialiser: None,
            thread_local: declaration.get_tls_kind().is_some(),
            constant: is_constant(declaration),
            optional: matches!(linked, Some((_, None))) && self.linker.is_weak(declaration, unit),
        };
        self.globals.push(global);
        match linked {
            Some((symbol, definition)) => {
                self.known_globals.insert(symbol, id);
                self.pending.extend(definition.map(|definition| Pending::Global(id, definition)));
            }
            None => self.define_global(id, declaration)?,
        }
        Ok(id)
    }

    pub(super) fn define_global(&mut self, id: GlobalId, entity: Entity<'tu>) -> Result<(), Error> {
        let ty = self.type_of(entity);
        let was_static = std::mem::replace(&mut self.scope.is_static, true);
        let values =
            raw::initialiser(entity).map(|value| self.initialiser(ty, value)).transpose()?;
        self.scope.is_static = was_static;
        let span = self.span(entity)?;
        let global = &mut self.globals[id.index()];
        (global.ty, global.span, global.constant) = (ty, span, is_constant(entity));
        global.initialiser = Some(values.unwrap_or_default());
        Ok(())
    }

    /// A new object of static storage that has no declaration.
    pub(super) fn anonymous(
        &mut self,
        name: &str,
        ty: TypeId,
        values: Initialiser,
        constant: bool,
    ) -> GlobalId {
        self.globals.push(Global {
            name: name.into(),
            ty,
            span: values.first().map(|(_, value)| value.span).unwrap_or_default(),
            initialiser: Some(values),
            thread_local: false,
            constant,
            optional: false,
        });
        GlobalId::new(self.globals.len() - 1)
    }

    /// The array of a string literal. Equal literals share one, as they do with real compilers.
    pub(super) fn string(&mut self, literal: Entity<'tu>) -> Result<GlobalId, Error> {
        let spelling = literal.get_name().unwrap_or_default();
        if let Some(&id) = self.known_strings.get(&spelling) {
            return Ok(id);
        }
        let ty = self.type_of(literal);
        let values = self.characters(literal, Slot::whole(ty))?;
        let name = match spelling.get(..NAME_BYTES) {
            Some(start) if spelling.len() > NAME_BYTES + ELLIPSIS.len() => {
                format!("{start}{ELLIPSIS}")
            }
            _ => spelling.clone(),
        };
        let id = self.anonymous(&name, ty, values, true);
        self.known_strings.insert(spelling, id);
        Ok(id)
    }

    /// The characters of a string literal, as the elements of the array in `slot`.
    pub(super) fn characters(
        &mut self,
        literal: Entity<'tu>,
        slot: Slot,
    ) -> Result<Initialiser, Error> {
        let span = self.span(literal)?;
        let units = printed::string_units(&cursor::bare(literal).get_name().unwrap_or_default());
        let (Some(units), Kind::Array { element, .. }) = (units, &self.types[slot.ty].kind) else {
            let unsupported = ExprKind::Unsupported("this string literal".into());
            return Ok(vec![(slot, Expr::new(unsupported, slot.ty, span))]);
        };
        if units.contains(&'%'.into()) {
            let text: String = units.iter().filter_map(|&unit| char::from_u32(unit)).collect();
            self.has_counting_format |= library::counts_characters(&text);
        }
        let (element, room) = (*element, self.types[slot.ty].bytes.unwrap_or(u64::MAX));
        let stride = self.types[element].bytes.unwrap_or(1);
        let units = units.into_iter().flat_map(|unit| match unit.checked_sub(0x1_0000) {
            Some(high) if stride == 2 => [Some(0xd800 | high >> 10), Some(0xdc00 | high & 0x3ff)],
            _ => [Some(unit), None],
        });
        let offsets = (0..).map(|index| index * stride).take_while(|&offset| offset < room);
        let values: Initialiser = (offsets.zip(units.flatten()))
            .map(|(offset, unit)| {
                let part = Slot::whole(element).shifted(slot.offset + offset);
                (part, Expr::new(ExprKind::Constant(unit.into()), element, span))
            })
            .collect();
        self.count(values.len())?;
        Ok(values)
    }
}

pub fn has_static_storage(variable: Entity) -> bool {
    variable.get_storage_class() == Some(StorageClass::Static)
        || variable.get_linkage() != Some(Linkage::Automatic)
}

fn never_returns(function: Entity) -> bool {
    // In the type of the function itself, and not of a parameter or of its result, it comes last.
    let ty = function.get_type().map(|ty| ty.get_canonical_type());
    let gives_pointer = ty.and_then(|ty| ty.get_result_type()?.get_pointee_type()).is_some();
    let in_type = ty.is_some_and(|ty| ty.get_display_name().ends_with("__attribute__((noreturn))"));
    let is_declared = || {
        let heading = cursor::heading(function);
        heading.split(' ').any(|word| matches!(word, "_Noreturn" | "[[noreturn]]"))
    };
    (in_type && !gives_pointer) || (function.has_attributes() && is_declared())
}

fn is_constant(variable: Entity) -> bool {
    let outermost = variable.get_type().map(|ty| ty.get_canonical_type());
    let levels = || std::iter::successors(outermost, |ty| ty.get_element_type());
    levels().any(|ty| ty.is_const_qualified()) && !levels().any(|ty| ty.is_volatile_qualified())
}
