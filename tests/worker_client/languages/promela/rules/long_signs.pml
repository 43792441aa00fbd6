/* The lexer reads --> as ->, <=< as <<, >=> as >> and !!= as !=. */
byte x;
init { x == 0 --> x = (x --> 2 : 1); x = x <=< 2; x = x >=> 1; assert(x == 2 && x !!= 3) }
