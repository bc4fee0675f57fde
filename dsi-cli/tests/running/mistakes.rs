//! Bad input: exit 2, nothing on stdout, and a message that names the cause.

use crate::dsi;

#[test]
fn each_mistake_is_named() {
    let decay = "solve vdot+drag*v --param drag=1 --init v=1";
    for (line, says) in [
        ("derive vdot+*v", "\n  |      ^"),
        ("derive vdot-cos(t) --method II", "radau5"),
        ("derive adot=-k*a*b bdot=k*a*b --method II", "singular"),
        ("derive xdot+z z-x^2 --states x,z --method gauss4", "radau5"),
        ("solve vdot+drag*v --param darg=1 --init v=1 --to 1", "`darg`"),
        ("solve vdot+drag*v --param drag=2*drag --init v=1 --to 1", "itself"),
        ("solve vdot+v --to 1", "--init v="),
        ("solve speed'+speed --init sped=1 --to 1", "`speed`"),
        ("solve vdot+v --init v=1,5 --to 1", "decimals"),
        ("solve vdot+v --init v=log(0) --to 1", "finite"),
        (&format!("{decay} --to 1 --param grad=2"), "no parameter `grad`"),
        (&format!("{decay} --to 1 --param drag=2"), "twice"),
        (&format!("{decay} --to 1 --step 0"), "--step must be positive"),
        (&format!("{decay} --to 1 --step 1e-300"), "parts"),
        (&format!("{decay} --from 1e9 --to 1e9+1e-6 --step 1e-9"), "spacing"),
        (&format!("{decay} --to 1 --step 0.1 --rtol 1e-3"), "--rtol"),
        (&format!("{decay} --to 1 --rtol 1e-30"), "rtol"),
        (&format!("{decay} --to 1 --atol 1,2"), "one atol for each state"),
        (&format!("{decay} --to 1 --at 2"), "outside"),
        (&format!("{decay} --to 1 --method conventional"), "--step"),
        (&format!("{decay} --to 1 --plot out.jpg"), "svg"),
        (&format!("{decay} --to 1 --plot nowhere/out.svg"), "no folder `nowhere`"),
        (&format!("{decay} --to 1 --output out.xlsx"), "end it in .csv"),
        (&format!("{decay} --to 1 --output out.vtk"), "holds fields"),
        (&format!("{decay} --to 1 --logy"), "--plot"),
        (&format!("{decay} --to 1 --plot out.svg --against w"), "no state or observed quantity"),
        (&format!("{decay} --to 1 --columns V"), "did you mean `v`?"),
        (&format!("{decay} --to 1 --columns v,v"), "twice"),
        (&format!("{decay} --to 1 --rtol 1e-14 --verify"), "cannot be verified"),
        (&format!("{decay} --to 1 --table air.csv"), "NAME=FILE"),
        (&format!("{decay} --to 1 --table air=air.csv"), "no table `air`"),
        (&format!("{decay} --to inf"), "not a finite number"),
        (&format!("{decay} --to 1 -v"), "unexpected argument '-v'"),
        (&format!("{decay} -to 1"), "unexpected argument '-t'"),
        (decay, "no end time"),
        ("solve missing.toml --to 1", "cannot read the model file missing.toml"),
    ] {
        let run = dsi(line);
        assert_eq!((run.status, &*run.stdout), (2, ""), "{line}");
        assert!(run.stderr.contains(says), "{line}: {}", run.stderr);
    }
}

#[test]
fn a_failure_names_its_equations_and_its_place() {
    let line = "--domain x=0..1 --boundary periodic --grid 21 --init u=1,v=0";
    let linkage = "a'=1 2*cos(a)+2*cos(b)-cos(c)=2 2*sin(a)+2*sin(b)=sin(c) --states a,b,c";
    for (model, words) in [
        (&*format!("u_t=u_xx v_t=v_xx+1/(x-0.5) {line}"), "equation of `v` at the position 0.5 "),
        ("a'=1 2*sin(a)=sin(b) --states a,b --init a=0", "`2*sin(a)=sin(b)` loses rank"),
        ("a'=1 2*sin(a)=sin(b) w=b' --states a,b,w --init a=0,b=0", "dead point"),
        (&format!("{linkage} --init a=1,b=-0.5,c=0.7"), "=sin(c)`"),
        (&format!("{linkage} --init a=1,b=-0.5,c=0.7"), "lose rank together"),
        ("x'=x^2 z=x^3 --states x,z --init x=1", "blows up"),
        ("x'=sqrt(-1)*x --init x=1", "no complex numbers"),
        ("x'=2j*x --init x=1", "no complex numbers"),
    ] {
        let run = dsi(&format!("solve {model} --at 5"));
        assert!(run.status > 0 && run.stderr.contains(words), "{model}: {}", run.stderr);
    }
}
