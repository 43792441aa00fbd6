/* The lexer ends a wide select with a semicolon of its own. */
byte x;
init { select (x : 1 .. 40) x++ }
