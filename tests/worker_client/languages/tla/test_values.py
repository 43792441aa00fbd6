"""What expressions mean. The values are TLC's, which `test_tlc_gives_the_same_values` holds them to."""

import shutil

import pytest

from tests.generated.tla_peer import answer_of_tlc
from tests.worker_client.languages.tla.checking import STANDARD, specification, value_of

COMMUNITY = f"{STANDARD}, Bags, BagsExt, Bitwise, SequencesExt, Graphs, DyadicRationals"
DEFINITIONS = r"""
U == INSTANCE UndirectedGraphs
Line == [node |-> 1..3, edge |-> {<<1, 2>>, <<2, 3>>}]
Apart == [node |-> 1..3, edge |-> {{1, 2}}]
Bag == "a" :> 2 @@ "b" :> 1
RECURSIVE Unused(_, _), Within(_, _)
Unused(n, bad) == IF n = 0 THEN 0 ELSE Unused(n - 1, Head(<<>>))
Within(s, S) == s = <<>> \/ (Head(s) \in S /\ Within(Tail(s), S))
Mapped(F(_), s) == LET RECURSIVE Of(_)
                       Of(rest) == IF rest = <<>> THEN <<>> ELSE <<F(Head(rest))>> \o Of(Tail(rest))
                   IN  Of(s)
fib[n \in 0..20] == IF n < 2 THEN n ELSE fib[n - 1] + fib[n - 2]
Parts == /\ TRUE
         /\ second :: FALSE
a ++ b == a * b + 1
"""
VALUES = {
    r"<<~(1) = 2, ~(1) \in {1}, ~(<<TRUE>>)[1], TRUE /\ ~([f |-> <<FALSE>>]).f[1]>>": "<<TRUE, FALSE, FALSE, TRUE>>",
    r"<<DOMAIN (<<<<7, 7>>>>)[1], SUBSET(<<{1}>>)[1] \cup {{2}}, UNION(<<{{3}}>>)[1]>>": (
        "<<{1, 2}, {{}, {1}, {2}}, {3}>>"
    ),
    r"<<\b101, \o17, \hFF, 2^30 + 5, -2147483647>>": "<<5, 15, 255, 1073741829, -2147483647>>",
    r"{2^30, -1, 2^30 - 1, -(2^30) - 1}": "{-1073741825, -1, 1073741823, 1073741824}",
    r"<<-2^2, -7 \div 2, 2 ++ 3 ++ 4, 1 - 2 - 3, 1 + 2 * 3>>": "<<-4, -3, 29, -4, 7>>",
    r"SUBSET {1} \ {{}}": "{{1}}",
    r"{1} \X {2} \X {3}": "{<<1, 2, 3>>}",
    r"({1} \X {2}) \X {3}": "{<<<<1, 2>>, 3>>}",
    r"{p + q : <<p, q>> \in {<<1, 2>>}, r \in {0, 1}}": "{3}",
    r"[p \in {1}, <<q, r>> \in {<<2, 3>>} |-> p + q + r][1, <<2, 3>>]": "6",
    r"CHOOSE s \in SUBSET (1..3) : Cardinality(s) = 2 /\ 3 \in s": "{1, 3}",
    r'<<"ab" \o "c" = "abc", Len("a\"\n"), SubSeq("abc", 2, 3), Tail("ab")>>': '<<TRUE, 3, "bc", "b">>',
    r'ToString(<<1, {"x"}, [f |-> TRUE], 0 :> 1>>)': r'"<<1, {\"x\"}, [f |-> TRUE], (0 :> 1)>>"',
    r"<<Unused(3, 0), Within(<<1, 2>>, Nat), Within(<<-1>>, Nat), fib[20]>>": "<<0, TRUE, FALSE, 6765>>",
    r"{Mapped(LAMBDA e : e + n, <<1, 2>>) : n \in 0..1}": "{<<1, 2>>, <<2, 3>>}",
    r"<<Parts!1, Parts!second, DOMAIN fib = 0..20>>": "<<TRUE, FALSE, TRUE>>",
    r"<<{-1, 1} \cap Nat, {-1, 1} \ Nat, IsFiniteSet(Nat), <<1>> \in UNION {[1..n -> 1..2] : n \in 0..2}>>": (
        "<<{1}, {-1}, FALSE, TRUE>>"
    ),
    r"[<<[f |-> 1, g |-> 2]>> EXCEPT ![1].f = @ + 1, ![1].g = @ * 5, ![1] = <<@.f, @.g>>, ![2] = 0]": "<<<<2, 10>>>>",
    r"SortSeq(<<<<2, 1>>, <<1, 2>>, <<2, 3>>>>, LAMBDA p, q : p[1] <= q[1])": "<<<<1, 2>>, <<2, 3>>, <<2, 1>>>>",
    r"Permutations({1, 2})": "{<<1, 2>>, <<2, 1>>}",
    r'<<BagCardinality(Bag (+) Bag), DOMAIN (Bag (-) ("b" :> 3)), Cardinality(SubBag(Bag))>>': '<<6, {"a"}, 6>>',
    r"<<BagOfAll(Len, Bag), BagUnion({1 :> 1, 1 :> 2}), Bag \sqsubseteq Bag, IsABag(<<0>>)>>": (
        "<<<<3>>, <<3>>, TRUE, FALSE>>"
    ),
    r'<<BagRemove(BagAdd(Bag, "b"), "a")["b"], SumBag(2 :> 3), ProductBag(2 :> 3)>>': "<<2, 6, 8>>",
    r"<<12 & 10, 12 | 10, 12 ^^ 10, Not(10), shiftR(13, 2)>>": "<<8, 14, 6, 5, 3>>",
    r"PrettyPrint(Add(Half(One), Half(Half(One))))": '"3/4"',
    r"<<FoldSet(Cons, <<>>, 1..3), FoldLeft(Append, <<>>, <<1, 2>>), FoldRight(Cons, <<1, 2>>, <<>>)>>": (
        "<<<<3, 2, 1>>, <<1, 2>>, <<1, 2>>>>"
    ),
    r"<<FoldSeq(Cons, <<>>, <<1, 2>>), FoldLeftDomain(Append, <<>>, <<7, 7>>), "
    r"FoldRightDomain(Cons, <<7, 7>>, <<>>)>>": ("<<<<2, 1>>, <<1, 2>>, <<1, 2>>>>"),
    r"MapThenFoldSet(Cons, <<>>, LAMBDA e : e * 2, Max, 1..3)": "<<6, 4, 2>>",
    r"<<Min({3, 1}), kSubset(2, 1..3), Choices({{1}, {2, 3}}), SymDiff(1..2, 2..3)>>": (
        "<<1, {{1, 2}, {1, 3}, {2, 3}}, {{1, 2}, {1, 3}}, {1, 3}>>"
    ),
    r"<<AntiFunction(<<2, 3, 1>>), Inverse(<<5>>, {1}, {5, 6})[6], Cardinality(Surjection(1..3, 1..2))>>": (
        "<<<<3, 1, 2>>, 1, 6>>"
    ),
    r"<<SetToSeq({3, 1}), SetToSeqs({1, 2}), SetToSortSeq({1, 2}, >), ToBag(<<1, 1>>)>>": (
        "<<<<1, 3>>, {<<1, 2>>, <<2, 1>>}, <<2, 1>>, <<2>>>>"
    ),
    r"<<InsertAt(<<1, 3>>, 2, 2), RemoveFirst(<<1, 2, 1>>, 1), Remove(<<1, 2, 1>>, 1), SeqMod(4, 2)>>": (
        "<<<<1, 2, 3>>, <<2, 1>>, <<2>>, 2>>"
    ),
    r"<<SelectInSubSeq(<<1, 1, 1>>, 2, 3, LAMBDA e : e = 1), SelectLastInSeq(<<1, 2>>, LAMBDA e : e = 3)>>": "<<2, 0>>",
    r"<<LongestCommonPrefix({<<1, 2>>, <<1, 3>>}), Cardinality(AllSubSeqs(<<1, 2, 3>>)), "
    r"Cardinality(SubSeqs(<<1, 2, 3>>))>>": ("<<<<1>>, 8, 7>>"),
    r"<<Zip(<<1, 2>>, <<3>>), Interleave(<<1>>, <<2>>), FlattenSeq(<<<<1>>, <<2>>>>), "
    r"IndexFirstSubSeq(<<2>>, <<1, 2>>)>>": ("<<<<<<1, 3>>>>, <<<<1>>, <<2>>>>, <<1, 2>>, 2>>"),
    r'<<ReplaceAllSubSeqs("x", "ab", "abcab"), ReplaceFirstSubSeq("x", "ab", "abcab")>>': '<<"xcx", "xcab">>',
    r"<<Cardinality(SimplePath(Line)), Descendants(Line, 1), Roots(Line), IsDag(Line), IsTreeWithRoot(Line, 3)>>": (
        "<<6, {2, 3}, {1}, TRUE, TRUE>>"
    ),
    r"<<AreConnectedIn(3, 1, Line), IsStronglyConnected(Line), Cardinality(DirectedSubgraph(Line))>>": (
        "<<FALSE, FALSE, 13>>"
    ),
    r"<<U!ConnectedComponents(Apart), Cardinality(U!SimplePath(Apart)), U!AreConnectedIn(2, 1, Apart)>>": (
        "<<{{3}, {1, 2}}, 5, TRUE>>"
    ),
    r"<<TransitiveClosure([p, q \in 1..3 |-> q = p + 1], 1..3)[1, 3], IsTotallyOrderedUnder(<=, 1..3)>>": (
        "<<TRUE, TRUE>>"
    ),
}
FAILURES = {
    "<<5>>[2]": "2 is not in the domain of <<5>>, in <<5>>[2]",
    "[f |-> 1].g": '"g" is not in the domain of [f |-> 1], in [f |-> 1].g',
    '1 = "one"': '1 and "one" cannot be compared, in 1 = "one"',
    '<<1>> = <<"one">>': '1 and "one" cannot be compared, in <<1>> = <<"one">>',
    '"one" \\in {1}': '"one" and 1 cannot be compared, in "one" \\in {1}',
    '"one" \\in Nat': '"one" is no integer, so it cannot be told whether it is in this set, in Nat',
    "65536 * 65536": "with 65536 and 65536, the result does not fit in 32 bits, in 65536 * 65536",
    "1 % 0": "this is not defined for 1 and 0, in 1 % 0",
    "IF 1 THEN 2 ELSE 3": "1 is neither TRUE nor FALSE, in 1",
    "SubSeq(<<1>>, 1, 2)": "1..2 is not within <<1>>, in SubSeq(<<1>>, 1, 2)",
    "Last(<<>>)": "0 is not in the domain of <<>>, in Last(<<>>)",
    "fib[21]": "21 is not in the domain of the function, "
    "in fib[n \\in 0..20] == IF n < 2 THEN n ELSE fib[n - 1] + fib[n - 2]",
    r"CHOOSE n \in {1} : FALSE": r"no element of {1} fits, in CHOOSE n \in {1} : FALSE",
    r"{p : <<p, q>> \in {<<1>>}}": r"<<1>> is no tuple of 2 elements, in {p : <<p, q>> \in {<<1>>}}",
}


@pytest.mark.parametrize(("expression", "value"), [*VALUES.items(), *FAILURES.items()])
def test_an_expression_has_its_value_or_names_what_is_wrong(expression, value):
    assert value_of(expression, DEFINITIONS, COMMUNITY) == value


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tlc"), reason="needs TLC, with the community modules")
@pytest.mark.parametrize("expression", [*VALUES, *FAILURES], ids=range(len(VALUES) + len(FAILURES)))
def test_tlc_gives_the_same_values(expression):
    claim = f"({expression}) = {VALUES.get(expression, f'({expression})')}"
    body = f"{DEFINITIONS}\nVARIABLE v\nInit == v = ({claim}) /\\ v\nNext == v' \\in {{}}"
    verdict, _, errors = answer_of_tlc(specification(body, extends=COMMUNITY))
    assert verdict == "deadlock" if expression in VALUES else errors and verdict != "deadlock", errors


def test_strings_are_in_the_order_in_which_tlc_reads_them():
    """The configuration's come first, and then those that are identifiers too."""
    definitions = 'CONSTANT Given\nWords == {"text", "late", "given"}\nlate == 0'
    assert value_of("Words", definitions, constants='CONSTANT Given = "given"') == '{"given", "late", "text"}'
