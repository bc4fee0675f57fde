//! The work that the published problems take. A change that makes them much dearer fails here.

use crate::dsi;

/// Steps tried, residuals, Jacobians and factorisations.
type Counts = [u64; 4];

/// Room for other choices of steps, well short of twice the cost.
fn limit(measured: u64) -> u64 {
    measured * 7 / 5 + 2
}

/// The model, its flags, and the counts that were measured for radau5 and radau9.
const PROBLEMS: [(&str, &str, Counts, Counts); 9] = [
    ("rober", "--to 1e11 --atol 1e-16", [516, 3669, 297, 319], [170, 2749, 150, 164]),
    ("hires", "--to 321.8122 --atol 1e-10", [195, 1533, 99, 125], [64, 1143, 45, 58]),
    ("orego", "--to 360 --atol 1e-9", [1005, 7737, 536, 760], [289, 5482, 258, 272]),
    ("vdpol_mu1000", "--to 2000 --atol 1e-9", [887, 6611, 333, 707], [245, 3815, 163, 206]),
    ("pollu", "--to 60 --atol 1e-12", [120, 828, 58, 80], [47, 592, 30, 46]),
    ("rober_dae", "--to 1e11 --atol 1e-11", [403, 2818, 245, 259], [132, 1747, 124, 132]),
    ("chemakzo", "--to 180 --atol 1e-9", [85, 695, 73, 79], [29, 488, 26, 28]),
    ("arenstorf", "--to 17.0652165602 --atol 1e-9", [547, 3820, 166, 369], [145, 1830, 78, 129]),
    // Its steps are as long as they can be while they resolve the forcing.
    ("prothero_robinson", "--to 10 --atol 1e-9", [23, 134, 9, 21], [13, 103, 10, 13]),
];

/// The counts for the same problems with no method named.
const UNNAMED: [Counts; PROBLEMS.len()] = [
    [168, 2695, 130, 132],
    [95, 1379, 46, 55],
    [490, 6637, 281, 307],
    [294, 4704, 82, 94],
    [55, 770, 30, 50],
    [137, 2247, 121, 132],
    [93, 758, 77, 93],
    [175, 2101, 0, 0],
    [20, 215, 1, 11],
];

fn check(model: &str, flags: &str, measured: Counts) {
    check_command(&format!("--file examples/models/{model}.toml {flags}"), measured);
}

fn check_command(arguments: &str, measured: Counts) {
    let run = dsi(&format!("solve {arguments} --stats"));
    assert_eq!(run.status, 0, "{}", run.stderr);
    let count = |name: &str| -> u64 {
        run.stderr.lines().find_map(|line| line.strip_prefix(name)).unwrap().parse().unwrap()
    };
    let tried = count("steps: ") + count("rejected: ");
    let found = [tried, count("residuals: "), count("jacobians: "), count("factorizations: ")];
    let holds = found.iter().zip(measured).all(|(&found, measured)| found <= limit(measured));
    assert!(holds, "{arguments} takes {found:?}, and took {measured:?}");
}

#[test]
fn small_systems_cost_what_they_did() {
    for ((model, flags, radau5, radau9), unnamed) in PROBLEMS.into_iter().zip(UNNAMED) {
        check(model, &format!("{flags} --rtol 1e-6 --method radau5"), radau5);
        check(model, &format!("{flags} --rtol 1e-6 --method radau9"), radau9);
        check(model, &format!("{flags} --rtol 1e-6"), unnamed);
    }
}

#[test]
fn grids_cost_what_they_did() {
    check("burgers", "--grid 101 --to 4 --rtol 1e-4 --method radau5", [28, 196, 27, 28]);
    check(
        "cavity",
        "--grid 17x17 --to 10 --rtol 1e-3 --atol 1e-3 --method radau5",
        [26, 203, 2, 10],
    );
}

#[test]
fn grids_with_no_method_named_cost_what_they_did() {
    check("burgers", "--grid 101 --to 4 --rtol 1e-4", [28, 196, 27, 28]);
    check("wall", "--grid 41 --to 864000", [297, 1640, 1, 138]);
    check("cavity", "--grid 17x17 --to 10 --rtol 1e-3 --atol 1e-3", [26, 203, 2, 10]);
    let plane = "--domain x=0..1 --domain y=0..1 --boundary periodic";
    for (model, size, flags, measured) in [
        ("u_t = u_xx + u_yy", 1.0, "--grid 33x33 --to 0.02 --rtol 1e-3", [42, 139, 0, 0]),
        ("u_tt = u_xx + u_yy", 1.0, "--grid 17x17 --to 1 --init u_t=0", [79, 475, 0, 0]),
        (
            "u_t + u_x + u_y/2 = 0",
            1.0,
            "--grid 17x17 --to 1 --rtol 1e-4 --advection upwind",
            [38, 267, 0, 0],
        ),
        (
            "u_t = 0.01*(u_xx + u_yy) + u*(1 - u)",
            0.1,
            "--grid 17x17 --to 1e6 --rtol 1e-4",
            [101, 1398, 1, 2],
        ),
    ] {
        let start = format!("u={size}*(2+sin(2*pi*x)*cos(4*pi*y))");
        check_command(&format!("\"{model}\" {plane} --init {start} {flags}"), measured);
    }
}
