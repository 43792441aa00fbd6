/* A sender that ends a choice in an atomic sequence needs one more step to leave it. */
chan c = [0] of { bit };
active proctype s() { atomic { if :: c!1 fi } }
active proctype r() { c?1 }
