"""Data expressions have the values, and the spelling, that the language reference and the toolset give them."""

import pytest

from tests.worker_client.languages.algebra.graphs import labels

DATA = """
sort E = struct z | y | x(n: Nat) ? is_x | w(n: Nat, inner: E); Id = Nat; Row = List(Id); Two = struct one | two;
     Free; Coin; Loop;
cons c1, c2: Free; heads, tails: Coin; zero: Loop; next: Loop -> Loop;
map  g: Nat -> Nat; twice: (Nat -> Nat) # Nat -> Nat; adder: Nat -> Nat -> Nat; step: Nat -> Nat;
     kind: Pos -> E; kind: Int -> E; kind: Bool -> E; positive: Nat -> Bool; second: Row -> Nat; junk: E;
     later: E # E -> E; same: E # E -> Bool; empty: FSet(E) -> Bool;
var  i, j: Nat; p: Pos; k: Int; b: Bool; f: Nat -> Nat; r: Row; d, e: E; u, v: Coin;
eqn  g(i) = 0; twice(f, i) = f(f(i)); adder(i)(j) = i + j; step = adder(10);
     kind(p) = z; kind(k) = y; kind(b) = x(0);
     positive(p) = true; positive(0) = false;
     second([i, j]) = j; second(i |> []) = i;
     later(d, e) = if(d < e, e, d); same(d, d) = true; empty({}) = true;
     u == v = true;
     next(next(zero)) = zero;
     rhead([]) = z;
"""

