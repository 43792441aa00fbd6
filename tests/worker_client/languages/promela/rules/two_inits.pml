/* Each init is a process. */
byte x;
init { x++ }
init { byte y; x = x + _pid + y }
