//! Whole runs in C and Rust, beside the runtime's and beside values that are known.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::drivers::{compile_c, run};
use crate::steps::Random;

fn dsi(folder: &Path, arguments: &str) -> String {
    run(Command::new(env!("CARGO_BIN_EXE_dsi")).args(arguments.split('|')).current_dir(folder))
}

fn numbers(line: &str) -> Vec<f64> {
    line.split(',').map(|number| number.parse().unwrap()).collect()
}

/// A forced oscillator with two of these terms and one of these further parts, which take turns.
fn random_model(index: usize, random: &mut Random) -> String {
    const TERMS: [&str; 6] = [
        "max(-0.3, min(0.3, 9*#*(x + v)))",
        "0.5*#*sign(v)",
        "#*x^3",
        "#*abs(v)*v",
        "#*interp(air, x + 5) - hold(air, t)",
        "if(x > 0, #*x^1.5, 0)",
    ];
    const PARTS: [&str; 5] = [
        "--event=x < -0.1*# => v = -0.9*v",
        "--event=every 0.3*# from 0.1 until 2 => v = v + 0.2|--event=at 0, # => x = x/2",
        "z^3 + z = x + #|--states=x,v,z|--observe=r = z'|--event=z > 0.7 => v = v - #",
        "n' = 0|--init=n=0|--event=x > 0.3*# => n = n + 1|--observe=e = x^2 + v^2",
        "p' - q' = x - p^3|q' - p' = #*v - q|--init=p=1,q=2",
    ];
    let method = ["radau5", "radau1", "radau3"][index % 3];
    let (first, second) = (TERMS[index % 6], TERMS[(index + 1 + index / 6) % 6]);
    let table = if [first, second].contains(&TERMS[4]) { "|--table=air=air.csv" } else { "" };
    let text = format!(
        "x' = v|v' = #*sin(2*t) - k*x - {first} - {second}|{}|--param=k=3*#|--init=x=0.1*#,v=#\
         |--method={method}{table}",
        PARTS[index % 5]
    );
    let mut number = || format!("{:.4}", 1.0 + random.next() / 2.0);
    text.chars().map(|c| if c == '#' { number() } else { c.to_string() }).collect()
}

#[test]
fn random_models_run_alike_in_c_in_rust_and_in_the_runtime() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Random(5));
    let folder = folder.path();
    fs::write(folder.join("air.csv"), "t,air\n0,0.1\n1.1,0.3\n4.9,-0.1\n5.2,0.2\n9,0.4\n").unwrap();
    let (mut includes, mut c, mut modules, mut rust) =
        <(String, String, String, String)>::default();
    let mut expected = Vec::new();
    for index in 0..10 {
        let (model, name) = (random_model(index, &mut random), format!("m{index}"));
        let rows = dsi(folder, &format!("solve|{model}|--step=0.125|--at=4"));
        expected.push((numbers(rows.lines().last().unwrap()), model.clone()));
        for (lang, ending) in [("c", "c"), ("rust", "rs")] {
            let own = format!("--lang={lang}|--name={name}|--output={name}.{ending}");
            dsi(folder, &format!("emit|{model}|{own}"));
        }
        includes += &format!("#include \"{name}.c\"\n");
        c += &r#"{
            $_run run;
            if ($_start(&run, 0, NULL, NULL)) return 1;
            for (int k = 0; k < 32; k++) { if ($_advance(&run, 0.125)) return 2; }
            printf("%.17g", run.t);
            for (int i = 0; i < $_STATES; i++) { printf(",%.17g", run.state[i]); }
            for (int i = 0; i < $_OBSERVED; i++) { printf(",%.17g", run.observed[i]); }
            puts("");
        }"#
        .replace('$', &name);
        modules += &format!("pub mod {name};\n");
        rust += &format!(
            "let mut run = models::{name}::M{index}Run::start(0.0, None, None).unwrap();
            (0..32).for_each(|_| assert!(run.advance(0.125).unwrap()));
            show([&[run.t][..], &run.state, &run.observed].concat());"
        );
    }
    let main = format!("#include <stdio.h>\n{includes}int main(void) {{ {c} return 0; }}\n");
    fs::write(folder.join("main.c"), main).unwrap();
    compile_c(folder, "main.c");
    let in_c = run(&mut Command::new(folder.join("main")));
    fs::write(folder.join("models.rs"), format!("#![no_std]\n#![forbid(unsafe_code)]\n{modules}"))
        .unwrap();
    let show = r#"fn show(all: Vec<f64>) { println!("{}", Vec::from_iter(all.iter().map(f64::to_string)).join(",")) }"#;
    fs::write(folder.join("main.rs"), format!("{show} fn main() {{ {rust} }}")).unwrap();
    for arguments in ["--crate-type=lib models.rs", "--extern=models=libmodels.rlib main.rs"] {
        let mut rustc = Command::new("rustc");
        run(rustc
            .args(["--edition=2021", "-Dwarnings"])
            .args(arguments.split(' '))
            .current_dir(folder));
    }
    for shown in [in_c, run(&mut Command::new(folder.join("main")))] {
        assert_eq!(shown.lines().count(), expected.len());
        for (found, (expected, model)) in shown.lines().map(numbers).zip(&expected) {
            let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
            assert!(near && found.len() == expected.len(), "{model}: {found:?}, not {expected:?}");
        }
    }
}

/// `known.c` asserts values that are known, of these models.
#[test]
fn runs_in_c_have_known_values() {
    let motor = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/motor.toml");
    let (folder, mut files) = (tempfile::tempdir().unwrap(), String::from("main.c"));
    for (name, model) in [
        ("motor", &*format!("{motor}|--jacobian")),
        ("bounded", &format!("{motor}|--max-iterations=4")),
        ("slow", "3600*T' = 350 - T|--init=T=300|--float=f32"),
        ("slower", "3600*T' = min(350 - T, exp(9))|--init=T=300|--float=f32|--method=radau5"),
        ("block", "x'' = f - k*x - sign(x')|--param=f=0.5,k=0|--method=radau5|--jacobian"),
        ("decay", "v' = -k*v|--method=radau1|--jacobian"),
        (
            "ball",
            "x'' = -2|--event=x < 0 => xdot = -xdot/2|--init=x=1,xdot=0|--method=radau5|--jacobian",
        ),
        (
            "odd",
            "int' = λ - z|z^3 = int + u03bb|--states=int,z|--observe=if_=2*z|--event=z < 1 => stop",
        ),
    ] {
        let own = format!("--lang=c|--name={name}|--output={name}.c|--header={name}.h");
        dsi(folder.path(), &format!("emit|{model}|{own}"));
        files += &format!(" {name}.c");
    }
    fs::write(folder.path().join("main.c"), include_str!("known.c")).unwrap();
    compile_c(folder.path(), &files);
    run(&mut Command::new(folder.path().join("main")));
    let single = fs::read_to_string(folder.path().join("slower.c")).unwrap();
    assert!(!single.contains("double") && single.contains("expf("));
    let bounded = fs::read_to_string(folder.path().join("bounded.h")).unwrap();
    assert!(bounded.contains("at most 4 times"));
}
