/* In a poll _pid is a variable, which matches anything. */
chan c = [1] of { byte };
init { c!7; assert(c?[_pid]) }
