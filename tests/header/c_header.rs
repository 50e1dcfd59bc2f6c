//! Reads the declarations of the generated header. It panics on one that it does not understand.

#[derive(Default)]
pub struct Header {
    /// Name and value.
    pub constants: Vec<(String, String)>,
    pub structs: Vec<(String, Vec<Variable>)>,
    pub callbacks: Vec<Function>,
    pub functions: Vec<Function>,
}

pub struct Variable {
    /// Without spaces around a star, as in `const double*`.
    pub c_type: String,
    pub name: String,
}

pub struct Function {
    pub doc: Vec<String>,
    pub name: String,
    pub result: String,
    pub arguments: Vec<Variable>,
}

fn variable(declaration: &str) -> Variable {
    let declaration = declaration.trim();
    let (c_type, name) = declaration.split_at(declaration.rfind([' ', '*']).unwrap() + 1);
    Variable {
        c_type: c_type.trim().replace(" *", "*").replace("struct ", ""),
        name: name.to_owned(),
    }
}

fn function(declaration: &str, doc: Vec<String>) -> Function {
    let (head, arguments) = declaration
        .strip_suffix(");")
        .unwrap()
        .split_once('(')
        .unwrap();
    let head = variable(head);
    let arguments = arguments.split(',').filter(|&argument| argument != "void");
    Function {
        doc,
        name: head.name,
        result: head.c_type,
        arguments: arguments.map(variable).collect(),
    }
}

impl Header {
    fn add(&mut self, declaration: &str, doc: Vec<String>) {
        if let Some((head, rest)) = declaration.split_once('{') {
            let fields = rest.split_once('}').unwrap().0.split_terminator(';');
            self.structs
                .push((variable(head).name, fields.map(variable).collect()));
        } else if let Some(alias) = declaration.strip_prefix("typedef ") {
            if alias.contains("(*") {
                let plain = alias.replacen("(*", "", 1).replacen(")(", "(", 1);
                self.callbacks.push(function(&plain, doc));
            }
        } else {
            self.functions.push(function(declaration, doc));
        }
    }
}

pub fn parse(text: &str) -> Header {
    let mut header = Header::default();
    let (mut doc, mut declaration) = (Vec::new(), String::new());
    let body = text
        .lines()
        .skip_while(|line| !line.starts_with("#include"));
    let mut continues_macro = false;
    for line in body.map(str::trim) {
        let is_macro = line.starts_with('#') || continues_macro;
        continues_macro = line.ends_with('\\');
        if is_macro {
            if let ["#define", name, value] = line.split(' ').collect::<Vec<_>>()[..] {
                header
                    .constants
                    .push((name.to_owned(), value.trim_end_matches('u').to_owned()));
            }
            doc.clear();
        } else if line.starts_with("/*") {
            doc.clear();
        } else if let Some(comment) = line.strip_prefix('*') {
            if comment != "/" {
                doc.push(comment.trim().to_owned());
            }
        } else if !line.contains("extern \"C\"") {
            declaration += line;
            if line.ends_with(';') && declaration.contains('{') == declaration.contains('}') {
                header.add(&std::mem::take(&mut declaration), std::mem::take(&mut doc));
            }
        }
    }
    header
}
