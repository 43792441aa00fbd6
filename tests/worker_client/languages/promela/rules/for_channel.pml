/* for over a channel takes each message out and puts it back. */
typedef M { byte v };
chan c = [3] of { M };
active proctype p() { M m; byte sum; m.v = 1; c!m; m.v = 2; c!m; for (m in c) { sum = sum + m.v }; assert(sum == 3 && len(c) == 2) }