# Sort, expression, value.
CASES = """
Int         ; 1 - 2 - 3                                         ; -4
Int         ; -7 div 2                                          ; -4
Nat         ; -7 mod 2                                          ; 1
Nat         ; 7 mod 2 * 3                                       ; 1
Pos         ; exp(2, 100)                                       ; 1267650600228229401496703205376
Real        ; exp(2 / 3, -2)                                    ; 9 / 4
Real        ; 1 / 2 - (3 / 2) * 2                               ; -5 / 2
Int         ; round(-1 / 2) + round(5 / 2) + floor(-1 / 2) + ceil(1 / 3) ; 3
Nat         ; sqrt(99) + abs(-2) + pred(1)                      ; 11
Pos         ; max(1, -5) + succ(0)                              ; 2
Nat         ; Real2Nat(4 / 2) div 1                             ; 2
Nat         ; Int2Nat(-1)                                       ; Int2Nat(-1)
Bool        ; false => false => false                           ; true
Bool        ; true || true && false                             ; true
Bool        ; !(1 < 2) == false < true                          ; false
Nat         ; (a + b whr a = 1, b = (a whr a = 2 end) end)        ; 3
E           ; w(n(x(3)), inner(w(0, y)))                        ; w(3, y)
Bool        ; is_x(x(1)) && !is_x(w(1, z))                      ; true
Bool        ; z < y && y < x(0) && x(1) < x(2) && !(x(5) > w(0, z)) ; true
E           ; later(z, y)                                       ; y
List(E)     ; [kind(1), kind(0), kind(-1), kind(true)]          ; [z, y, y, x(0)]
List(Bool)  ; [positive(0), positive(4), same(y, y), empty({})] ; [false, true, true, true]
Bool        ; same(y, z)                                        ; same(y, z)
Bool        ; junk == junk && (junk == z || true)               ; true
E           ; if(junk == z, y, z)                               ; if(junk == z, y, z)
Bool        ; c1 != c2 && heads == tails && [heads] == [tails]  ; true
Loop        ; next(next(next(zero)))                            ; next(zero)
Row         ; 0 |> [1] ++ [2] <| 3                              ; [0, 1, 2, 3]
Row         ; [head([1, 2]), rhead([1, 2]), [5, 6] . 1, #[0]]   ; [1, 2, 6, 1]
Row         ; tail([1, 2]) ++ rtail([3, 4])                     ; [2, 3]
Row         ; [second([4, 5]), second([6])]                     ; [5, 6]
Bool        ; 2 in [1, 2] && [1] < [1, 0] && [0, 9] < [1] && [] <= [1] ; true
List(E)     ; [rhead([y]), rhead(tail([y]))]                    ; [y, z]
Set(E)      ; {x(3), y, z, x(1), y}                             ; {z, y, x(1), x(3)}
Set(Nat)    ; ({5, 300} + {1}) - {5} * {5, 6}                   ; {1, 300}
Set(E)      ; !{y} + {y} - {z}                                  ; !{z}
Set(E)      ; !(!{y} * !{z})                                    ; {z, y}
FSet(Nat)   ; {1, 7} - {q: Pos | q < 3}                         ; {7}
Set(Nat)    ; {i: Nat | i < 3} * {2, 3}                         ; {2}
Set(Nat)    ; {i: Nat | i < 3}                                  ; { i: Nat | i < 3 }
Bool        ; 0 in !{1} && 7 in {i: Nat | i > 9} + {7} && !(1 in {}) ; true
Bool        ; {i: Nat | i < 2} == {0, 1} && {i: Nat | i < 2} != {0} ; true
Bool        ; !{one} == {two} && !{} != {one} && !{} != {z}     ; true
Bool        ; {1} < {1, 2} && !({1} <= {2}) && {1} <= !{2}      ; true
Nat         ; #{1, 2, 1} + pick({4}) + #{heads, tails}          ; 7
Bag(E)      ; {y: 2, z: 1, y: 1, x(0): 0}                       ; {z: 1, y: 3}
Bag(E)      ; {y: 2, z: 1} * {y: 1} + ({z: 1} - {z: 5})         ; {y: 1}
Bag(E)      ; {z: 1} - {z: 1}                                   ; {:}
Nat         ; count(3, {i: Nat | 2 * i} + {3: 1}) + #{1: 2, 2: 3} ; 12
Nat         ; count(one, {one: 1} + Set2Bag(!{two}) + {:})      ; 2
Set(E)      ; Bag2Set(Set2Bag(!{y}))                            ; !{y}
Bool        ; {1: 1} < {1: 2} && 1 in {1: 2} && !({1: 1} <= {2: 1}) ; true
Nat         ; twice(step, 1) + twice(succ, 0) + twice(lambda i: Nat. 2 * i, 1) ; 27
Nat         ; g[1 -> 2][3 -> 4][1 -> 5](1) + g[1 -> 2](0)       ; 5
Nat -> Nat  ; g[1 -> 2][3 -> 1][0 -> 0]                         ; g[3 -> 1][1 -> 2]
Bool        ; g[1 -> 2][1 -> 0] == g && g[1 -> 2] != g          ; true
Bool        ; (lambda b: Bool. !b) == (lambda b: Bool. b == false) ; true
Bool        ; forall i: Nat. i < 5 => exists j: Nat. j > i && j < 6 ; true
Bool        ; exists i, j: Nat. i * j == 391 && i > 1 && j > i  ; true
Bool        ; forall q, s: Pos. q + s > 9223372036854775808     ; false
Bool        ; forall t: Two, b: Bool. b || t == one             ; false
"""


@pytest.mark.parametrize("case", CASES.strip().splitlines(), ids=lambda case: case.split(";")[1].strip())
def test_an_expression_has_its_value(case):
    sort, expression, value = (part.strip() for part in case.split(";"))
    assert labels(f"{DATA} act out: {sort}; init out({expression});") == {f"out({value})"}


def test_structured_sorts_that_are_written_alike_are_one_sort():
    assert labels("sort A = struct p | q; B = struct p | q; map f: A; eqn f = q; act a: B; init a(f);") == {"a(q)"}


def test_a_global_variable_takes_some_value_of_its_sort():
    text = "sort T = struct node(T) | leaf; glob t: T; p: Pos; l: List(T); act a: T # Pos # List(T); init a(t, p, l);"
    assert labels(text) == {"a(leaf, 1, [])"}
