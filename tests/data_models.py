"""The models of the corpus's `data` folder at any size: one process each, with very many local states."""


def dispatcher(ticks):
    return f"""sort Job = struct job(lane: Nat, weight: Nat);
map fits: Job # Nat -> Bool;
var l, w, m: Nat;
eqn fits(job(l, w), m) = l < 6 && w < 6 && (l + w) mod 6 == m;
act start: Job; step;
proc D(m: Nat, t: Nat) = sum j: Job. fits(j, m) -> start(j) . D(lane(j), t) + (t < {ticks - 1}) -> step . D(m, t + 1);
init D(0, 0);
"""


def latches(count):
    names = [f"b{number}" for number in range(count)]
    summands = " + ".join(f"flip({number}, {name}) . L({name} = !{name})" for number, name in enumerate(names))
    return f"""act flip: Nat # Bool;
proc L({", ".join(names)}: Bool) = {summands};
init L({", ".join(["false"] * count)});
"""


def odometer(values):
    top = values - 1
    summands = " + ".join(f"({name} < {top}) -> t{name} . O({name} = {name} + 1)" for name in "abcd")
    return f"""act ta, tb, tc, td, zero;
proc O(a, b, c, d: Nat) = {summands} + (a + b + c + d == {4 * top}) -> zero . O(0, 0, 0, 0);
init O(0, 0, 0, 0);
"""


def pancake(count):
    cakes = [f"c{number + 1}" for number in range(count)]
    return f"""sort Cake = struct {" | ".join(cakes)};
map two, three: List(Cake) -> List(Cake);
var x, y: Cake; l: List(Cake);
eqn two(x |> y |> l) = y |> x |> l; three(x |> l) = l <| x;
act flip, under: Cake;
proc K(l: List(Cake)) = flip(head(l)) . K(two(l)) + under(head(l)) . K(three(l));
init K([{", ".join(cakes)}]);
"""


def record(fields):
    first, *others = names = [f"d{number}" for number in range(fields)]
    whole, rest = f"rec({', '.join(names)})", ", ".join(others)
    return f"""sort Dir = struct no | ea | so | we; Rec = struct rec({", ".join(["Dir"] * fields)});
map nx: Dir -> Dir; spin, roll: Rec -> Rec; top: Rec -> Dir;
var {", ".join(names)}: Dir;
eqn nx(no) = ea; nx(ea) = so; nx(so) = we; nx(we) = no;
    spin({whole}) = rec(nx({first}), {rest}); roll({whole}) = rec({rest}, {first}); top({whole}) = {first};
act s, r: Dir;
proc W(x: Rec) = s(top(x)) . W(spin(x)) + r(top(x)) . W(roll(x));
init W(rec({", ".join(["no"] * fields)}));
"""


def shuffle(count):
    cards, names = [f"k{number + 1}" for number in range(count)], [f"p{number}" for number in range(count)]
    return f"""sort Card = struct {" | ".join(cards)};
act swap, cut, turn, sorted;
proc S({", ".join(names)}: Card) = swap . S(p0 = p1, p1 = p0) + cut . S({", ".join([*names[1:], "p0"])})
  + turn . S({", ".join(names[::-1])}) + (p0 == k1 && p1 == k2) -> sorted . S();
init S({", ".join(cards)});
"""


# Each with its size in the corpus, and the least that has ten times the states.
SIZES = {
    dispatcher: (60_000, 600_000),
    latches: (16, 20),
    odometer: (24, 43),
    pancake: (9, 10),
    record: (9, 11),
    shuffle: (9, 10),
}
