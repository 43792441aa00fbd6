/* One statement can use a rendezvous channel or a buffer, whichever its variable names. */
chan links[2] = [0] of { byte }; chan buffer = [1] of { byte };
active proctype s() { chan c; if :: c = links[0] :: c = links[1] :: c = buffer fi; end: c!7 }
active proctype r() { byte v; end: if :: links[1]?v :: buffer?v fi; assert(v == 7) }
