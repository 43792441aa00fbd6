/* To a statement, its process is still where that starts; inside a d_step, where the d_step was entered. */
byte x;
active proctype P() { x = pc_value(_pid); assert(x == 1); x = _p; assert(x == 3); _p == 5; atomic { x = 0; x = _p }; assert(x == 7) }
active proctype Q() { byte y; if :: y = _p :: d_step { y = 0; y = _p } fi; assert(y == 5) }
