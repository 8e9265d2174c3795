//! Parses a crate into what each of its modules defines, brings into scope and names.

use proc_macro2::{TokenStream, TokenTree};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};
use syn::{
    Attribute, Ident, Item, UseTree, Visibility,
    visit::{self, Visit},
};

/// The segments of a path such as `super::table::Column`.
pub type Segments = Vec<String>;

/// By their paths from the crate's root.
pub type Modules = BTreeMap<Segments, Module>;

#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    pub defined: Vec<String>,
    /// The name that each `use` binds, or `*`, and its path. One inside a function counts for the whole module.
    pub uses: Vec<(String, Segments)>,
    /// The paths in its code and in its private `use`s.
    pub named: Vec<Segments>,
}

pub fn read(root: &Path) -> Modules {
    let mut modules = Modules::new();
    add(&mut modules, &[], root, root.parent().unwrap(), &parse(root));
    modules
}

fn parse(file: &Path) -> Vec<Item> {
    let text = std::fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    syn::parse_file(&text).unwrap_or_else(|error| panic!("{}: {error}", file.display())).items
}

/// Adds the module that has these items, and its children, whose files are in `folder`.
fn add(modules: &mut Modules, name: &[String], file: &Path, folder: &Path, items: &[Item]) {
    modules.entry(name.to_vec()).or_default().file = file.to_owned();
    for item in items {
        match item {
            Item::Mod(child) if child.attrs.iter().any(is_cfg_test) => {}
            // A file of another crate.
            Item::Mod(child) if child.attrs.iter().any(|attribute| attribute.path().is_ident("path")) => {}
            Item::Mod(child) => {
                let own = child.ident.to_string();
                let (folder, name) = (folder.join(&own), [name, &[own]].concat());
                if let Some((_, items)) = &child.content {
                    add(modules, &name, file, &folder, items);
                } else {
                    let beside = folder.with_extension("rs");
                    let file = if beside.is_file() { beside } else { folder.join("mod.rs") };
                    add(modules, &name, &file, &folder, &parse(&file));
                }
            }
            _ => {
                let module = modules.get_mut(name).unwrap();
                module.defined.extend(defined_by(item).map(Ident::to_string));
                module.visit_item(item);
                if let Some(exported) = exported_macro(item) {
                    let path = [&["crate".to_owned()], name, std::slice::from_ref(&exported)].concat();
                    modules.entry(Vec::new()).or_default().uses.push((exported, path));
                }
            }
        }
    }
}

fn is_cfg_test(attribute: &Attribute) -> bool {
    attribute.path().is_ident("cfg") && attribute.parse_args::<Ident>().is_ok_and(|condition| condition == "test")
}

fn defined_by(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

/// The name of a macro that the crate's root offers too.
fn exported_macro(item: &Item) -> Option<String> {
    let Item::Macro(item) = item else { return None };
    let is_exported = item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_export"));
    item.ident.as_ref().filter(|_| is_exported).map(Ident::to_string)
}

/// The names that a `use` binds, with their paths.
fn bindings(tree: &UseTree, prefix: &[String]) -> Vec<(String, Segments)> {
    let with = |last: &Ident| {
        let is_prefix = last == "self" && !prefix.is_empty();
        if is_prefix { prefix.to_vec() } else { [prefix, &[last.to_string()]].concat() }
    };
    match tree {
        UseTree::Path(path) => bindings(&path.tree, &with(&path.ident)),
        UseTree::Name(name) => vec![(with(&name.ident).pop().unwrap(), with(&name.ident))],
        UseTree::Rename(rename) => vec![(rename.rename.to_string(), with(&rename.ident))],
        UseTree::Glob(_) => vec![("*".to_owned(), prefix.to_vec())],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| bindings(tree, prefix)).collect(),
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let bindings = bindings(&item.tree, &[]);
        if matches!(item.vis, Visibility::Inherited) {
            self.named.extend(bindings.iter().map(|(_, path)| path.clone()));
        }
        self.uses.extend(bindings);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.named.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.named.extend(paths_in(call.tokens.clone()));
        // A macro such as `bitflags!` defines the types that it is given.
        let words: Vec<_> = call.tokens.clone().into_iter().map(|token| token.to_string()).collect();
        let types = words.windows(2).filter(|pair| pair[0] == "struct" || pair[0] == "enum");
        self.defined.extend(types.map(|pair| pair[1].clone()));
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.named.extend(paths_in(list.tokens.clone()));
    }
}

/// The paths in the arguments of a macro or an attribute, which `syn` leaves unparsed.
fn paths_in(tokens: TokenStream) -> Vec<Segments> {
    let (mut paths, mut before) = (Vec::<Segments>::new(), String::new());
    let mut open: Option<usize> = None;
    for token in tokens {
        match token {
            TokenTree::Punct(mark) => {
                before.push(mark.as_char());
                continue;
            }
            TokenTree::Ident(word) => match open.filter(|_| before == "::") {
                Some(index) => paths[index].push(word.to_string()),
                // A field or a method.
                None if before == "." => open = None,
                None => {
                    open = Some(paths.len());
                    paths.push(vec![word.to_string()]);
                }
            },
            TokenTree::Group(group) => {
                paths.extend(paths_in(group.stream()));
                open = None;
            }
            TokenTree::Literal(_) => open = None,
        }
        before.clear();
    }
    paths
}
