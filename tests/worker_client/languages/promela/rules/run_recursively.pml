/* Processes can run processes, to a depth that only the search shows. */
byte depth;
proctype down() { if :: depth < 9 -> depth++; run down() :: else -> assert(_nr_pr == 11) fi }
init { run down() }
