//! Translates the subset to C, line by line.

use std::collections::HashSet;

use super::functions;
use super::subset::{Item, is_comment, tokens};

pub(super) struct Translator<'a> {
    prefix: &'a str,
    single: bool,
    /// The names of the items, which get the prefix.
    items: HashSet<&'a str>,
    structs: HashSet<&'a str>,
    /// The fields and variables that are structs. Any other whose address is taken is an array.
    places: HashSet<&'a str>,
    /// The constants that are 0, which C does not allow as the length of an array.
    zeros: HashSet<&'a str>,
}

impl<'a> Translator<'a> {
    pub fn new(items: &'a [Item], prefix: &'a str, single: bool) -> Self {
        let named = |test: fn(&str) -> bool| {
            let found = items.iter().filter(|item| item.code().next().is_some_and(test));
            HashSet::from_iter(found.map(|item| item.name.as_str()))
        };
        let structs = named(|line| line.starts_with("struct "));
        let mut places = HashSet::new();
        for line in items.iter().flat_map(Item::code).filter(|line| line.contains(": ")) {
            let line = tokens(line);
            let typed = line.windows(4).filter(|it| it[1] == ":" && structs.contains(it[3]));
            places.extend(typed.map(|it| it[0]));
        }
        let zeros = named(|line| line.ends_with("usize = 0;"));
        Self { prefix, single, items: named(|_| true), structs, places, zeros }
    }

