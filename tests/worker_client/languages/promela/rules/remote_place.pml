/* The variable _p of another process is its pc_value. */
active proctype P() { skip; end: false }
active proctype Q() { P[0]:_p == 2 }
