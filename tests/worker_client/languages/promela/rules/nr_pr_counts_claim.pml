/* Under a claim, _nr_pr is one higher. With no claim, init gets past its wait and the assertion holds. */
byte seen, done;
proctype worker() { skip }
init { seen = _nr_pr; assert(seen == 1); run worker(); _nr_pr == 1; done = 1 }
ltl never_two { [] (seen != 2) }
ltl never_one { [] (seen != 1) }
ltl ends { <> done }
