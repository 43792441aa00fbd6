/* The end of a comment that never began is nothing, and dollar signs make a string. */
byte x;
init { x = 1; */ x = 2; printf($two$) }
