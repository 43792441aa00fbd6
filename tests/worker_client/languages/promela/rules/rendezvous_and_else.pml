/* else waits for a send that finds a receiver, but not for a receive that has a sender. */
chan c = [0] of { bit }; chan d = [0] of { bit };
active proctype p() { if :: c!1 :: else -> assert(false) fi; end: d!1 }
active proctype q() { c?1; if :: d?1 :: else fi }
