/* A negative number of processes is none. */
active [-1] proctype P() { assert(false) }
init { skip }
