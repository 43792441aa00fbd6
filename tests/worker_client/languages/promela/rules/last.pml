/* _last is the pid that moved last, which for a rendezvous is the receiver. */
chan c = [0] of { bit };
active proctype r() { c?1; end: false }
active proctype s() { c!1; assert(_last == 0); assert(_last == 1) }
