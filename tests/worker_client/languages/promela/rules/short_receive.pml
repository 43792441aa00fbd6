/* A poll, and a receive that leaves the message, may leave out the last fields. */
chan c = [1] of { byte, byte };
active proctype p() { byte v; c!1,2; c?[1]; c?<v>; assert(v == 1 && len(c) == 1) }