    pub fn real(&self) -> &'static str {
        if self.single { "float" } else { "double" }
    }

    pub fn item(&self, item: &Item) -> String {
        let lines = Vec::from_iter(item.text.lines());
        let (comments, lines) =
            lines.split_at(lines.iter().take_while(|it| is_comment(it)).count());
        let mut out = String::from_iter(comments.iter().map(|line| comment(line)));
        let (name, head) = (self.expression(&item.name, &[]), lines[0]);
        let inner = lines.get(1..lines.len() - 1).unwrap_or_default();
        let (kind, value) = head.split_once(": ").and_then(|it| it.1.split_once(" = ")).unzip();
        let value = value.unwrap_or_default().trim_end_matches(';');
        match (tokens(head)[0], kind.unwrap_or_default()) {
            ("struct", _) => {
                out += "typedef struct {\n";
                for line in inner {
                    let field = line.trim().trim_start_matches("pub ").trim_end_matches(',');
                    out += &match field.split_once(": ").filter(|_| !is_comment(line)) {
                        Some((name, kind)) => format!("    {};\n", self.declaration(name, kind)),
                        None => comment(line),
                    };
                }
                out + &format!("}} {name};\n")
            }
            ("fn", _) => out + &self.function(item, head, inner),
            (_, "Status") => {
                let number = tokens(value).get(2).and_then(|it| it.parse().ok()).unwrap_or(0);
                out + &format!("#define {name} {number}\n")
            }
            (_, kind) if kind.starts_with('[') => {
                let rows = inner.iter().map(|line| self.expression(line, &[]) + "\n");
                let values = match value.trim_matches(['[', ']']) {
                    "" if inner.is_empty() => "0".to_owned(),
                    "" => format!("\n{}", String::from_iter(rows)),
                    values => self.expression(values, &[]),
                };
                out + &format!("static const {} = {{{values}}};\n", self.declaration(&name, kind))
            }
            _ if tokens(value).len() == 1 => {
                out + &format!("#define {name} {}\n", self.expression(value, &[]))
            }
            _ => out + &format!("#define {name} ({})\n", self.expression(value, &[])),
        }
    }

    fn function(&self, item: &Item, head: &str, body: &[&str]) -> String {
        let (list, result) = head.split_once('(').and_then(|it| it.1.split_once(')')).unzip();
        let list = Vec::from_iter(
            list.unwrap_or_default().split(", ").filter_map(|it| it.split_once(": ")),
        );
        let result = result.and_then(|it| it.strip_prefix(" -> ")?.strip_suffix(" {"));
        let declared = Vec::from_iter(list.iter().map(|(name, kind)| self.declaration(name, kind)));
        let name =
            self.declaration(&format!("{}_{}", self.prefix, item.name), result.unwrap_or("()"));
        let mut out = format!("static {name}({}) {{\n", declared.join(", "));
        let used = HashSet::<&str>::from_iter(item.code().skip(1).flat_map(|line| {
            let line = tokens(line);
            Vec::from_iter(line.windows(2).filter(|it| it[0] != ".").map(|it| it[1]))
        }));
        let unused = list.iter().filter(|(name, _)| !used.contains(name));
        out.extend(unused.map(|(name, _)| format!("    (void){name};\n")));
        let pointers = list.iter().filter(|(_, kind)| kind.starts_with('&'));
        let pointers = Vec::from_iter(pointers.map(|&(name, _)| name));
        for (index, line) in body.iter().enumerate() {
            let (code, is_last) = (line.trim_start(), index + 1 == body.len());
            let code = match is_last && result.is_some() && !code.ends_with(';') && code != "}" {
                _ if is_comment(line) => code.to_owned(),
                true => format!("return {};", self.expression(code, &pointers)),
                false => self.statement(code, &pointers),
            };
            out.extend([&line[..line.len() - line.trim_start().len()], &code, "\n"]);
        }
        out + "}\n"
    }

    fn declaration(&self, name: &str, kind: &str) -> String {
        if let Some(target) = kind.strip_prefix('&') {
            let (constant, target) =
                target.strip_prefix("mut ").map_or(("const ", target), |it| ("", it));
            return constant.to_owned()
                + &self.declaration(&format!("*{name}"), target.trim_matches(['[', ']']));
        } else if let Some((kind, length)) = kind.trim_matches(['[', ']']).split_once("; ") {
            let length = if length == "0" || self.zeros.contains(length) { "1" } else { length };
            return self.declaration(&format!("{name}[{}]", self.expression(length, &[])), kind);
        }
        match kind {
            "()" => format!("void {name}"),
            "Real" => format!("{} {name}", self.real()),
            "usize" | "bool" | "Status" => format!("int {name}"),
            _ => format!("{} {name}", self.expression(kind, &[])),
        }
    }

    fn statement(&self, code: &str, pointers: &[&str]) -> String {
        let value = |code: &str| self.expression(code, pointers);
        // The head of a block, and the rest of its line.
        let block = |code: &'_ str| -> (String, String) {
            let (head, rest) = code.split_once(" {").unwrap_or((code, ""));
            let inner = rest.trim().strip_suffix(" }").map(|it| self.statement(it, pointers));
            (head.to_owned(), inner.unwrap_or_else(|| "{".to_owned()))
        };
        match code.split_once(' ').unwrap_or((code, "")) {
            ("{" | "}", _) => code.to_owned(),
            ("loop", _) => "for (;;) {".to_owned(),
            (word @ ("if" | "while"), rest) => {
                let (condition, rest) = block(rest);
                format!("{word} ({}) {rest}", value(&condition))
            }
            ("for", rest) => {
                let (head, rest) = block(rest);
                let (i, range) = head.split_once(" in ").unwrap_or_default();
                let reversed = range.strip_suffix(").rev()").map(|it| &it[1..]);
                let (from, to) = reversed.unwrap_or(range).split_once("..").unwrap_or_default();
                let (from, to) = (value(from), value(to));
                match reversed {
                    Some(_) => format!("for (int {i} = {to} - 1; {i} >= {from}; {i}--) {rest}"),
                    None => format!("for (int {i} = {from}; {i} < {to}; {i}++) {rest}"),
                }
            }
            ("let", rest) => {
                let (constant, rest) =
                    rest.strip_prefix("mut ").map_or(("const ", rest), |it| ("", it));
                let (left, right) =
                    rest.trim_end_matches(';').split_once(" = ").unwrap_or_default();
                let (name, kind) = left.split_once(": ").unwrap_or((left, "Real"));
                if right.starts_with('[') {
                    let kind = right.replace("0.0", "Real").replace("false", "bool");
                    format!("{constant}{} = {{0}};", self.declaration(name, &kind))
                } else if right.ends_with("::ZERO") {
                    format!("{}; memset(&{name}, 0, sizeof {name});", self.declaration(name, kind))
                } else {
                    format!("{constant}{} = {};", self.declaration(name, kind), value(right))
                }
            }
            _ => match code.strip_suffix("?;") {
                Some(call) => {
                    format!("{{ const int failed = {}; if (failed) return failed; }}", value(call))
                }
                None => value(code),
            },
        }
    }

    fn expression(&self, code: &str, pointers: &[&str]) -> String {
        let code = code.replace("&mut ", "&").replace(" } else { ", " : ").replace("..]", "~]");
        let code = code.replace(" { ", " ? ").replace(" }", ")").replace("Real::", "Real#");
        let (line, mut out) = (tokens(&code), String::new());
        for (i, &token) in line.iter().enumerate() {
            let before = i.checked_sub(1).map_or("", |i| line[i]);
            let after = line.get(i + 1).copied().unwrap_or("");
            let is_item = self.items.contains(token) && before != ".";
            let in_library = functions::in_c(token).filter(|_| after == "(");
            match token {
                "if" => out += "(",
                " " if before == "if" => {}
                "true" | "false" => out += if token == "true" { "1" } else { "0" },
                "real" | "Real" => out += &format!("({})", self.real()),
                "#" | "~" => {}
                "." if pointers.contains(&before) && (i < 2 || line[i - 2] != ".") => out += "->",
                "&" if before != "&" && after != "&" => {
                    let place = line[i..].iter().take_while(|it| ![",", ")"].contains(it));
                    let is_element = place.clone().any(|it| *it == "~");
                    if is_element || place.last().is_some_and(|it| self.places.contains(it)) {
                        out += "&";
                    }
                }
                "cbrt" if !self.single => out += &format!("{}_cube_root", self.prefix),
                _ if in_library.is_some() => {
                    out.extend([in_library.unwrap_or(token), if self.single { "f" } else { "" }]);
                }
                _ if token.starts_with(|c: char| c.is_ascii_digit()) => {
                    let is_float = self.single && token.contains(['.', 'e']);
                    out.extend([&*token.replace('_', ""), if is_float { "f" } else { "" }]);
                }
                _ if self.structs.contains(token) => {
                    out += &format!("{}_{}", self.prefix, token.to_lowercase())
                }
                _ if is_item
                    && (after == "(" || token.starts_with(|c: char| c.is_ascii_uppercase())) =>
                {
                    out += &format!("{}_{token}", self.prefix);
                }
                _ => out += token,
            }
        }
        out
    }
}

fn comment(line: &str) -> String {
    line.replacen("///", "//", 1) + "\n"
}
