//! Follows a path to the files that define what it names.

use super::modules::{Modules, Segments};
use std::path::Path;

enum Target<'a> {
    Module(Segments),
    /// An item, by its file.
    Item(&'a Path),
}

/// None for a module, or for an item of another crate. Several if a type, a value or a macro share the name.
pub fn defining_files<'a>(modules: &'a Modules, module: &[String], path: &[String]) -> Vec<&'a Path> {
    let targets = Resolver { modules, pending: Vec::new() }.path(module, path);
    targets.into_iter().filter_map(|target| if let Target::Item(file) = target { Some(file) } else { None }).collect()
}

struct Resolver<'a> {
    modules: &'a Modules,
    /// The names that are being looked up, since `use`s may lead back to themselves.
    pending: Vec<Segments>,
}

impl<'a> Resolver<'a> {
    fn path(&mut self, module: &[String], path: &[String]) -> Vec<Target<'a>> {
        let Some((first, rest)) = path.split_first() else { return vec![Target::Module(module.to_vec())] };
        let mut targets = self.name(module, first);
        // In `write::write`, the first is the module even if the function is in scope too.
        if !rest.is_empty() && targets.iter().any(|target| matches!(target, Target::Module(_))) {
            targets.retain(|target| matches!(target, Target::Module(_)));
        }
        let follow = |target| match target {
            Target::Module(inner) => self.path(&inner, rest),
            item => vec![item],
        };
        targets.into_iter().flat_map(follow).collect()
    }

    fn name(&mut self, module: &[String], name: &str) -> Vec<Target<'a>> {
        match name {
            "crate" => return vec![Target::Module(Vec::new())],
            "self" => return vec![Target::Module(module.to_vec())],
            "super" => return vec![Target::Module(module[..module.len().saturating_sub(1)].to_vec())],
            _ => {}
        }
        let (scope, full) = (&self.modules[module], [module, &[name.to_owned()]].concat());
        let mut targets = Vec::new();
        targets.extend(self.modules.contains_key(&full).then(|| Target::Module(full.clone())));
        targets.extend(scope.defined.iter().any(|own| own == name).then_some(Target::Item(&scope.file)));
        if self.pending.contains(&full) {
            return targets;
        }
        self.pending.push(full);
        for (_, path) in scope.uses.iter().filter(|(bound, _)| bound == name) {
            targets.extend(self.path(module, path));
        }
        // Any other binding hides those of a `*`.
        if targets.is_empty() && scope.uses.iter().all(|(bound, _)| bound != name) {
            for (_, path) in scope.uses.iter().filter(|(bound, _)| bound == "*") {
                for source in self.path(module, path) {
                    if let Target::Module(source) = source {
                        targets.extend(self.name(&source, name));
                    }
                }
            }
        }
        self.pending.pop();
        targets
    }
}
