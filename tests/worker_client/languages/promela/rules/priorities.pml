/* A process moves only while none of a higher priority can, and run ignores the priority of the declaration. */
byte x;
proctype w() priority 9 { assert(x == 2 && _priority == 1) }
active proctype high() priority 3 { run w(); x = 1; set_priority(1, 5); assert(x == 2 && get_priority(1) == 5) }
active proctype low() { x == 1 -> x = 2 }
