//! Random C and C++ programs, from the grammars in `testdata/execution/grammar`.
//!
//! Each program uses the core and only some of the other grammars, as in swarm testing (Groce et
//! al., ISSTA 2012): a thread or an escaped pointer blurs the answers that another fault would show in.

use fastrand::Rng;

use crate::grammar::derive;

macro_rules! grammar {
    ($name:literal) => {
        ($name, include_str!(concat!("../../testdata/execution/grammar/", $name, ".txt")))
    };
}

const CORE: (&str, &str) = grammar!("core");
/// Each grammar, with the percentage of programs that use it.
const EITHER_LANGUAGE: [((&str, &str), u32); 5] = [
    (grammar!("layout"), 35),
    (grammar!("heap"), 50),
    (grammar!("conditions"), 50),
    (grammar!("callbacks"), 25),
    (grammar!("threads"), 12),
];
/// A long jump must not skip a destructor.
const C_ONLY: [((&str, &str), u32); 1] = [(grammar!("jumps"), 30)];
const CXX_ONLY: [((&str, &str), u32); 3] =
    [(grammar!("classes"), 80), (grammar!("exceptions"), 50), (grammar!("containers"), 30)];
const CXX_PERCENTAGE: u32 = 25;

pub struct Program {
    pub text: String,
    pub is_cxx: bool,
    pub grammars: Vec<&'static str>,
}

pub fn program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let is_cxx = random.u32(..100) < CXX_PERCENTAGE;
    let optional = EITHER_LANGUAGE.iter().chain(if is_cxx { &CXX_ONLY[..] } else { &C_ONLY });
    let chosen = optional.filter(|it| random.u32(..100) < it.1).map(|it| it.0);
    let (grammars, texts): (Vec<_>, Vec<_>) = [CORE].into_iter().chain(chosen).unzip();
    Program { text: derive(&texts, random), is_cxx, grammars }
}
