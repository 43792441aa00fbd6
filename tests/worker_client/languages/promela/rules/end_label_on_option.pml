/* An end label that opens an option marks the place after that statement, here the head of the loop. */
chan c = [1] of { bit };
active proctype p() { c!1; do :: end: c?_ od }
