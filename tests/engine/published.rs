//! The example of Reps, Schwoon and Jha (SAS 2003): `x = 5; p()`, where `p` does nothing, or
//! `x+1; p(); x-1`, or `x-1; p(); x+1`.

use crate::system_file::answer;

const PROGRAM: &str = "
algebra linear
<x, main> -> <x, n2>         5
<x, n2>   -> <x, p n3>
<x, n3>   -> <x>
<x, p>    -> <x, exit>
<x, p>    -> <x, n6>         l+1
<x, n6>   -> <x, p n7>
<x, n7>   -> <x, exit>       l-1
<x, p>    -> <x, n11>        l-1
<x, n11>  -> <x, p n12>
<x, n12>  -> <x, exit>       l+1
<x, exit> -> <x>
";

#[test]
fn x_is_constant_for_some_stacks_but_not_for_all() {
    for (stacks, value) in [
        ("x: p,(n12,n7)*,n3", "5"),
        ("x: p,n7,(n12,n7)*,n3", "6"),
        ("x: p,(n12|n7)*,n3", "not constant"),
        ("x: n3", "5"),
    ] {
        assert_eq!(answer(PROGRAM, "x: main", stacks).0, value, "{stacks}");
    }
}
