/* A select with a line break between its parentheses counts upwards, however small it is. */
byte x;
init { select (x : 1 ..
3); x++; select
(x : 1 .. 3) }
