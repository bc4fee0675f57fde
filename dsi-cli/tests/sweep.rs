//! `dsi sweep`, run as a binary. On `vdot + k*v*v` the solution is v/(1 + k·v·t).

use std::io::Write;
use std::process::{Command, Stdio};

const DRAG: &[&str] = &["vdot + k*v*v", "--to", "1"];

const THREADS: &str = "RAYON_NUM_THREADS";

struct Swept {
    status: i32,
    stdout: String,
    stderr: String,
}

fn sweep_on((variable, value): (&str, &str), arguments: &[&[&str]], table: &[u8]) -> Swept {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dsi"));
    command.args(["sweep", "--cases", "-"]).args(arguments.concat()).env(variable, value);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A refusal may come before the table is read.
        scope.spawn(move || _ = stdin.write_all(table));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Swept {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn sweep(arguments: &[&[&str]], table: impl AsRef<[u8]>) -> Swept {
    sweep_on((THREADS, "2"), arguments, table.as_ref())
}

impl Swept {
    fn column(&self, title: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_reader(self.stdout.as_bytes());
        let index = reader.headers().unwrap().iter().position(|own| own == title);
        let index = index.unwrap_or_else(|| panic!("no {title}: {}{}", self.stdout, self.stderr));
        reader.records().map(|record| record.unwrap()[index].to_owned()).collect()
    }

    #[track_caller]
    fn has(&self, title: &str, exact: &[f64]) -> &Self {
        let cells = self.column(title);
        assert_eq!(cells.len(), exact.len(), "{}", self.stderr);
        for (cell, exact) in cells.iter().zip(exact) {
            let value: f64 = cell.parse().unwrap();
            assert!((value - exact).abs() <= 1e-6 * exact.abs(), "{value} is not {exact}");
        }
        self
    }

    #[track_caller]
    fn ends(&self, status: i32, words: &[&str]) -> &Self {
        assert_eq!(self.status, status, "{}", self.stderr);
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{}", self.stderr);
        self
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn columns_override_flags_and_formulas_follow_them() {
    let swept = sweep(&[DRAG, &["--param", "k=9", "--init", "v=2/k"]], "k\n1\n4\n");
    assert!(swept.stdout.starts_with("k,t,v_end,status\n1.0,1.0,0.66666"));
    swept.ends(0, &[]).has("v_end", &[2.0 / 3.0, 0.5 / 3.0]);
    let chain = ["vdot + k*v*v", "--param", "k=2*half", "--init", "v=1", "--to", "stop/k"];
    let swept = sweep(&[&chain], "half,stop\n1,3\n2,-0.5\n1,0\n");
    swept.ends(0, &[]).has("t", &[1.5, -0.125, 0.0]).has("v_end", &[0.25, 2.0, 1.0]);
    sweep(&[DRAG, &["--param", "k=2*a"]], "a,k,v\n5,1,1\n").ends(0, &["`a` has no effect"]);
    sweep(&[DRAG, &["--param", "k=a,a=k"]], "v\n1\n").ends(2, &["depends on itself"]);
    sweep(&[DRAG, &["--max-step", "1/k"]], "k,v\n1,1\n").ends(2, &["`k` differs between cases"]);
    sweep(&[DRAG, &["--param", "q=1"]], "k,v\n1,1\n").ends(2, &["no parameter `q`"]);
    sweep(&[DRAG], "v\n1\n").ends(2, &["`k` has no value"]);
    sweep(&[DRAG, &["--rtol", "2"]], "k,v\n1,1\n").ends(2, &["rtol must be"]);
}

#[test]
fn a_model_file_gives_the_rest() {
    // From the Test Set for IVP Solvers (Mazzia, Magherini, Lioen and de Swart).
    let file = ["--file", concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/rober.toml")];
    let swept = sweep(&[&file, &["--to", "1e11", "--atol", "1e-19"]], "k1\n0.04\n");
    swept.ends(0, &[]).has("y1_end", &[2.083_340_149_701_255e-8]);
}

#[test]
fn failed_cases_have_a_cause_and_no_values() {
    let swept = sweep(&[DRAG, &["--init", "v=1/a"]], "k,a\n1,1\n1,-0.5\n1,0\n3,1\n");
    swept.ends(1, &["2 of 4 cases failed", "line 3"]).has("t", &[1.0, 0.5, 0.0, 1.0]);
    let (status, ends) = (swept.column("status"), swept.column("v_end"));
    assert!(status[0] == "ok" && status[1].contains("blows up") && status[2].contains("finite"));
    assert!(ends[1].is_empty() && ends[2].is_empty() && status[3] == "ok");
}

#[test]
fn fixed_steps_events_and_other_methods() {
    // Method I multiplies by 1/(1 + kh + (kh)²/2) on this equation.
    let decay = ["vdot + k*v", "--init", "v=1", "--step", "0.5", "--to", "stop"];
    let swept = sweep(&[&decay], "k,stop\n1,1\n1,-0.5\n");
    swept.ends(0, &[]).has("v_end", &[1.625f64.powi(-2), 1.0 / 0.625]);
    sweep(&[&decay], "k,stop\n1,0.5\n1,1e12\n").ends(2, &["line 3"]).has("v_end", &[1.0 / 1.625]);
    let stiff = ["x' = k*(y - x)", "y' = -y", "--init", "x=0,y=1", "--step", "0.1", "--to", "1"];
    sweep(&[&stiff], "k\n1\n1e6\n").ends(0, &["1 of 2 cases are in doubt", "line 3"]);
    let fall = ["x'' = -2", "--event", "x < 0 => stop", "--to", "9"];
    sweep(&[&fall], "x,x'\n1,0\n4,0\n").ends(0, &[]).has("t", &[1.0, 2.0]);
    for method in ["radau9", "gauss6"] {
        let swept = sweep(&[DRAG, &["--method", method, "--rtol", "1e-8"]], "k,v\n1,1\n");
        swept.ends(0, &[]).has("v_end", &[0.5]);
    }
}

#[test]
fn long_tables_keep_their_order_for_any_threads_and_encoding() {
    let label = |row: usize| format!("é𝛼 {row}");
    let rows = (0..5000).map(|row| format!("{},{}\r\n", label(row), row % 7));
    let table = "name,k\r\n".to_owned() + &rows.collect::<String>();
    let flags: &[&[&str]] = &[&["v' = k", "--init", "v=1", "--to", "1", "--first-step", "1"]];
    let swept = sweep_on((THREADS, "1"), flags, table.as_bytes());
    swept
        .ends(0, &[])
        .has("v_end", &(0..5000).map(|row| f64::from(1 + row % 7)).collect::<Vec<_>>());
    assert!(swept.column("name").into_iter().eq((0..5000).map(label)));
    let broken = sweep_on((THREADS, "3"), flags, &utf16(&(table + "last,x\r\n"), u16::to_le_bytes));
    assert!(broken.ends(2, &["line 5002"]).stdout == swept.stdout);
}

#[test]
fn tables_as_people_save_them_give_the_same_result() {
    let clean = "k,v\n1234.5,0.125\n-0.25,1.234\n";
    let expected = sweep(&[DRAG], clean);
    expected.has("v_end", &[0.125 / (1.0 + 1234.5 * 0.125), 1.234 / (1.0 - 0.25 * 1.234)]);
    let texts = [
        "\u{feff}k,v\r\n1234.5,0.125\r\n-0.25,1.234",
        "k,v\r1234.5,0.125\r-0.25,1.234\r\u{1a}",
        "k;v\n1234,5;0,125\n-0,25;1,234\n",
        "k;v;\n1.234,5;0,125;\n;;\n−0,25;1,234;\n",
        "k\tv\n1\u{a0}234.5\t1.25E-01\n-2.5d-1\t+1.234\n",
        "sep=|\nk|v\n1234.5|.125\n-0.25|1.234\n",
        "Sweep of k, second try\n\n \"k\" , v\n \"1,234.5\" ,0.125\n\n-0.25 ,\t1.234\n",
        "k,v\n\"1234,5\",\"0,125\"\n# a remark\nk,v\n\"-0,25\",\"1,234\"\n",
        "# k v\n1234.5   0.125\n -0.25 1.234\n",
    ];
    let encoded =
        [utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes), utf16(clean, u16::to_le_bytes)];
    for table in texts.map(Vec::from).into_iter().chain(encoded) {
        let swept = sweep(&[DRAG], &table);
        assert_eq!(
            swept.ends(0, &[]).stdout,
            expected.stdout,
            "{}",
            String::from_utf8_lossy(&table)
        );
    }
    sweep(&[DRAG, &["--init", "v=1"]], "k\n0,5\n").ends(0, &[]).has("k", &[0.5]);
}

#[test]
fn labels_stay_text() {
    let table = "=name,k,v\n=1+1,1,1\n-2.5,1,1\n@a,1,1\n-x,1,1\n\"two\nlines, \"\"q\"\"\",1,1\n#7,1,1\n,1,1\n";
    let labels = ["'=1+1", "-2.5", "'@a", "'-x", "two\nlines, \"q\"", "#7", ""];
    assert_eq!(sweep(&[DRAG], table).ends(0, &["passed through"]).column("'=name"), labels);
    let swept = sweep(&[DRAG], b"name,k,v\ncaf\xe9,1,1\nTotal,1,1\n");
    assert_eq!(
        swept.ends(0, &["Windows-1252", "line 3 looks like a total"]).column("name")[0],
        "café"
    );
}

#[test]
fn thousands_are_never_guessed() {
    for table in ["k;v\n1.234;1\n", "k\tv\n1,234\t1\n", "k;v\n1.234;0,5\n", "k,v\n\"1,234\",0.5\n"]
    {
        sweep(&[DRAG], table).ends(2, &["line 2", "1234", "1.234", "--decimal"]);
    }
    sweep(&[DRAG, &["--decimal", "comma"]], "k;v\n1.234;1\n").ends(0, &[]).has("k", &[1234.0]);
    sweep(&[DRAG, &["--decimal", "point"]], "k;v\n1.234;1\n").ends(0, &[]).has("k", &[1.234]);
    sweep(&[DRAG, &["--decimal", "point"]], "k;v\n1,5;1\n").ends(2, &["decimal mark"]);
    sweep(&[DRAG], "k,v\n1.234,1\n").ends(0, &[]).has("k", &[1.234]);
}

#[test]
fn doubtful_titles_are_errors() {
    let model: &[&str] = &["vdot + rate*v*v", "--param", "rate=1", "--init", "v=1", "--to", "1"];
    for (header, words) in [
        ("raet,v", "name the column `rate`"),
        ("rate,v0", "name the column `v`"),
        ("rate,rate", "`rate` and `rate` mean the same"),
        ("rate,t", "--to stop"),
        ("rate,status", "a column of the output"),
        ("3,4", "needs a header row"),
    ] {
        assert_eq!(sweep(&[model], format!("{header}\n3,1\n")).ends(2, &[words]).stdout, "");
    }
    for header in ["Rate,v", "rate [1/s],v(0)", "RATE,V", "rate,v\n1/s,m/s"] {
        sweep(&[model], format!("{header}\n3,1\n")).ends(0, &[]).has("v_end", &[0.25]);
    }
    sweep(&[model, &["--label", "Rate"]], "Rate,v\n3,1\n").ends(0, &[]).has("v_end", &[0.5]);
    sweep(&[model], "").ends(2, &["is empty"]);
    sweep(&[model], b"PK\x03\x04\0\0").ends(2, &["save the sheet as CSV"]);
    let greek = ["vdot + γ*v", "--param", "γ=1", "--to", "1"];
    sweep(&[&greek], b"\xe3,v\n1,1\n").ends(2, &["another code page"]);
}

#[test]
fn a_malformed_row_keeps_the_rows_before_it() {
    let endless = "1".repeat(2 << 20);
    for (row, words) in [
        ("#DIV/0!,1", "`#DIV/0!`, which is not a number"),
        ("5%,1", "not a number"),
        ("1 2,1", "not a number"),
        ("1e999,1", "too large"),
        ("1", "but line 3 has 1"),
        ("0,5,1", "but line 3 has 3"),
        ("\"1,1\n\"2,1", "never closed"),
        (&endless, "longer than 1 MB"),
    ] {
        let swept = sweep(&[DRAG], format!("k,v\n1,1\n{row}\n3,1\n"));
        swept.ends(2, &["line 3", words]).has("v_end", &[0.5]);
    }
}

#[test]
fn a_cell_without_a_value_fails_its_own_case() {
    let swept = sweep(&[DRAG], "k,v\n1,1\n1,\nn/a,1\n#N/A,NaN\n3,1\n");
    swept.ends(1, &["3 of 5 cases failed", "line 3: the cell for `v` has no value"]);
    let (ends, status) = (swept.column("v_end"), swept.column("status"));
    assert!(ends[1..4].iter().all(String::is_empty) && status[2].contains("`k`"));
    assert!((ends[4].parse::<f64>().unwrap() - 0.25).abs() < 1e-6 && status[4] == "ok");
}

#[test]
fn a_named_encoding_reads_other_code_pages() {
    let greek: &[&str] = &["vdot + γ*v", "--to", "1"];
    let table = b"\xe3,v,name\n1,1,\xe1\xe2\n";
    let swept = sweep(&[greek, &["--encoding", "cp1253"]], table);
    assert_eq!(swept.ends(0, &[]).has("v_end", &[(-1f64).exp()]).column("name"), ["αβ"]);
    let swept = sweep(&[DRAG, &["--encoding", "shift_jis"]], b"k,v,name\n1,1,\x95\x5c\n");
    assert_eq!(swept.column("name"), ["表"]);
    sweep(&[greek, &["--encoding", "utf-8"]], table).ends(2, &["not in the encoding UTF-8"]);
    sweep(&[greek, &["--encoding", "greek9"]], table).ends(2, &["windows-1250"]);
}

#[test]
fn it_runs_where_no_thread_can_be_started() {
    // No address space holds a stack of this size.
    let stack = ("RUST_MIN_STACK", &*(usize::MAX / 4).to_string());
    for stepping in [&[][..], &["--step", "0.01", "--method", "radau5"]] {
        sweep_on(stack, &[DRAG, stepping], b"k,v\n1,1\n3,1\n")
            .ends(0, &[])
            .has("v_end", &[0.5, 0.25]);
    }
}

#[test]
fn observed_quantities_end_on_lanes_as_they_do_alone() {
    let observed: &[&str] = &["--observe", "power = -v*v'", "--observe", "r = 1/(k - 3)"];
    for alone in
        [&[][..], &["--event", "v < -1 => stop"], &["--step", "0.01", "--method", "radau5"]]
    {
        let swept = sweep(&[DRAG, observed, alone, &["--columns", "power,r"]], "k,v\n1,1\n3,1\n");
        assert!(swept.stdout.starts_with("k,v,t,power_end,r_end,status\n"));
        swept.ends(0, &["line 3: `r` is infinite"]).has("power_end", &[0.125, 3.0 / 64.0]);
        assert_eq!(swept.column("r_end"), ["-0.5", ""]);
    }
    let rebound = ["y' = if(t < 100, -k, k)*y", "--init", "y=1", "--to", "200"];
    sweep(&[&rebound], "k\n0.01\n0.3\n").ends(0, &["1 of 2 cases", "line 3: `y` sank below"]);
}
