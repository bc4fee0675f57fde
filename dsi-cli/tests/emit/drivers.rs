//! Programs that call emitted steps. Each reads lines of a case's index and its numbers, and
//! writes lines of a status and the next state.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use crate::models::{Case, Outcome};

/// The output of a command, which must succeed.
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn emit(case: &Case, language: &str, file: &Path) {
    let mut dsi = Command::new(env!("CARGO_BIN_EXE_dsi"));
    dsi.args(["emit", "--lang", language, "--name", case.name, "--output"]).arg(file);
    run(dsi.args(&case.flags));
}

fn outcomes(folder: &Path, rows: &[(usize, Vec<f64>)]) -> Vec<Outcome> {
    let line = |(index, numbers): &(usize, Vec<f64>)| {
        numbers.iter().fold(index.to_string(), |line, number| format!("{line} {number:e}")) + "\n"
    };
    fs::write(folder.join("input"), rows.iter().map(line).collect::<String>()).unwrap();
    let input = File::open(folder.join("input")).unwrap();
    let parse = |line: &str| {
        let mut numbers = line.split(' ').map(|number| number.parse::<f64>().unwrap());
        match numbers.next().unwrap() as u8 {
            0 => Ok(numbers.collect()),
            status => Err(status),
        }
    };
    run(Command::new(folder.join("main")).stdin(input)).lines().map(parse).collect()
}

/// Checks `main.c` as C++, and builds `main` as C from these arguments.
pub fn compile_c(folder: &Path, arguments: &str) {
    let compile = |compiler: &str, flags: &str| {
        let strict = "-pedantic -Wall -Wextra -Werror -Wshadow -Wconversion -Wdouble-promotion";
        run(Command::new(compiler)
            .args(strict.split(' ').chain(flags.split(' ')))
            .current_dir(folder));
    };
    compile("c++", "-x c++ -std=c++11 -fsyntax-only main.c");
    compile("cc", &format!("-std=c99 -ffp-contract=off {arguments} -lm -o main"));
}

/// All cases in one translation unit. It steps in place, and exits if a failed step wrote.
pub fn c(cases: &[Case], rows: &[(usize, Vec<f64>)]) -> Vec<Outcome> {
    let folder = tempfile::tempdir().unwrap();
    let (mut main, mut calls) = (String::from("#include <stdio.h>\n"), String::new());
    for (index, case @ Case { name, states, parameters, .. }) in cases.iter().enumerate() {
        emit(case, "c", &folder.path().join(format!("{name}.c")));
        let real = if case.single { "float" } else { "double" };
        let params = if *parameters == 0 { "NULL".into() } else { format!("x + 2 + {states}") };
        main += &format!("#include \"{name}.c\"\n");
        calls += &format!(
            r#"if (index == {index}) {{
                {real} x[2 + {states} + {parameters}], before[{states}];
                for (int i = 0; i < 2 + {states} + {parameters}; i++) {{
                    if (scanf("%lf", &number) != 1) return 1;
                    x[i] = ({real})number;
                }}
                memcpy(before, x + 2, sizeof before);
                const int status = {name}_step(x[0], x + 2, x[1], {params}, x + 2);
                if (status && memcmp(before, x + 2, sizeof before)) return 2;
                printf("%d", status);
                for (int i = 0; !status && i < {states}; i++) printf(" %.17g", (double)x[2 + i]);
            }}
            "#
        );
    }
    main += &format!(
        r#"int main(void) {{
            int index;
            double number;
            while (scanf("%d", &index) == 1) {{ {calls} puts(""); }}
            return 0;
        }}
        "#
    );
    fs::write(folder.path().join("main.c"), main).unwrap();
    compile_c(folder.path(), "-O2 main.c");
    outcomes(folder.path(), rows)
}

/// All cases as modules of one program.
pub fn rust(cases: &[Case], rows: &[(usize, Vec<f64>)]) -> Vec<Outcome> {
    let folder = tempfile::tempdir().unwrap();
    let (mut main, mut calls) = (String::new(), String::new());
    for (index, case @ Case { name, states, .. }) in cases.iter().enumerate() {
        emit(case, "rust", &folder.path().join(format!("{name}.rs")));
        let real = if case.single { "f32" } else { "f64" };
        main += &format!("mod {name};\n");
        calls += &format!(
            "if index == \"{index}\" {{
                let x: Vec<{real}> = words.map(|word| word.parse().unwrap()).collect();
                let (state, params) = x[2..].split_at({states});
                show({name}::{name}_step(x[0], state.try_into().unwrap(), x[1], params.try_into().unwrap()));
                continue;
            }}\n"
        );
    }
    main += &format!(
        r#"fn show<R: Into<f64>, const N: usize>(result: Result<[R; N], impl std::error::Error>) {{
            let causes = ["InvalidInput", "NotFinite", "OutOfDomain", "NoRoot", "Singular"];
            match result.map_err(|error| format!("{{error:?}}")) {{
                Ok(next) => println!("0 {{}}", next.map(|x| format!("{{:e}}", x.into())).join(" ")),
                Err(error) => println!("{{}}", 1 + causes.iter().position(|c| error.starts_with(c)).unwrap()),
            }}
        }}
        fn main() {{
            for line in std::io::stdin().lines().map(Result::unwrap) {{
                let mut words = line.split(' ');
                let index = words.next().unwrap();
                {calls}
                panic!("no case {{index}}");
            }}
        }}"#
    );
    fs::write(folder.path().join("main.rs"), main).unwrap();
    for (compiler, flags) in
        [("clippy-driver", "--edition 2021 --emit metadata"), ("rustc", "--edition 2024")]
    {
        let mut command = Command::new(compiler);
        run(command
            .args(["-D", "warnings", "main.rs"])
            .args(flags.split(' '))
            .current_dir(&folder));
    }
    outcomes(folder.path(), rows)
}
